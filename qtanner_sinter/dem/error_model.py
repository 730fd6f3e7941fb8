"""Parse a DEM, and write it out with its long loops cut short."""

import dataclasses
import re

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.dem.faults import Faults

MAX_ENTRIES = 400_000_000
MAX_DETECTORS = 20_000_000

_OTHER_LINE = re.compile(rb"^ *(detector|shift_detectors|repeat|logical_observable|\})(.*)$", re.MULTILINE)
_ARGUMENTS = re.compile(r"(?:\[[^\]]*\])?(?:\((.*)\))?(.*)")


@dataclasses.dataclass(frozen=True)
class Loop:
    """A top-level `repeat` block, of which `kept` passes were written out and `skipped` were not."""

    first_detector: int
    stride: int
    kept: int
    skipped: int


@dataclasses.dataclass(frozen=True)
class Unrolled:
    faults: Faults
    coordinates: list[tuple[float, ...]]
    loops: list[Loop]
    tags: list[str] = dataclasses.field(default_factory=list)
    detector_tags: dict[int, str] = dataclasses.field(default_factory=dict)

    def traced(self) -> "Unrolled":
        """Its faults then keep their indices through whatever a decoder makes of them."""
        return dataclasses.replace(self, faults=dataclasses.replace(self.faults, origins=np.arange(len(self.faults))))


def detector_error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Sinter's DEM, less its attempt to decompose errors into pairs of detectors."""
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        raise InputError(f"Stim cannot analyse this circuit: {str(error).splitlines()[0]}") from None


@dataclasses.dataclass(frozen=True)
class _Line:
    is_shift: bool
    coordinates: tuple[float, ...]
    numbers: tuple[int, ...]
    tag: str


@dataclasses.dataclass(frozen=True)
class _Repeat:
    count: int
    body: list["_Repeat | _Line | Faults"]


