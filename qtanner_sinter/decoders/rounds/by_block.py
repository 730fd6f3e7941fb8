"""Correct the blocks of a program one after another, so that the time grows no faster than their number.

A gate copies faults from block to block. The block that a fault comes from is corrected first, and commits the copy
too. If it takes a copied fault for one of its own, the other block then sees the copy as one of its own, and mends it.
"""

import dataclasses
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.problem import Heralded, Suspects
from qtanner_sinter.decoders.plan import Correction, Progress
from qtanner_sinter.decoders.rounds.correction import CorrectionMaker
from qtanner_sinter.dem.faults import connected_parts


@dataclasses.dataclass(eq=False)
class InTurn:
    corrections: tuple[Correction, ...]
    width: int
    lookback: int

    def __call__(self, progress: Progress) -> None:
        for correction in self.corrections:
            correction(progress)


class BlockwiseMaker:
    """Equal corrections are one object."""

    def __init__(self, make: CorrectionMaker) -> None:
        self._make, self._made = make, dict[tuple[int, ...], InTurn]()

    def __call__(
        self,
        suspects: Suspects,
        rows: np.ndarray,
        turns: np.ndarray,
        *,
        own_rows: int,
        heirs: sparse.csr_array | None,
        ending: np.ndarray | None,
        heralded: Heralded | None,
        is_last: bool = False,
        **rest: Any,
    ) -> Correction:
        """As `CorrectionMaker`, given the turn of each row's block. A fault comes from the first `own_rows`."""
        if ending is not None and turns.any() and not ending.all():
            turns = _with_readouts_joined(suspects.signatures, turns, ending)
        order, corrections = np.unique(turns).tolist() or [0], []
        for turn in order:
            members, is_final = np.flatnonzero(turns == turn), turn == order[-1]
            own, outcomes = suspects, heralded
            if len(order) > 1:
                own = _share(suspects, turns, own_rows, turn)[0]
                if heralded:
                    share, chosen = _share(heralded.suspects, turns, own_rows, turn)
                    outcomes = Heralded(share, heralded.heralds[chosen], heralded.num_sides)
            correction = self._make(
                own,
                rows[members],
                heirs=heirs if is_final else None,
                ending=None if ending is None or is_last else ending[members],
                heralded=outcomes,
                is_last=is_last and is_final,
                **rest,
            )
            corrections.append(correction)
        if len(corrections) == 1:
            return corrections[0]
        whole = InTurn(tuple(corrections), max(one.width for one in corrections), corrections[0].lookback)
        return self._made.setdefault(tuple(map(id, corrections)), whole)


def _with_readouts_joined(signatures: sparse.csr_array, turns: np.ndarray, ending: np.ndarray) -> np.ndarray:
    """A block that is read out cannot mend what others leave for later, so it joins those that share its faults."""
    entries = signatures[np.flatnonzero(signatures[:, np.flatnonzero(ending)].sum(axis=1))].tocoo()
    links = sparse.csr_array((entries.data, (entries.row, turns[entries.col])), (entries.shape[0], turns.max() + 1))
    labels = connected_parts(links)[1]
    firsts = np.full(labels.max() + 1, len(labels))
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    return firsts[labels[turns]]


def _share(suspects: Suspects, turns: np.ndarray, own_rows: int, turn: int) -> tuple[Suspects, np.ndarray]:
    """The faults that show in one block and that no earlier block has dealt with, and their places among all."""
    signatures = sparse.csr_array(suspects.signatures[:, : len(turns)], copy=True)
    signatures.resize((signatures.shape[0], len(turns)))
    shown = signatures[:, np.flatnonzero(turns == turn)]
    chosen = np.flatnonzero(np.diff(shown.indptr))
    entries, homes = signatures[chosen][:, :own_rows].tocoo(), np.full(len(chosen), turns.max() + 1)
    np.minimum.at(homes, entries.row, turns[entries.col])
    is_open = ~suspects.settled[chosen] | (homes >= turn)
    chosen, homes = chosen[is_open], homes[is_open]
    return Suspects(shown[chosen], suspects.faults.take(chosen), suspects.settled[chosen] & (homes == turn)), chosen
