"""X checks, then Z checks, each in as few layers as its greatest degree allows. Valid for any CSS code."""

import itertools

import numpy as np
from scipy import sparse

from qtanner_sinter.codes.code import Code, StoredSchedule, supports
from qtanner_sinter.codes.complex import SECTOR_CLASSES, TannerStructure


def colouring_schedule(code: Code) -> StoredSchedule:
    return dict(zip("xz", _x_then_z(code.hx, code.hz), strict=True))


def local_colouring_schedule(structure: TannerStructure) -> StoredSchedule:
    """The same depth, but alike at every vertex."""
    words, pairs = structure.words, SECTOR_CLASSES.values()
    sectors = _x_then_z(*(sparse.csr_matrix(np.vstack([words[name] for name in pair])) for pair in pairs))
    schedule = {}
    for (first, second), rows in zip(pairs, sectors, strict=True):
        schedule[first], schedule[second] = rows[: len(words[first])], rows[len(words[first]) :]
    return dict(sorted(schedule.items()))


def _x_then_z(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> tuple[list[list[int]], list[list[int]]]:
    x = _colour_edges(hx)
    offset = max(itertools.chain(*x), default=-1) + 1
    return x, [[offset + layer for layer in row] for row in _colour_edges(hz)]


def _colour_edges(checks: sparse.csr_matrix) -> list[list[int]]:
    """König's proof: to free a colour at a qubit, swap two colours along the path that alternates them."""
    rows, offset = supports(checks), checks.shape[0]
    partner: list[dict[int, int]] = [{} for _ in range(sum(checks.shape))]
    for check, qubits in enumerate(rows):
        for qubit in qubits:
            ends = check, offset + qubit
            wanted, spare = (next(c for c in itertools.count() if c not in partner[end]) for end in ends)
            node: int | None = ends[1] if wanted in partner[ends[1]] else None
            leave, other = wanted, spare
            while node is not None:
                onward, back = partner[node].pop(leave, None), partner[node].pop(other, None)
                partner[node].update({c: end for c, end in ((other, onward), (leave, back)) if end is not None})
                node, leave, other = onward, other, leave
            partner[ends[0]][wanted], partner[ends[1]][wanted] = ends[1], ends[0]
    return [sorted(partner[check], key=partner[check].__getitem__) for check in range(offset)]
