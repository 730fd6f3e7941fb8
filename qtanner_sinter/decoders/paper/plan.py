"""Fit a code to a DEM, check that the two agree, and plan the paper's decoder over its rounds."""

import warnings

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.decoders.paper.local_tables import Algorithm, Effects
from qtanner_sinter.decoders.plan import Correction, Progress, Round, RoundMaker
from qtanner_sinter.dem.checks import checks_by_position
from qtanner_sinter.dem.error_model import Unrolled
from qtanner_sinter.dem.faults import Faults, fingerprints
from qtanner_sinter.dem.layout import Layout
from qtanner_sinter.dem.rounds import Rounds, ranks
from qtanner_sinter.dem.timeline import Timeline, by_check


def without_heralds(unrolled: Unrolled) -> Layout:
    layout = Layout(unrolled)
    if layout.heralds.mask.any():
        warnings.warn(
            "This DEM has heralds, as of erasures, and the paper's decoders ignore them. A soft decoder such as "
            "qtanner-single-shot uses them, and will fail far less.",
            stacklevel=2,
        )
    layout.ignore_heralds()
    return layout


def lay_out(unrolled: Unrolled, num_checks: int, *, tagged: bool) -> Timeline:
    layout = without_heralds(unrolled)
    if not tagged:
        return Timeline(layout, layout.rounds(), layout.sector, expect_likely=False)
    names = ("block", "check", "round")[not layout.is_morphing :]
    if any(len(point) != len(names) for point in unrolled.coordinates):
        raise InputError(f"Its detectors no longer have the coordinates ({', '.join(names)}).")
    checks, times = np.array(unrolled.coordinates).T[-2:]
    rounds, kept = ranks(times), checks < num_checks
    if (checks[kept] != checks_by_position(rounds[kept])).any():
        raise InputError("Its detectors do not list the checks in order in each round.")
    return Timeline(layout, Rounds(rounds, -1), kept, expect_likely=False)


def check_indices(timeline: Timeline, rows: np.ndarray) -> np.ndarray:
    """Each detector's place among the code's `rows`, or −1."""
    num_checks = len(rows)
    counts = np.bincount(timeline.rounds[timeline.kept], minlength=timeline.num_rounds)
    for index in np.flatnonzero(counts != num_checks)[:1]:
        raise InputError(f"Round {index} has {counts[index]} detectors for the code's {num_checks} checks.")
    check_of = np.full(len(timeline.kept), -1)
    check_of[timeline.kept] = np.argsort(rows)[checks_by_position(timeline.rounds[timeline.kept])]
    return check_of


def observables_by_qubit(
    timeline: Timeline, code: Code, basis: str, checks: sparse.csr_matrix, *, tagged: bool
) -> sparse.csr_matrix:
    """Which observables each qubit's error flips: as the DEM's own faults show, or else as our circuits have it.

    `checks` are those that the circuit measures.
    """
    faults = timeline.faults
    lasting = by_check(faults, check_indices(timeline, np.arange(checks.shape[0])))
    lasting.resize((len(faults), checks.shape[0]))
    traces, wanted = fingerprints(lasting), fingerprints(sparse.csr_array(checks.T))
    order = np.lexsort((-faults.probabilities, traces))
    shown = np.isin(wanted, traces, kind="sort") & (wanted != 0)
    witnesses = order[np.searchsorted(traces[order], wanted[shown])]
    if shown.all() and (len(np.unique(wanted)) == code.n or not tagged):
        observables = sparse.csr_matrix(faults.observables[witnesses].T)
    elif tagged and faults.observables.shape[1] == code.k:
        observables = code.logicals(basis)
    elif not len(faults):
        observables = sparse.csr_matrix((faults.observables.shape[1], code.n), dtype=np.uint8)
    else:
        raise InputError(f"No fault has the syndrome of an error on qubit {np.argmin(shown)}.")
    if gf2.product(observables, code.checks(other_basis(basis)).T).nnz:
        raise InputError("Its observables are not logical operators of the code.")
    _check_faults_are_errors(
        sparse.vstack([checks, observables], "csr"), sparse.hstack([lasting, faults.observables], "csr")
    )
    return observables


def _check_faults_are_errors(effects: sparse.csr_matrix, faults: sparse.csr_array) -> None:
    """What a fault leaves behind must be what some error on the data would: it must keep the rows' relations."""
    relations = gf2.left_null_words(effects)
    totals = np.zeros(faults.shape[0], np.int64)
    np.bitwise_xor.at(totals, faults.tocoo().row, relations[faults.indices])
    if totals.any():
        raise InputError("It has a fault whose syndrome and observables no error on the code's qubits would give.")


def last_faults(timeline: Timeline, check_of: np.ndarray, sums: sparse.csr_matrix | None) -> Faults:
    """Those of the last two rounds, by what they leave. `sums` is as for `paper_rounds`."""
    recent = timeline.faults.take(timeline.starting_in(timeline.num_rounds - 2, timeline.num_rounds))
    lasting = by_check(recent, check_of)
    lasting = lasting if sums is None else sparse.csr_array(gf2.product(lasting, sums.T))
    return Faults(lasting, recent.observables, recent.probabilities)


class _Correction:
    def __init__(self, algorithm: Algorithm, iterations: int, effects: Effects, is_readout: bool) -> None:
        self._algorithm, self._iterations, self._effects, self._is_readout = algorithm, iterations, effects, is_readout
        self.width, self.lookback = len(algorithm.rows), 0

    def __call__(self, progress: Progress) -> None:
        cleared = self._algorithm.correct(self._effects, self._iterations, progress.state, progress.frame)
        if self._is_readout:  # A noisy round's syndrome is not meant to be explained in full.
            progress.converged &= cleared


class _Rebased:
    """Events arrive in the slots after the state's, and are added to it as the code's own checks would have them."""

    def __init__(self, correction: Correction, sums: sparse.csr_matrix) -> None:
        self._correction, self._sums = correction, sums
        self.width, self.lookback = sum(sums.shape), correction.lookback

    def __call__(self, progress: Progress) -> None:
        own, arrived = np.split(progress.state[:, : self.width], [self._sums.shape[0]], axis=1)
        own ^= (self._sums @ arrived.T).T & 1
        arrived[:] = 0
        self._correction(progress)


def paper_rounds(
    timeline: Timeline,
    check_of: np.ndarray,
    algorithm: Algorithm,
    checks: sparse.csr_matrix,
    observables: sparse.csr_matrix,
    iterations: tuple[int, int],
    other_readout: Correction | None,
    sums: sparse.csr_matrix | None,
) -> list[tuple[Round, int]]:
    """If the circuit measures other checks than the algorithm's, `sums` gives each of its own as a sum of those."""
    effects = algorithm.effects_of(checks, observables)
    noisy, readout = (_Correction(algorithm, count, effects, bool(last)) for last, count in enumerate(iterations))
    corrections: list[Correction] = [noisy, other_readout or readout]
    if sums is not None:
        corrections, check_of = [_Rebased(one, sums) for one in corrections], check_of + sums.shape[0]
    make_round = RoundMaker(timeline)
    return [
        make_round(index, check_of[timeline.detectors_of(index)], corrections[index == timeline.num_rounds - 1])
        for index in range(timeline.num_rounds)
    ]
