"""A sweep, and the Sinter tasks that it stands for."""

import contextlib
import dataclasses
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter
import stim

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import PathLike, check_keys, read_text, read_toml
from qtanner_sinter.circuits.annotation import PREFIX
from qtanner_sinter.circuits.memory import MAX_ROUNDS, memory_circuit
from qtanner_sinter.circuits.noise import channels_for
from qtanner_sinter.codes.catalog import catalog_names
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.registry import DEFAULT, decoder_from_spec
from qtanner_sinter.decoders.soft import FullDecoder
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies import identity
from qtanner_sinter.studies.rates import SUSTAINED

FORMAT = 1  # Of study files.
Experiment = tuple[stim.Circuit, dict[str, Any]]
_SWEPT = ("codes", "circuits", "noise", "p", "q", "rounds", "basis", "decoders")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Study:
    """Every combination of codes, noise, p, q, rounds and basis, and every file in `circuits`, under every decoder.

    A single value may stand for a list. A decoder is a name, ours with options as in "qtanner-window:window=5", or
    one of Sinter's own. Each task stops at `max_shots` or `max_errors`, whichever comes first. Among the
    `rounds`, "sustained" asks for the rate of an endless memory, for which `collect` chooses the lengths of the runs.
    """

    codes: Sequence[Code | PathLike] = ()
    circuits: Sequence[PathLike] = ()
    noise: Sequence[str] = ("uniform",)
    p: Sequence[float] = ()
    q: Sequence[float] = ()
    rounds: Sequence[int | str] = (12,)
    basis: Sequence[str] = ("Z",)
    decoders: Sequence[str] = (DEFAULT,)
    max_shots: int = 100_000
    max_errors: int = 100
    detectors: str = "observables"
    schedule: str | None = None
    extra_checks: int | None = None

    def __post_init__(self) -> None:
        for name in _SWEPT:
            value = getattr(self, name)
            single = isinstance(value, (str, Mapping)) or not isinstance(value, Iterable)
            object.__setattr__(self, name, (value,) if single else tuple(value))
        for name in ("max_shots", "max_errors"):
            value = getattr(self, name)
            value = int(value) if isinstance(value, float) and value.is_integer() else value
            object.__setattr__(self, name, whole_number(name, value, 1))
        if not self.codes and not self.circuits:
            raise InputError("A study needs codes or circuits. `qtanner codes` lists the catalog.")
        if not all((self.noise, self.rounds, self.basis, self.decoders)):
            raise InputError("noise, rounds, basis and decoders each need at least one value.")
        if self.q and "phenomenological" not in self.noise:
            raise InputError("q, the syndrome error probability, belongs to the phenomenological model only.")
        for rounds in self.rounds:
            if rounds != SUSTAINED:
                whole_number(f"rounds, unless it is {SUSTAINED!r},", rounds, 1, MAX_ROUNDS)
        for noise, p, q in self._noise_points() if self.codes else ():
            channels_for(noise, p, q)
        decoders = self.named_decoders()
        if SUSTAINED in self.rounds:
            refuse_whole_history(decoders)
            if not self.codes:
                raise InputError("A sustained rate needs runs of several lengths, so it takes codes and not circuits.")

    @staticmethod
    def from_file(path: PathLike, **overrides: Any) -> "Study":
        """From a TOML file whose keys are the fields, with paths relative to the file."""
        table = read_toml(path)
        if table.pop("format", FORMAT) != FORMAT:
            raise InputError(f"{path} does not say `format = {FORMAT}`. If it is a newer study, upgrade this package.")
        check_keys(table, str(path), [field.name for field in dataclasses.fields(Study)])
        for key in {"codes", "circuits"} & set(table):
            names = table[key] if isinstance(table[key], list) else [table[key]]
            beside = [Path(path).parent / str(name) for name in names]
            table[key] = [
                name if name in catalog_names() or not near.exists() else near
                for name, near in zip(names, beside, strict=True)
            ]
        return Study(**{**table, **overrides})

    def _noise_points(self) -> Iterator[tuple[str, float | None, float | None]]:
        for noise in self.noise:
            strengths = (self.p or (None,)) if noise != "none" else (None,)
            yield from itertools.product(
                [noise], strengths, self.q if self.q and noise == "phenomenological" else [None]
            )

    def named_decoders(self) -> dict[str, sinter.Decoder]:
        return dict(map(named_decoder, self.decoders))

    def experiments(self) -> Iterator[Experiment]:
        """Each circuit of a fixed length, with the metadata that goes into the CSV."""
        files = [_read_circuit(path) for path in self.circuits]
        for memories in self._memories():
            for rounds, memory in itertools.product(self.rounds, memories):
                if rounds != SUSTAINED:
                    yield memory(int(rounds))
        yield from files

    def sustained_tasks(self) -> Iterator[Callable[[int], sinter.Task]]:
        """For each sustained rate, what makes its task of a given length."""
        if SUSTAINED in self.rounds:
            for memory, named in itertools.product(itertools.chain(*self._memories()), self.named_decoders().items()):
                yield functools.partial(_sustained_task, memory, dict([named]))

    def _memories(self) -> Iterator[list[Callable[[int], Experiment]]]:
        """For each code and noise, what makes each basis's circuit of a given length."""
        for code in [load_code(code) for code in self.codes]:
            code = code if self.extra_checks is None else code.with_extra_checks(self.extra_checks)
            for noise, p, q in self._noise_points():
                yield [functools.partial(self._memory, code, noise, p, q, basis) for basis in self.basis]

    def _memory(self, code: Code, noise: str, p: float | None, q: float | None, basis: str, rounds: int) -> Experiment:
        circuit = memory_circuit(
            code, rounds=rounds, p=p, q=q, noise=noise, basis=basis, detectors=self.detectors, schedule=self.schedule
        )
        metadata = {
            "code": code.name,
            "n": code.n,
            "k": code.k,
            "noise": noise,
            "p": None if p is None else float(p),
            "q": None if q is None else float(q),
            "rounds": rounds,
            "basis": parse_basis(basis),
            "schedule": self.schedule,
            "extra_checks": (code.structure.extra_checks if code.structure else 0) or None,
            "detectors": None if self.detectors == "observables" else self.detectors,
        }
        return circuit, {key: value for key, value in metadata.items() if value is not None}

    def tasks(self) -> list[sinter.Task]:
        """Without repeats. Pass them to `sinter.collect` with `custom_decoders=named_decoders()`.

        A sustained rate's tasks depend on the counts, so they are not among them: only `collect` runs those.
        """
        decoders = self.named_decoders()
        tasks = (task for circuit, metadata in self.experiments() for task in tasks_for(circuit, metadata, decoders))
        return list({task.strong_id(): task for task in tasks}.values())


