"""A user's function from a number of rounds to a circuit, as an experiment of any length."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.define.circuit_files import Described, described
from qtanner_sinter.studies.define.identity import circuit_ids
from qtanner_sinter.studies.define.named_decoders import NamedDecoder
from qtanner_sinter.studies.define.noise_points import Point, under_noise

PROBE_ROUNDS = 16


@dataclasses.dataclass(frozen=True)
class CircuitFunction:
    function: Callable[[int], stim.Circuit]
    point: Point | None  # The noise to add.
    stated_qubits: Mapping[str, Any]

    @functools.cached_property
    def probe(self) -> stim.Circuit:
        """A circuit that ignores its rounds would seem to fail at no rate at all."""
        shorter, longer = (self._described(rounds, None).circuit for rounds in (PROBE_ROUNDS // 2, PROBE_ROUNDS))
        if longer.num_detectors <= shorter.num_detectors:
            raise InputError("The function's circuit must grow with the rounds it is given, and its detectors do not.")
        if not detector_error_model(longer).num_errors:
            raise InputError("The function's circuit has no noise, so no shot can fail. Give p, or a device as noise.")
        return longer

    def detectors_for(self, decoder: NamedDecoder) -> str:
        return "both"

    def ids(self) -> dict[str, Any]:
        return circuit_ids(self.probe)

    def experiment(self, rounds: int, detectors: str) -> Described:
        return self._described(rounds, f"circuit-{short_hash(str(self.function(PROBE_ROUNDS)))},rounds={rounds}")

    def _described(self, rounds: int, name: str | None) -> Described:
        given = described(self.function(rounds), name)
        return under_noise(given, self.point, self.stated_qubits) if self.point else given
