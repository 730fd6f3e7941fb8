"""Follow each check through the rounds."""

import numpy as np

from qtanner_sinter.dem.rounds import checks_by_coordinates, checks_by_position
from qtanner_sinter.dem.timeline import Timeline, by_check


def identify_checks(timeline: Timeline) -> np.ndarray:
    """Follow each check through the rounds by its coordinates or its position, whichever cancels more."""
    rounds = timeline.rounds[timeline.kept]
    options = []
    for checks in (checks_by_coordinates(timeline.check_coordinates, rounds), checks_by_position(rounds)):
        if checks is not None:
            check_of = np.full(len(timeline.kept), -1)
            check_of[timeline.kept] = checks
            options.append(check_of)
    # Where checks are matched rightly, a measurement error's two detectors cancel.
    return min(options, key=lambda check_of: by_check(timeline.faults, check_of).nnz)


def hides_logical_faults(timeline: Timeline, check_of: np.ndarray) -> bool:
    traceless = np.diff(by_check(timeline.faults, check_of).indptr) == 0
    return bool((traceless & (np.diff(timeline.faults.observables.indptr) > 0)).any())
