"""Solve one soft problem, and commit what is settled of its solution."""

import dataclasses
import itertools

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.hashes import digest
from qtanner_sinter.decoders.belief.problem import Heralded, Problem, ProblemMaker, Suspects, merge
from qtanner_sinter.decoders.plan import Progress
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.decoders.rounds.both_sectors import BothSectors, SecondOpinion, SecondOpinionMaker
from qtanner_sinter.decoders.rounds.state import commit, gather


@dataclasses.dataclass(eq=False)
class SoftCorrection:
    problem: Problem
    second_opinion: SecondOpinion | None
    rows: np.ndarray
    effects: tuple[np.ndarray, ...]  # As `commit` takes them.
    may_wait: np.ndarray | None  # A mask of the columns.
    width: int
    lookback: int
    origins: np.ndarray | None  # Of the columns, if they are traced, and −1 for those that commit nothing.

    def __call__(self, progress: Progress) -> None:
        syndromes, sides = gather(progress.state, self.rows), None
        if self.lookback:
            recent = list(itertools.islice(progress.sides, len(progress.sides) - self.lookback, None))
            sides = recent[0] if len(recent) == 1 else sparse.hstack(recent, format="csr")
        # A second opinion hangs on the confidence, and must not change with whether that was asked for.
        probes = progress.wants_confidence and not self.second_opinion
        found = self.problem.solve(syndromes, sides, may_wait=self.may_wait, probes=probes)
        if self.second_opinion:
            self.second_opinion.revise(found, syndromes, sides)
        progress.converged &= found.converged
        np.minimum(progress.confidence, found.confidence, out=progress.confidence)
        commit(found.columns, *self.effects, progress.state, progress.frame)
        if self.origins is not None:
            origins = self.origins[set_bits(found.columns)[1]]
            progress.blamed += origins[origins >= 0].tolist()


class CorrectionMaker:
    """Makes the corrections of one decoder, which share work space. Equal corrections are one object."""

    def __init__(self, request: Request) -> None:
        self._make_problem, self._make_second_opinion = ProblemMaker(request), SecondOpinionMaker(request)
        self._make_first_opinion = ProblemMaker(request._replace(is_brief=True))
        self._made: dict[tuple[object, ...], SoftCorrection] = {}

    def __call__(
        self,
        suspects: Suspects,
        rows: np.ndarray,
        *,
        heirs: sparse.csr_array | None = None,
        ending: np.ndarray | None = None,
        is_last: bool = False,
        heralded: Heralded | None = None,
        both: BothSectors | None = None,
        lookback: int = 0,
    ) -> SoftCorrection:
        """Explain the state's slots `rows` by the suspects, and commit the settled ones.

        Then as many slots as `heirs` has rows leave the state. What is left in each goes to the slots that its row
        lists, counted after the others have moved up. With `ending`, a mask of the rows, what is not committed will
        show again unless it flips one of those, so doubtful columns can wait. If it `is_last`, nothing reads the state
        again, so only observables are committed. `heralded` and `both` draw on the side detectors of the last
        `lookback` rounds.
        """
        columns, causes = merge(suspects, heralded)
        problem = (self._make_first_opinion if both else self._make_problem)(columns, len(rows), causes)
        second = self._make_second_opinion(columns, len(rows), causes, both) if both else None
        heirs = sparse.csr_array((0, 1)) if heirs is None else heirs
        slots = _rows_where(columns.faults.detectors, columns.settled & (not is_last))
        flips = _rows_where(columns.faults.observables, columns.settled)
        effects = *slots, *flips, heirs.indptr.astype(np.uint32), heirs.indices.astype(np.uint32)
        last_slot = max(rows.max(initial=0), slots[1].max(initial=0), heirs.shape[0] + heirs.indices.max(initial=-1))
        rows = rows.astype(np.uint32)
        origins = None if columns.faults.origins is None else np.where(columns.settled, columns.faults.origins, -1)
        may_wait = None
        if ending is not None and not ending.all():
            may_wait = columns.signatures[:, np.flatnonzero(ending)].sum(axis=1) == 0
        correction = SoftCorrection(problem, second, rows, effects, may_wait, int(last_slot) + 1, lookback, origins)
        if origins is not None:
            return correction
        key = digest(rows, *effects, *([] if may_wait is None else [may_wait]))
        return self._made.setdefault((id(problem), second, key, lookback), correction)


def _rows_where(matrix: sparse.csr_array, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.diff(matrix.indptr)
    starts = np.concatenate([[0], np.cumsum(lengths * wanted)])
    # In order, so that equal corrections are seen to be equal.
    return starts.astype(np.uint32), matrix.sorted_indices().indices[np.repeat(wanted, lengths)].astype(np.uint32)
