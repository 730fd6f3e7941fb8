"""Single-shot decoding: each round's correction is a function of that round's syndrome alone.

The state holds one slot a check: the XOR of its detectors so far, plus the syndrome of the corrections so far.
"""

import dataclasses

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.problem import Suspects
from qtanner_sinter.decoders.plan import Round, RoundMaker
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.decoders.rounds.by_block import BlockwiseMaker
from qtanner_sinter.decoders.rounds.correction import CorrectionMaker
from qtanner_sinter.decoders.rounds.side_detectors import SideDetectors
from qtanner_sinter.decoders.rounds.window import window_rounds
from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.offsets import offsets_by_round
from qtanner_sinter.dem.timeline import Timeline, relabel


def single_shot_rounds(timeline: Timeline, request: Request) -> list[tuple[Round, int]]:
    checks = Checks(timeline)
    if checks.hide_logical_faults():  # The detectors add up to no syndrome.
        return window_rounds(timeline, request, window=1, commit=1)

    make_round, make_correction = RoundMaker(timeline), BlockwiseMaker(CorrectionMaker(request))
    offsets = offsets_by_round(timeline, checks)
    rounds, earlier = [], offsets[0]
    for index in range(timeline.num_rounds):
        view, sides = _View(timeline, checks, index), SideDetectors([timeline], index, index)
        members = timeline.starting_in(index - timeline.reach, index + 1)
        lasting = checks.lasting(index)
        earlier = earlier.with_new(offsets[index])
        leftovers = dataclasses.replace(earlier, probabilities=presets.LEFTOVER_SHARE * earlier.probabilities)
        ended = Faults.stacked([lasting, leftovers]).merged()
        if sides.lookback and index:
            ended = Faults.stacked([ended, _forgotten(timeline, checks, index)]).merged()
        partial = view.discounted(timeline.faults.take(members[timeline.last[members] > index]))
        correction = make_correction(
            Suspects.stacked([Suspects(view.signatures(ended.detectors), ended, np.ones(len(ended), bool)), partial]),
            view.rows,
            checks.turns(index)[view.rows] * (request.effort != "thorough"),
            own_rows=len(view.rows),
            heirs=view.move,
            ending=checks.last(index)[view.rows],
            heralded=sides.heralded(timeline, view.settled),
            lookback=sides.lookback,
        )
        rounds.append(make_round(index, checks.of[timeline.detectors_of(index)], correction))
        # Through gate after gate, the faults of all earlier rounds would grow without bound.
        earlier = checks.carried(lasting.with_new(earlier) if view.move is None else lasting, index)
    return rounds


class _View:
    """Faults as one round sees them. Before a gate, the slots of the checks after it follow those of this round's."""

    def __init__(self, timeline: Timeline, checks: Checks, index: int) -> None:
        self._checks, self._index, self._end = checks, index, timeline.num_rounds
        self._surface_like = timeline.layout.surface_like
        self.rows, self.move = np.sort(checks.in_round(index)), checks.moves.get(index)
        self._row_of = np.full(checks.count, -1)
        self._row_of[self.rows] = np.arange(len(self.rows))

    def signatures(self, syndromes: sparse.csr_array) -> sparse.csr_array:
        return relabel(syndromes, self._row_of[syndromes.indices], len(self.rows))

    def settled(self, faults: Faults) -> Suspects:
        """Blaming one corrects it at once, with the part of it that has yet to show."""
        so_far, rest = (
            self._checks.syndromes(faults, self._index),
            self._checks.shown(faults, self._index + 1, self._end),
        )
        whole = (so_far != rest).astype(np.uint8) if self.move is None else sparse.hstack([so_far, rest], format="csr")
        return Suspects(
            self.signatures(so_far), dataclasses.replace(faults, detectors=whole), np.ones(len(faults), bool)
        )

    def discounted(self, faults: Faults) -> Suspects:
        """Faults that have shown only in part."""
        signatures, whole, _ = self.settled(faults)
        shown = np.diff(signatures.indptr)
        lasting = self._checks.syndromes(faults, self._index + 1)
        is_telling = (shown >= presets.TELLING_CHECKS) & (np.diff(lasting.indptr) > 0)
        # In a surface-like code a long chain looks like one fault anyway, and a discount only misleads.
        is_exempt = self._surface_like[faults.detectors.indices[faults.detectors.indptr[:-1]]]
        chances = faults.probabilities * np.select(
            [is_exempt, shown == 1], [1.0, presets.MISREADING_SHARE], presets.PARTIAL_SHARE
        )
        return Suspects(signatures, dataclasses.replace(whole, probabilities=chances), is_telling)


def _forgotten(timeline: Timeline, checks: Checks, index: int) -> Faults:
    """What the last round's heralded faults may have left. Their heralds are gone, so they count as plain faults."""
    faults, heralds = timeline.heralded(index - 1, index - 1)
    every = timeline.layout.heralds
    chances = (
        presets.HERALDED_SHARE * faults.probabilities * np.bincount(every.owners, every.outcomes.probabilities)[heralds]
    )
    return dataclasses.replace(faults, detectors=checks.syndromes(faults, index), probabilities=chances)
