"""Lower the potential, one flip inside one local view at a time, until no such flip lowers it."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import is_zero, lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.codes.dual_tensor import DualTensor, decompose
from qtanner_sinter.decoders.paper.potential.views import Views

MEMO_BITS = 18
SIZE_COST = 256  # Costs are in this many parts of a unit of potential. A flipped qubit adds one part, to break ties.


class Tables(NamedTuple):
    views: Views
    codes: tuple[DualTensor, DualTensor, DualTensor, DualTensor]
    qubits: np.ndarray  # [class, vertex, position]
    vertices: np.ndarray  # [qubit, class]
    first_checks: tuple[int, int]
    check_counts: tuple[int, int]
    local: np.ndarray  # The syndrome at each vertex with checks.
    paths: np.ndarray  # [two buffers, place]: state, cost, and the positions flipped by each side's groups.
    places: np.ndarray  # Of each state among the newer paths, plus 1.
    minima: np.ndarray  # Hashes of syndromes that are known to be local minima.


@kernel
def _weight(tables: Tables, vertex: int, change: int) -> int:
    return tables.views.weights[np.int64(vertex >= tables.qubits.shape[1]), tables.local[vertex] ^ change]


@kernel
def _best_qubit(tables: Tables) -> tuple[int, int]:
    """The view and the word of the single flip that gains most. It must gain at one of its two vertices."""
    order, most, best = tables.qubits.shape[1], 0, (0, 0)
    for vertex in range(2 * order):
        if tables.local[vertex]:
            side = np.int64(vertex >= order)
            for position in range(tables.qubits.shape[2]):
                gain = _weight(tables, vertex, 0) - _weight(tables, vertex, tables.views.syndromes[side, position])
                if gain > 0:
                    other = (1 - side) * order + tables.vertices[
                        tables.qubits[1 + side, vertex - side * order, position], 2 - side
                    ]
                    gain += _weight(tables, other, 0) - _weight(
                        tables, other, tables.views.syndromes[1 - side, position]
                    )
                    if gain > most:
                        most, best = gain, (order + vertex, 1 << position)
    return best


@kernel
def _extend(tables: Tables, group: int, count: int, bar: int) -> int:
    """Add to the paths each option of a group that keeps their cost under `bar`. Returns how many there are then."""
    views, paths, places, vertex = tables.views, tables.paths, tables.places, tables.views.neighbours[group]
    side, is_quiet, now, total = (
        np.int64(vertex >= tables.qubits.shape[1]),
        tables.local[vertex] == 0,
        _weight(tables, vertex, 0),
        0,
    )
    for old in range(count):
        for option in range(views.option_starts[group] - 1, views.option_stops[group]):
            state, cost, flipped = paths[0, old, 0], paths[0, old, 1], 0
            if option >= views.option_starts[group]:
                state, flipped = state ^ views.options[option, 0], views.options[option, 2]
                cost += SIZE_COST * (_weight(tables, vertex, views.options[option, 1]) - now) + popcount(flipped)
                if is_quiet and cost >= bar:
                    break  # At a quiet vertex, the options come in order of cost.
            if cost < bar and (not places[state] or cost < paths[1, places[state] - 1, 1]):
                if not places[state]:
                    total += 1
                    places[state] = total
                new = places[state] - 1
                paths[1, new, 0], paths[1, new, 1] = state, cost
                paths[1, new, 2 + side], paths[1, new, 3 - side] = (
                    paths[0, old, 2 + side] | flipped,
                    paths[0, old, 3 - side],
                )
    for new in range(total):
        places[paths[1, new, 0]] = 0
        for field in range(4):
            paths[0, new, field] = paths[1, new, field]
    return total


@kernel
def _best_in_view(tables: Tables, view: int, bar: int) -> tuple[int, int]:
    """The cost and the word of the best flip in a view, if it costs less than `bar`; else `bar` and zero.

    Only vertices with a syndrome can gain, so they go first. A path that all their gain could not save is dropped.
    """
    views, paths, order = tables.views, tables.paths, tables.qubits.shape[1]
    home, groups = view // order, range(views.group_starts[view], views.group_starts[view + 1])
    has_checks = home == 1 or home == 2
    hope = _weight(tables, view - order, 0) if has_checks else 0
    for group in groups:
        hope += _weight(tables, views.neighbours[group], 0)
    if -SIZE_COST * hope >= bar:
        return bar, 0
    count, word = 1, 0
    for field in range(4):
        paths[0, 0, field] = 0
    for quiet in range(2):
        for group in groups:
            if count and (tables.local[views.neighbours[group]] == 0) == quiet:
                hope -= _weight(tables, views.neighbours[group], 0)
                count = _extend(tables, group, count, bar + SIZE_COST * hope)
    for path in range(count):
        state, cost, rows, columns = paths[0, path, 0], paths[0, path, 1], paths[0, path, 2], paths[0, path, 3]
        if has_checks:
            cost += SIZE_COST * (_weight(tables, view - order, views.own_syndromes[home - 1, state]) - hope)
        if cost < bar and (has_checks or state == 0):
            bar, word = cost, rows | columns
            if not has_checks:
                # Class 01 sees the rows of a 00 view, and the columns of a 11 view. Adding columns of C_A to the
                # flip that the columns chose changes no column's syndrome, and gives each row its own.
                code = tables.codes[home]
                word = (columns if home == 0 else rows) ^ decompose(code, rows ^ columns, 1, 1, code.unique_cost)[0]
    return bar, word


@kernel
def step(tables: Tables) -> tuple[int, int]:
    """The view and the word of the next flip: the best single qubit, or else the best flip of any view, or else 0."""
    view, word = _best_qubit(tables)
    key = 0
    for vertex in range(0 if word else len(tables.local)):
        if tables.local[vertex]:
            key = (key ^ key >> 29 ^ (tables.local[vertex] << 32 | vertex)) * 0x2545F4914F6CDD1D
    slot = key >> 64 - MEMO_BITS & (1 << MEMO_BITS) - 1
    if key and tables.minima[slot] != key:
        bar = -SIZE_COST // 4  # A gain of 1, less the ties' share.
        for candidate in range(len(tables.views.group_starts) - 1):
            bar, better = _best_in_view(tables, candidate, bar)
            if better:
                view, word = candidate, better
        if not word:
            tables.minima[slot] = key
    return view, word


@kernel
def load(tables: Tables, syndrome: np.ndarray) -> None:
    order = tables.qubits.shape[1]
    for side in range(2):
        count = tables.check_counts[side]
        for vertex in range(order):
            first, local = np.uint64(tables.first_checks[side] + vertex * count), 0
            for check in range(count):
                local |= (syndrome[first + np.uint64(check)] != 0) << check
            tables.local[side * order + vertex] = local


@kernel
def flip(tables: Tables, view: int, position: int) -> int:
    """Returns the qubit."""
    order = tables.qubits.shape[1]
    qubit = tables.qubits[view // order, view % order, position]
    for side in range(2):
        tables.local[side * order + tables.vertices[qubit, 1 + side]] ^= tables.views.syndromes[side, position]
    return qubit


@jit
def correct(
    tables: Tables,
    check_starts: np.ndarray,
    checks: np.ndarray,
    flips: np.ndarray,
    state: np.ndarray,
    frame: np.ndarray,
) -> np.ndarray:
    cleared = np.ones(len(state), np.bool_)
    for shot in range(len(state)):
        if is_zero(state, shot):
            continue
        load(tables, state[shot])
        view, word = step(tables)
        while word:
            while word:
                qubit, word = flip(tables, view, lowest_bit(word)), word & word - 1
                for entry in range(check_starts[qubit], check_starts[qubit + 1]):
                    state[shot, checks[entry]] ^= 1
                for byte in range(frame.shape[1]):
                    frame[shot, byte] ^= flips[qubit, byte]
            view, word = step(tables)
        cleared[shot] = is_zero(state, shot)
    return cleared