class ErrorModel:
    """A parsed DEM. Its size follows the DEM's text, not the number of rounds that the text stands for."""

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        if not isinstance(dem, stim.DetectorErrorModel):
            raise InputError(
                f"Expected a stim.DetectorErrorModel, not {type(dem).__name__}. "
                "For a circuit, pass circuit.detector_error_model()."
            )
        text = str(dem)
        # Per-round decoders never write a top-level loop out, so only `unroll` limits its passes.
        refuse_huge(text, "The DEM", most=10**20)
        self.num_detectors: int = dem.num_detectors
        self.num_observables: int = dem.num_observables
        if self.num_observables > MAX_DETECTORS:
            raise InputError(f"The DEM has {self.num_observables:,} observables; the limit is {MAX_DETECTORS:,}.")
        self.tags: list[str] = []
        self._blocks = self._parse(text.encode())

    def _parse(self, text: bytes) -> list[_Repeat | _Line | Faults]:
        stack: list[list[_Repeat | _Line | Faults]] = [[]]
        position = 0
        for match in _OTHER_LINE.finditer(text):
            self._add_errors(stack[-1], text, position, match.start())
            position = match.end() + 1
            kind, rest = match[1], match[2].decode()
            if tag := rest[1 : rest.index("]")] if rest.startswith("[") else "":
                self.tags.append(tag)
            parts = _ARGUMENTS.match(rest)
            assert parts is not None
            numbers = tuple(int(word) for word in re.findall(r"\d+", parts[2]))
            if kind == b"}":
                stack.pop()
            elif kind == b"repeat":
                block = _Repeat(numbers[0], [])
                stack[-1].append(block)
                stack.append(block.body)
            elif kind != b"logical_observable":
                coordinates = tuple(map(float, parts[1].split(","))) if parts[1] else ()
                stack[-1].append(_Line(kind != b"detector", coordinates, numbers, tag))
        self._add_errors(stack[-1], text, position, len(text))
        return stack[0]

    def _add_errors(self, blocks: list[_Repeat | _Line | Faults], text: bytes, start: int, stop: int) -> None:
        lines = text.count(b"error", start, stop)
        if not lines:
            return
        characters = np.frombuffer(text, np.uint8)[start:stop]
        probabilities, starts, detectors, observables = _parse_errors(
            characters, lines, text.count(b"D", start, stop), text.count(b"L", start, stop)
        )
        if len(detectors) and not 0 <= detectors.min() <= detectors.max() < MAX_DETECTORS:
            raise InputError(f"The DEM names a detector past the limit of {MAX_DETECTORS:,}.")
        width = int(detectors.max(initial=0)) + 1
        blocks.append(
            Faults(
                _rows_mod_2(starts[0], detectors, width),
                _rows_mod_2(starts[1], observables, self.num_observables),
                probabilities,
            )
        )

    def unroll(self, enough: int | None = None, modulus: int = 1) -> Unrolled:
        """Write out the loops. Top-level ones keep `enough` passes and skip a multiple of `modulus`."""
        passes = [block.count if isinstance(block, _Repeat) else 1 for block in self._blocks]
        if enough is not None:
            passes = [count - max(count - enough, 0) // modulus * modulus for count in passes]
        entries = sum(
            count * _size(block.body if isinstance(block, _Repeat) else [block])
            for count, block in zip(passes, self._blocks, strict=True)
        )
        if entries > MAX_ENTRIES:
            raise InputError(
                f"Written out, this DEM has {entries:,} entries; the limit is {MAX_ENTRIES:,}. "
                "Use fewer rounds, or a per-round decoder such as qtanner-window."
            )
        writer, loops = _Writer(), []
        for count, block in zip(passes, self._blocks, strict=True):
            if isinstance(block, _Repeat) and count < block.count:
                first = writer.offset
                writer.write([_Repeat(count, block.body)])
                loops.append(Loop(first, (writer.offset - first) // count, count, block.count - count))
            else:
                writer.write([block])
        width = self.num_detectors - sum(loop.stride * loop.skipped for loop in loops)
        if not 0 <= width <= MAX_DETECTORS:
            raise InputError(f"The DEM has {self.num_detectors:,} detectors; the limit is {MAX_DETECTORS:,}.")
        if any(f.detectors.nnz and f.detectors.shape[1] + offset > width for f, offset in writer.faults):
            return self.unroll()  # A fault jumps over a loop, so the loop cannot be shortened.
        coordinates = [writer.coordinates.get(detector, ()) for detector in range(width)]
        return Unrolled(writer.stacked(width, self.num_observables), coordinates, loops, self.tags, writer.tags)


def _size(blocks: list[_Repeat | _Line | Faults]) -> int:
    """In entries. A line, and a stretch of errors, count for as many as cost the same to write out."""

    def size(block: _Repeat | _Line | Faults) -> int:
        if isinstance(block, _Repeat):
            return block.count * (20 + _size(block.body))
        return block.detectors.nnz + block.observables.nnz + len(block) + 2000 if isinstance(block, Faults) else 20

    return sum(map(size, blocks))


class _Writer:
    def __init__(self) -> None:
        self.offset = 0
        self.shift: list[float] = []
        self.coordinates: dict[int, tuple[float, ...]] = {}
        self.tags: dict[int, str] = {}
        self.faults: list[tuple[Faults, int]] = []

    def write(self, blocks: list[_Repeat | _Line | Faults]) -> None:
        for block in blocks:
            if isinstance(block, Faults):
                self.faults.append((block, self.offset))
            elif isinstance(block, _Repeat):
                for _ in range(block.count):
                    self.write(block.body)
            else:
                self.shift += [0.0] * (len(block.coordinates) - len(self.shift))
                moved = tuple(value + shift for value, shift in zip(block.coordinates, self.shift, strict=False))
                if block.is_shift:
                    self.shift[: len(moved)] = moved
                    self.offset += sum(block.numbers)
                else:
                    for detector in block.numbers:
                        self.coordinates.setdefault(self.offset + detector, moved)
                        if block.tag:
                            self.tags[self.offset + detector] = block.tag

    def stacked(self, width: int, num_observables: int) -> Faults:
        if not self.faults:
            empty = [sparse.csr_array((0, columns), dtype=np.uint8) for columns in (width, num_observables)]
            return Faults(empty[0], empty[1], np.zeros(0))
        shifted = [
            sparse.csr_array((f.detectors.data, f.detectors.indices + offset, f.detectors.indptr), (len(f), width))
            for f, offset in self.faults
        ]
        return Faults.stacked(
            [dataclasses.replace(f, detectors=matrix) for (f, _), matrix in zip(self.faults, shifted, strict=True)]
        )


def _rows_mod_2(starts: np.ndarray, indices: np.ndarray, width: int) -> sparse.csr_array:
    """Targets that repeat, within a part or across `^`, cancel in pairs."""
    matrix = sparse.csr_array((np.ones(len(indices), np.uint8), indices, starts), shape=(len(starts) - 1, width))
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


@jit
def _read_integer(text: np.ndarray, at: int) -> tuple[float, int]:
    value = 0.0
    while at < len(text) and 48 <= text[at] <= 57:
        value = 10 * value + (text[at] - 48)
        at += 1
    return value, at


@jit
def _read_probability(text: np.ndarray, at: int) -> tuple[float, int]:
    value, at = _read_integer(text, at + (text[at] == ord("-")))
    if text[at] == ord("."):
        fraction, end = _read_integer(text, at + 1)
        value, at = value + fraction / 10.0 ** (end - at - 1), end
    if text[at] == ord("e"):
        exponent, end = _read_integer(text, at + 2)
        value, at = value * 10.0 ** (-exponent if text[at + 1] == ord("-") else exponent), end
    return min(value, 1.0), at


@jit
def _parse_errors(
    text: np.ndarray, max_lines: int, max_detectors: int, max_observables: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Read `error` lines as Stim prints them. Stim's own accessors take a hundred times longer."""
    probabilities = np.empty(max_lines)
    starts = np.zeros((2, max_lines + 1), np.int32)
    detectors = np.empty(max_detectors, np.int32)
    observables = np.empty(max_observables, np.int32)
    lines = num_detectors = num_observables = at = 0
    while at < len(text):
        character = text[at]
        at += 1
        if character == ord("["):
            while text[at] != ord("]"):
                at += 1
        elif character == ord("("):
            starts[0, lines], starts[1, lines] = num_detectors, num_observables
            probabilities[lines], at = _read_probability(text, at)
            lines += 1
        elif character == ord("D"):
            value, at = _read_integer(text, at)
            detectors[num_detectors] = min(value, MAX_DETECTORS)
            num_detectors += 1
        elif character == ord("L"):
            value, at = _read_integer(text, at)
            observables[num_observables] = value
            num_observables += 1
    starts[0, lines], starts[1, lines] = num_detectors, num_observables
    return probabilities[:lines], starts[:, : lines + 1], detectors[:num_detectors], observables[:num_observables]
