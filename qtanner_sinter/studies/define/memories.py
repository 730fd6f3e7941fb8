"""One point of a sweep over codes, as an experiment of any length."""

import dataclasses
from typing import Any

from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.studies.define.circuit_files import Described
from qtanner_sinter.studies.define.named_decoders import NamedDecoder
from qtanner_sinter.studies.define.noise_points import noise_metadata
from qtanner_sinter.studies.experiment import Design, stated


@dataclasses.dataclass(frozen=True)
class Memory:
    code: Code
    noise: str | Device
    p: float | None
    q: float | None
    basis: str
    design: Design

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that a memory's circuit shares with a program's."""
        return {"code": self.code, "noise": self.noise, "p": self.p, "q": self.q, **dict(self.design)}

    def detectors_for(self, decoder: NamedDecoder) -> str:
        return decoder.detectors_for(self.code, self.basis)

    def experiment(self, rounds: int, detectors: str) -> Described:
        circuit = memory_circuit(**self.arguments, basis=self.basis, rounds=rounds, detectors=detectors)
        return Described(circuit, self.metadata(rounds, detectors))

    def metadata(self, rounds: int, detectors: str) -> dict[str, Any]:
        code = self.code
        return {
            "code": code.name,
            "n": code.n,
            "k": code.k,
            **noise_metadata(self.noise, self.p, self.q),
            "rounds": rounds,
            "basis": parse_basis(self.basis),
            **stated(self.design),
            "extra_checks": code.structure.extra_checks if code.structure else 0,
            "detectors": detectors,
        }
