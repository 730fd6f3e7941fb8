"""The programs that a study is given: by name, in a file, or as a Stim circuit."""

import contextlib
import dataclasses
import functools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.basics.text import read_text
from qtanner_sinter.circuits.logical.census import Census, census_of
from qtanner_sinter.circuits.logical.lengthening import with_passes
from qtanner_sinter.circuits.logical.named import NAMES, NamedProgram, kind_of
from qtanner_sinter.circuits.logical.physical import checked_program

PASSES_TRIED = (1, 2, 4, 8, 16, 32, 64)  # A sustained rate's runs have a power of two of them.


@dataclasses.dataclass(frozen=True)
class GivenProgram:
    text: str  # As it was written, so that a refusal can name its line.
    basis: str | None = None  # That a named one was asked for.
    named: NamedProgram | None = None
    file_name: str | None = None
    is_endless: bool = False  # Its loop is to have any number of passes.
    k: int | None = None  # If its qubits are logical ones, how many a block has.

    @functools.cached_property
    def circuit(self) -> stim.Circuit:
        circuit = stim.Circuit(self.text)
        return with_passes(circuit, 2) if self.is_endless else circuit

    @functools.cached_property
    def census(self) -> Census:
        return self.census_with(2 if self.is_endless else None)

    def census_with(self, passes: int | None) -> Census:
        return census_of(checked_program(self.text if passes is None else with_passes(self.circuit, passes), self.k))

    @functools.cached_property
    def id(self) -> str:
        """Stim prints a circuit without its comments, spacing and aliases, and with its tags. A name has one id."""
        circuits = map(self.named.circuit, "XZ") if self.named else [stim.Circuit(self.text)]
        return short_hash([*map(str, circuits), *["logical"] * bool(self.k)])

    @property
    def name(self) -> str:
        """For the metadata. Sinter hashes that into a task's id, so a file's name stays out of it."""
        return self.named.name if self.named else f"program-{self.id}"

    @property
    def label(self) -> str:
        return self.file_name or self.name

    @functools.cached_property
    def growth(self) -> tuple[int, int, int | float]:
        """The TICKs, the surgeries and the gates that a pass of its loop adds."""
        passes = PASSES_TRIED[-1]
        shorter, longer = map(self.census_with, (passes, 2 * passes))
        if longer.watched_rounds - shorter.watched_rounds < passes:
            raise InputError(
                "Its observables do not depend on every pass of its loop, so longer runs would hide their failures "
                "and it has no sustained rate. Include the results of each pass in an observable."
            )
        gates = (longer.gates - shorter.gates) / passes
        ticks, surgeries = (longer.rounds - shorter.rounds) // passes, (longer.surgeries - shorter.surgeries) // passes
        return ticks, surgeries, int(gates) if gates.is_integer() else gates

    @property
    def repeats(self) -> bool:
        with contextlib.suppress(InputError):
            return self.endless().is_endless
        return False

    def endless(self) -> "GivenProgram":
        """As a sustained rate runs it. The number of passes that it was written with no longer counts."""
        with naming(self.label):
            if self.named and self.basis:
                named = self.named.without_length()
                endless = GivenProgram(str(named.looped(self.basis)), self.basis, named, is_endless=True, k=self.k)
            else:
                endless = dataclasses.replace(self, is_endless=True)
                for passes in PASSES_TRIED:
                    _check_length(with_passes(endless.circuit, passes), passes, self.k)
            _ = endless.growth  # It may refuse.
        return endless


def _check_length(program: stim.Circuit, passes: int, k: int | None) -> None:
    try:
        checked_program(program, k)
    except InputError as error:
        reason = re.sub(r"^Line \d+ of the program, ", "", str(error))
        raise InputError(
            f"A sustained rate changes the count of its REPEAT, so any count must work. With {passes}, {reason}"
        ) from None


@contextlib.contextmanager
def naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def is_named(source: Any) -> bool:
    return isinstance(source, str) and kind_of(source) in NAMES


def given_programs(source: Any, bases: Sequence[str], k: int | None) -> list[GivenProgram]:
    """A named program comes in each of the `bases`. Any other says its own. `k` is for one on logical qubits."""
    if isinstance(source, stim.Circuit) or (isinstance(source, str) and "\n" in source):
        return [_watched(GivenProgram(str(source), k=k))]
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"A program is a name, a path or a stim.Circuit, not {type(source).__name__}.")
    is_path = not isinstance(source, str) or os.path.exists(source) or re.search(r"[/\\.]", source)
    if isinstance(source, str) and (is_named(source) or not is_path):
        named = NamedProgram.of(source)
        return [GivenProgram(str(named.circuit(basis)), basis, named, k=k) for basis in bases]
    text = read_text(source)
    with naming(str(source)):
        if re.search(r"^\s*DETECTOR", text, re.MULTILINE) and re.search(r"^\s*(DEPOL|._ERROR)", text, re.MULTILINE):
            raise InputError("It has noise and detectors, so it is a physical circuit. Give it with --circuits.")
        return [_watched(GivenProgram(text, file_name=Path(source).name, k=k))]


def _watched(program: GivenProgram) -> GivenProgram:
    if not program.census.watched_rounds:
        raise InputError(
            "No observable of the program passes through a round, so it has no rate. Add a TICK between preparing "
            "and measuring, and give OBSERVABLE_INCLUDE a result."
        )
    return program