def named_decoder(spec: str) -> tuple[str, sinter.Decoder]:
    built_in = sinter.BUILT_IN_DECODERS
    return (spec, built_in[spec]) if str(spec) in built_in else decoder_from_spec(spec)


def refuse_whole_history(decoders: Mapping[str, sinter.Decoder]) -> None:
    if any(isinstance(decoder, FullDecoder) for decoder in decoders.values()):
        raise InputError(
            "qtanner-full waits for the last round, so it cannot keep an endless memory. For a sustained rate, use a "
            "per-round decoder such as qtanner-window."
        )


def _sustained_task(
    memory: Callable[[int], Experiment], decoders: Mapping[str, sinter.Decoder], rounds: int
) -> sinter.Task:
    circuit, metadata = memory(rounds)
    return tasks_for(circuit, {**metadata, SUSTAINED: True}, decoders)[0]


def tasks_for(
    circuit: stim.Circuit, metadata: Mapping[str, Any], decoders: Mapping[str, sinter.Decoder]
) -> list[sinter.Task]:
    # Workers get the circuit as text, which rounds probabilities; the DEM must describe that circuit.
    circuit = stim.Circuit(str(circuit))
    dem, metadata = (
        sinter_error_model(circuit),
        {**metadata, **identity.circuit_ids(circuit), "format": identity.FORMAT},
    )
    return [
        sinter.Task(
            circuit=circuit,
            detector_error_model=dem,
            decoder=name,
            json_metadata=metadata | ({"revision": decoder.revision} if hasattr(decoder, "revision") else {}),
        )
        for name, decoder in decoders.items()
    ]


def sinter_error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The DEM that Sinter would make, so that a task has the same id wherever it runs."""
    with contextlib.suppress(ValueError):
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    return detector_error_model(circuit)


def _read_circuit(path: PathLike) -> Experiment:
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"circuits must be paths of .stim files, not {type(path).__name__}.")
    text = read_text(path)
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is not a Stim circuit: {str(error).splitlines()[0]}") from None
    if not circuit.num_observables:
        raise InputError(f"{path} has no observable, so no shot of it can fail. Add OBSERVABLE_INCLUDE.")
    metadata: dict[str, Any] = {"k": circuit.num_observables}
    if PREFIX in text and circuit.num_detectors:
        (point,) = circuit.get_detector_coordinates(only=[circuit.num_detectors - 1]).values()
        metadata |= {"rounds": int(point[1])} if len(point) == 2 else {}
    try:
        metadata |= sinter.comma_separated_key_values(str(path))
    except ValueError:
        metadata["circuit"] = Path(path).stem
    return circuit, metadata
