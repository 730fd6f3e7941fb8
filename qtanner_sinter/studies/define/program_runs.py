"""One point of a sweep over programs, as an experiment."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.logical.lengthening import with_passes, with_rounds_a_tick
from qtanner_sinter.circuits.logical.physical import logical_circuit
from qtanner_sinter.circuits.logical.surgery.design import usual_rounds
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.studies.define.circuit_files import Described
from qtanner_sinter.studies.define.given_programs import GivenProgram, naming
from qtanner_sinter.studies.define.identity import circuit_ids
from qtanner_sinter.studies.define.memories import Memory
from qtanner_sinter.studies.define.named_decoders import NamedDecoder

MAX_ROUNDS_A_GATE = 1000


@dataclasses.dataclass(frozen=True)
class ProgramRun:
    block: Memory  # The code, the noise and the extraction of every block.
    program: GivenProgram
    rounds_a_tick: int
    surgery_rounds: int | None
    surgery_readings: int

    @property
    def rounds(self) -> int:
        return self._rounds_of(self.program.census.rounds, self.program.census.surgeries)

    def _rounds_of(self, ticks: int, surgeries: int) -> int:
        each = surgeries and (self.surgery_rounds or usual_rounds(self.block.code, self.surgery_readings))
        return self.rounds_a_tick * ticks + surgeries * each

    def detectors_for(self, decoder: NamedDecoder) -> str:
        return decoder.detectors_for(self.block.code, self.program.census.bases[0])

    def ids(self) -> dict[str, Any]:
        """Those of a block's memory. The whole circuit's would change with the program's length."""
        block = self.block
        if isinstance(block.noise, Device):  # Its calibration may name the qubits of other blocks.
            block = dataclasses.replace(block, noise=dataclasses.replace(block.noise, calibration=None))
        return circuit_ids(block.experiment(2, "observables").circuit)

    def experiment(self, passes: int | None, detectors: str) -> Described:
        """`passes` is for the loop of an endless program."""
        program, k = self.program, self.block.code.k
        code_k = 1 if program.k else k  # The logical qubits that one of the program's stands for.
        detectors = "both" if len(program.census.bases) > 1 else detectors  # Each sector guards some observable.
        lines = program.circuit if passes is None else with_passes(program.circuit, passes)
        with naming(program.label):
            census = program.census if passes is None else program.census_with(passes)
            circuit = self._physical(with_rounds_a_tick(lines, self.rounds_a_tick), detectors)
        watched = max(min(program.census.fewest_watched_blocks, census.observables), 1)
        *in_a_pass, pass_gates = (0, 0, 0) if passes is None else program.growth
        own = {
            "blocks": -(-lines.num_qubits * code_k // k),
            "surgery_rounds": self._rounds_of(0, min(census.surgeries, 1)),
            "surgery_readings": self.surgery_readings * (self.surgery_readings > 1),
            "gates": census.gates,
            "rounds_per_gate": self.rounds_a_tick * program.census.longest_wait if census.gates else None,
            "code_k": code_k,
            "logical_qubits": code_k * watched if watched < census.observables else None,
            "passes": passes,
            "pass_rounds": self._rounds_of(*in_a_pass),
            "pass_gates": pass_gates,
        }
        metadata = {"code": self.block.code.name, "program": program.name, "program_id": program.id}
        metadata |= self.block.metadata(self._rounds_of(census.rounds, census.surgeries), detectors)
        shown: dict[str, Any] = {"k": code_k * census.observables, "basis": program.basis or program.census.bases}
        return Described(circuit, metadata | shown | {key: value for key, value in own.items() if value})

    def _physical(self, lines: stim.Circuit, detectors: str) -> stim.Circuit:
        settings = {key: value for key, value in self.block.arguments.items() if key != "overlap"}
        settings |= {"surgery_rounds": self.surgery_rounds, "surgery_readings": self.surgery_readings}
        settings["qubits"] = "logical" if self.program.k else "blocks"
        try:
            return logical_circuit(**settings, program=lines, detectors=detectors)
        except InputError as error:
            if str(error).startswith("Line "):  # The program as it was written is refused with its own line numbers.
                logical_circuit(**settings, program=self.program.text, detectors=detectors)
            raise


def refuse_conflicts(programs: Sequence[GivenProgram], given: Collection[str], *, overlap: bool) -> None:
    """`given` are the study's fields that were set."""
    if overlap:
        raise InputError("A program's gates come between its rounds, so those cannot overlap. Leave overlap out.")
    if "basis" in given and not any(program.named for program in programs):
        raise InputError(f"{programs[0].label} says its own bases, in its resets and measurements. Leave basis out.")
    for program in programs if "rounds_per_gate" in given else ():
        if not program.census.gates:
            raise InputError(f"{program.label} has no gate that an observable depends on. Leave rounds_per_gate out.")


def surprises(programs: Sequence[GivenProgram], given: Collection[str]) -> Iterator[str]:
    for program in programs:
        census = program.census
        if census.unwatched_gates:
            yield (
                f"No observable of {program.label} depends on {census.unwatched_gates:,} of its "
                f"{census.gates + census.unwatched_gates:,} gates, so a rate a gate does not count them."
            )
        if "rounds_per_gate" in given and census.longest_wait > 1:
            yield (
                f"{program.label} has {census.longest_wait:,} TICKs in a row without a gate, so its rows say "
                f"{census.longest_wait:,} times the rounds_per_gate that was given."
            )
