"""A decoder as a sequence of rounds, in which a DEM's loops stay loops."""

import collections
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.hashes import digest
from qtanner_sinter.dem.error_model import ErrorModel, Loop, Unrolled
from qtanner_sinter.dem.faults import Faults, round_span
from qtanner_sinter.dem.timeline import Timeline


class Progress:
    """How far a batch of shots has come."""

    def __init__(self, plan: "Plan", shots: int, *, wants_confidence: bool = False) -> None:
        self.wants_confidence = wants_confidence
        self.state = np.zeros((shots, plan.width), np.uint8)  # The unexplained events, a byte a slot.
        self.frame = np.zeros((shots, (plan.num_observables + 7) // 8), np.uint8)  # The observables' flips, as bits.
        self.converged = np.ones(shots, np.bool_)
        self.confidence = np.full(shots, np.inf)
        # The latest rounds' events on the side detectors.
        self.sides: collections.deque[sparse.csr_array] = collections.deque(maxlen=plan.lookback)
        self.blamed: list[int] = []  # In a traced plan, for a single shot: the origins of the faults committed.


class Correction(Protocol):
    """What a decoder does once a round is in. Equal corrections are one object."""

    width: int
    lookback: int  # How many rounds' side detectors it reads.

    def __call__(self, progress: Progress) -> None: ...


@dataclasses.dataclass(frozen=True, eq=False)
class Round:
    """Where a round's detection events go in the state. −1 is nowhere, and −2, −3, ... are its side detectors."""

    slot_by_offset: np.ndarray  # From the round's first detector on.
    slot_by_position: np.ndarray  # Among the round's own detectors.
    expected_slots: np.ndarray
    expected_frame: np.ndarray
    silent_offsets: np.ndarray  # Of the detectors that no fault flips.
    silent_positions: np.ndarray
    correction: Correction | None


class RoundMaker:
    """Makes each round of a timeline with its first detector. Equal rounds are one object."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._made: dict[tuple[bytes, int], Round] = {}

    def __call__(self, index: int, slots: np.ndarray, correction: Correction | None) -> tuple[Round, int]:
        detectors = self._timeline.detectors_of(index)
        base = int(detectors[0]) if len(detectors) else 0
        by_position = np.where(self._timeline.kept[detectors], slots, -1).astype(np.int32)
        is_side = self._timeline.side[detectors]
        by_position[is_side] = -2 - np.arange(is_side.sum())
        by_offset = np.full(int(detectors.max(initial=-1)) + 1 - base, -1, np.int32)
        by_offset[detectors - base] = by_position
        arrays = (
            by_offset,
            by_position,
            by_position[self._timeline.expected[detectors]],
            np.packbits(self._timeline.expected_observables[index], bitorder="little"),
            detectors[self._timeline.layout.silent[detectors]] - base,
            np.flatnonzero(self._timeline.layout.silent[detectors]),
        )
        return self._made.setdefault((digest(*arrays), id(correction)), Round(*arrays, correction)), base


@dataclasses.dataclass(frozen=True)
class Stretch:
    rounds: list[tuple[Round, int]]
    passes: int = 1
    stride: int = 0


class Plan:
    def __init__(self, stretches: list[Stretch], num_detectors: int, num_observables: int) -> None:
        self._stretches, self.num_detectors, self.num_observables = stretches, num_detectors, num_observables
        self.num_rounds = sum(len(stretch.rounds) * stretch.passes for stretch in stretches)
        rounds = {round_ for stretch in stretches for round_, _ in stretch.rounds}
        corrections = [round_.correction for round_ in rounds if round_.correction]
        slots = max(int(round_.slot_by_position.max(initial=0)) + 1 for round_ in rounds)
        self.width = max([slots, *(correction.width for correction in corrections)])
        self.lookback = max((correction.lookback for correction in corrections), default=0)

    def __iter__(self) -> Iterator[tuple[Round, int]]:
        """Each round, with the index of its first detector."""
        shift = 0
        for stretch in self._stretches:
            for index in range(stretch.passes):
                shift += stretch.stride if index else 0
                for round_, base in stretch.rounds:
                    yield round_, base + shift


class Traced(NamedTuple):
    """A plan that writes every round out, and says which of the DEM's `faults` it commits."""

    plan: Plan
    timeline: Timeline
    faults: Faults


def plain_plan(timeline: Timeline, rounds: list[tuple[Round, int]]) -> Plan:
    return Plan([Stretch(rounds)], len(timeline.rounds), timeline.faults.observables.shape[1])


def folded_plan(
    model: ErrorModel,
    lay_out: Callable[[Unrolled], Timeline],
    make_rounds: Callable[[Timeline], list[tuple[Round, int]]],
    *,
    window: int = 1,
    commit: int = 1,
    inspect: Callable[[Timeline, list[tuple[Round, int]]], None] = lambda timeline, rounds: None,
) -> Plan:
    """Plan on a few passes of each loop, then repeat the middle; on more passes if the middle does not repeat.

    `inspect` gets the short plan that was used.
    """
    enough = window + 2 * commit + 2
    while True:
        unrolled = model.unroll(enough, commit)
        if _faults_are_short(unrolled):
            timeline = lay_out(unrolled)
            rounds = make_rounds(timeline)
            stretches = _fold(rounds, timeline, unrolled.loops, commit)
            if stretches is not None:
                inspect(timeline, rounds)
                return Plan(stretches, model.num_detectors, model.num_observables)
        enough *= 3


def _faults_are_short(unrolled: Unrolled) -> bool:
    """A fault that spans most of a shortened loop might, in the whole loop, have ended inside it."""
    if not unrolled.loops:
        return True
    first, last = round_span(unrolled.faults.detectors, np.arange(len(unrolled.coordinates)))
    return all(2 * (last - first).max(initial=0) < loop.stride * loop.kept for loop in unrolled.loops)


def _fold(rounds: list[tuple[Round, int]], timeline: Timeline, loops: list[Loop], commit: int) -> list[Stretch] | None:
    if loops and (np.diff(timeline.rounds) < 0).any():
        return None
    stretches, done = [], 0
    for loop in loops:
        inside = timeline.rounds[loop.first_detector : loop.first_detector + loop.stride * loop.kept]
        advance = set((inside[2 * loop.stride :] - inside[loop.stride : -loop.stride]).tolist())
        if len(advance) != 1 or 0 in advance:
            return None
        rounds_a_pass = advance.pop()
        period = math.lcm(rounds_a_pass, commit)
        passes = period // rounds_a_pass
        # The latest repeat is past the start-up, and a round looks back but never ahead of its own faults.
        for start in range(int(inside[-1]) + 1 - 2 * period, max(done, int(inside[0]) + timeline.reach) - 1, -1):
            pairs = zip(rounds[start : start + period], rounds[start + period : start + 2 * period], strict=True)
            if all(a is b and later - base == passes * loop.stride for (a, base), (b, later) in pairs):
                break
        else:
            return None
        stretches.append(Stretch(rounds[done:start]))
        stretches.append(Stretch(rounds[start : start + period], 1 + loop.skipped // passes, passes * loop.stride))
        done = start + period
    return [*stretches, Stretch(rounds[done:])]
