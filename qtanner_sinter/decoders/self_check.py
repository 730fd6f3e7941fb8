"""Warn at set-up where a per-round decoder does not suit a DEM."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.decoders.compiled import CompiledDecoder
from qtanner_sinter.decoders.plan import Round, plain_plan
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.sectors import restrict
from qtanner_sinter.dem.timeline import Timeline

MOST_FAULTS, MOST_BITS = 1024, 1 << 28
SOURCES = 8


def check_single_faults(
    name: str, better: str, timeline: Timeline, rounds: list[tuple[Round, int]], whole: Callable[[], CompiledDecoder]
) -> None:
    """Decode a sample of single faults. Those that the `whole` history cannot decode either are the circuit's doing."""
    members = _sample(timeline, rounds)
    faults = timeline.faults.take(members)
    events = np.zeros((len(faults), (len(timeline.rounds) + 7) // 8), np.uint8)
    entries = faults.detectors.tocoo()
    np.bitwise_xor.at(events, (entries.row, entries.col >> 3), (1 << (entries.col & 7)).astype(np.uint8))
    events ^= np.packbits(timeline.expected, bitorder="little")
    expected = np.bitwise_xor.reduce(timeline.expected_observables)
    actual = np.packbits(faults.observables.toarray() ^ expected, axis=1, bitorder="little")

    def fails(decoder: CompiledDecoder, shots: np.ndarray | slice) -> np.ndarray:
        return (decoder.decode_batch(events[shots], bit_packed=True) != actual[shots]).any(axis=1)

    failed = np.flatnonzero(fails(CompiledDecoder(plain_plan(timeline, rounds)), slice(None)))
    if len(failed) and len(failed := failed[~fails(whole(), failed)]):
        warnings.warn(
            f"{name} fails on {len(failed)} of {len(faults)} single faults that were tried, which qtanner-full "
            f"corrects, so its error rate will be far too high. {_cause(timeline, members[failed])} Use {better}.",
            stacklevel=2,
        )


def _sample(timeline: Timeline, rounds: list[tuple[Round, int]]) -> np.ndarray:
    """Alike on every machine, from the rounds that differ from all earlier ones, and from their neighbours."""
    firsts = np.array(list({round_: index for index, (round_, _) in reversed(list(enumerate(rounds)))}.values()))
    members = np.flatnonzero(np.isin(timeline.first, [firsts - 1, firsts]) & (timeline.faults.probabilities > 1e-200))
    most = min(MOST_FAULTS, MOST_BITS // (len(timeline.rounds) + 1))
    return np.sort(members[np.argsort(timeline.faults.effects()[members])[:most]])


def _cause(timeline: Timeline, failed: np.ndarray) -> str:
    reach = int((timeline.last - timeline.first)[failed].max())
    sizes = np.bincount(timeline.rounds[timeline.kept], minlength=timeline.num_rounds)
    if reach > 1:
        return f"Such a fault shows over {reach + 1} rounds."
    if len(set(sizes[1:-1].tolist())) > 1:
        return "Checks come and go from round to round, as in lattice surgery."
    return "In the rounds that it sees at once, such a fault looks like a likelier one, as in a code of low distance."


def check_window_length(timeline: Timeline, window: int, commit: int) -> None:
    """In a surface-like code, a chain of faults that outlasts the uncommitted rounds is cut short."""
    layout, spare = timeline.layout, window - commit
    if timeline.num_rounds <= window or not layout.surface_like.any():
        return
    distance = _graphlike_distance(restrict(layout.faults, layout.sector & layout.surface_like))
    if 2 * spare + 3 < distance < np.inf:
        warnings.warn(
            f"A window of {window} rounds is too short for a surface-like code of distance about {distance:.0f}, and "
            f"will fail more than the code must. Use window={commit + int(distance) // 2}, or pymatching, which is "
            "made for such codes.",
            stacklevel=2,
        )


def _graphlike_distance(faults: Faults) -> float:
    """An upper bound: the shortest of a few loops that flip one of a few observables."""
    faults = faults.take(np.flatnonzero(np.diff(faults.detectors.indptr)))
    used = np.unique(faults.observables.indices)[:SOURCES]
    return min((_shortest_loop(faults, observable) for observable in used), default=np.inf)


def _shortest_loop(faults: Faults, observable: int) -> float:
    matrix, size = faults.detectors, faults.detectors.shape[1] + 1
    flips = faults.observables[:, [observable]].sum(axis=1).astype(np.int64)
    one = matrix.indices[matrix.indptr[:-1]]
    other = np.where(np.diff(matrix.indptr) == 2, matrix.indices[matrix.indptr[1:] - 1], size - 1)
    # Two copies of the graph, which the flips join.
    ends = np.concatenate([one, one + size]), np.concatenate([other + size * flips, other + size * (1 - flips)])
    graph = sparse.csr_matrix((np.ones(2 * len(one)), ends), (2 * size, 2 * size))
    sources = np.append(one[flips == 1][:SOURCES], size - 1)
    lengths = csgraph.dijkstra(graph, directed=False, indices=sources, unweighted=True)
    return float(lengths[np.arange(len(sources)), sources + size].min())
