"""Which of a DEM's errors a soft decoder blames for a shot, and where in the circuit they are."""

import functools
from collections.abc import Callable

import numpy as np
import stim

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.decoders.belief.parts import Parts, PartsMaker
from qtanner_sinter.decoders.compiled import advance
from qtanner_sinter.decoders.plan import Progress, Traced
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.faults import fingerprints
from qtanner_sinter.dem.sectors import blanked
from qtanner_sinter.dem.timeline import by_check

COMPLETION = Request("history", iterations=5, legs=2, solutions=2)


class Explainer:
    """With `by_lasting_effect`, the decoder commits what a fault leaves behind, and not how it first showed."""

    def __init__(self, trace: Callable[[], Traced], *, by_lasting_effect: bool = False) -> None:
        self._trace, self._by_lasting_effect = trace, by_lasting_effect

    @functools.cached_property
    def _traced(self) -> Traced:
        return self._trace()

    def blame(self, events: np.ndarray) -> np.ndarray:
        plan, timeline, faults = self._traced
        progress, packed = Progress(plan, 1), np.packbits(events[None], axis=1, bitorder="little")
        for round_, base in plan:
            advance(progress, round_, packed, base, round_.slot_by_offset)
        assert timeline.likely.origins is not None
        origins, counts = np.unique([*progress.blamed, *timeline.likely.origins], return_counts=True)
        is_blamed, left = np.zeros(len(faults), bool), events.copy()
        for origin in origins[counts % 2 == 1].astype(int):
            chosen = self._best_fit(origin, left)
            is_blamed[chosen] ^= True
            left[faults.detectors[[chosen]].indices] ^= True
        if (left := left & timeline.kept).any():
            members, parts = self._harmless
            is_blamed[members[set_bits(parts.solve(left[None].astype(np.uint8)).columns)[1]]] ^= True
        return np.flatnonzero(is_blamed)

    def _best_fit(self, origin: int, events: np.ndarray) -> int:
        """Among the errors that the decoder does not tell from this one: by the events, and then by probability."""
        faults = self._traced.faults
        alike = np.flatnonzero((self._kinds == self._kinds[origin]) & (faults.probabilities > 0))
        misfits = faults.detectors[alike] @ np.where(events, -1, 1)
        return int(alike[np.lexsort((alike != origin, -faults.probabilities[alike], misfits))[0]])

    @functools.cached_property
    def _kinds(self) -> np.ndarray:
        _, timeline, faults = self._traced
        if self._by_lasting_effect and not (checks := Checks(timeline)).moves and not checks.hide_logical_faults():
            return fingerprints(by_check(faults, checks.of)) ^ fingerprints(faults.observables, salt=1)
        return blanked(faults, timeline.kept).effects()

    @functools.cached_property
    def _harmless(self) -> tuple[np.ndarray, Parts]:
        """The errors that flip no observable, such as misreadings. They explain what no committed fault does."""
        faults = self._traced.timeline.faults
        faults = faults.take(np.flatnonzero(np.diff(faults.observables.indptr) == 0))
        assert faults.origins is not None
        effects = np.zeros(len(faults), np.uint64)
        return faults.origins, PartsMaker(COMPLETION)(faults.detectors, faults.probabilities, effects)

    def places(self, blamed: np.ndarray, circuit: stim.Circuit) -> list[stim.ExplainedError]:
        faults = self._traced.faults
        if not isinstance(circuit, stim.Circuit) or circuit.num_detectors != faults.detectors.shape[1]:
            raise InputError("circuit must be the stim.Circuit that the decoder's DEM was made from.")
        targets = [
            frozenset(
                [
                    *(f"D{one}" for one in faults.detectors[[index]].indices),
                    *(f"L{one}" for one in faults.observables[[index]].indices),
                ]
            )
            for index in blamed
        ]
        wanted = stim.DetectorErrorModel("\n".join(f"error(0.5) {' '.join(each)}" for each in targets))
        found = (
            circuit.explain_detector_error_model_errors(dem_filter=wanted, reduce_to_one_representative_error=True)
            if targets
            else []
        )
        by_targets = {frozenset(str(term.dem_target) for term in error.dem_error_terms): error for error in found}
        return [by_targets[each] for each in targets]
