"""What a flip inside each local view can do to the potential, as a trellis.

A view's positions fall into *groups*, by the neighbouring vertex whose checks see them. Flipping some of a group is an
*option*: it changes that vertex's local syndrome, and the *state*, which is the flip's syndrome under the view's own
dual tensor code. At a vertex with checks, the groups are disjoint, and the final state changes the vertex's own
syndrome. At one without, each position is in a row's group and in a column's, and the options of both belong to one
flip exactly if their states cancel.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.decoders.paper.local_tables import LocalTables

MAX_OPTIONS = 1 << 23


class Views(NamedTuple):
    """Views and vertices with checks are numbered by class, then by vertex."""

    group_starts: np.ndarray  # Of each view.
    neighbours: np.ndarray  # Of each group.
    option_starts: np.ndarray
    option_stops: np.ndarray
    options: np.ndarray  # Rows of state, syndrome, flipped positions, and that syndrome's weight, which rises.
    own_syndromes: np.ndarray  # [side, state]
    weights: np.ndarray  # [side, local syndrome]: of its coset leader.
    syndromes: np.ndarray  # [side, position]


def build_views(local: LocalTables) -> Views:
    order, size = local.qubits.shape[1], 1 << max(local.counts)
    weights = np.array(
        [np.pad(np.bitwise_count(leaders), (0, size - len(leaders))) for leaders in local.leaders], np.int8
    )
    own = np.zeros((2, 1 << max(code.syndrome_bits for code in local.codes)), np.int64)
    for side in range(2):
        table = _span(np.column_stack([local.codes[1 + side].syndromes, local.syndromes[side]]))
        own[side, table[:, 0]] = table[:, 1]
    spans: dict[tuple[int, int, bytes], tuple[int, int]] = {}
    tables, groups, starts, count = [], [], [0], 0
    for home, vertex in np.ndindex(4, order):
        for side in (side for side in range(2) if 1 + side != home):
            seen_by = local.vertices[local.qubits[home, vertex], 1 + side]
            for neighbour in np.unique(seen_by):
                positions = np.flatnonzero(seen_by == neighbour)
                if (key := (home, side, positions.tobytes())) not in spans:
                    columns = local.codes[home].syndromes[positions], local.syndromes[side][positions], 1 << positions
                    table = _span(np.column_stack(columns), MAX_OPTIONS - count)[1:]
                    table = np.column_stack([table, weights[side, table[:, 1]]])
                    tables.append(table[np.lexsort((np.bitwise_count(table[:, 2].view(np.uint64)), table[:, 3]))])
                    spans[key], count = (count, count + len(table)), count + len(table)
                groups.append((side * order + neighbour, *spans[key]))
        starts.append(len(groups))
    by_group = (np.ascontiguousarray(column) for column in np.array(groups, np.int64).T)
    return Views(np.array(starts), *by_group, np.vstack(tables), own, weights, np.array(local.syndromes))  # type: ignore[call-arg]


def _span(rows: np.ndarray, most: int = MAX_OPTIONS) -> np.ndarray:
    """One XOR of rows for each distinct value of their first two columns."""
    table, basis = np.zeros((1, rows.shape[1]), np.int64), list[int]()
    for row in rows:
        rest = int(row[0]) << 32 | int(row[1])
        for word in basis:
            rest = min(rest, rest ^ word)
        if rest:
            if 2 * len(table) > most:
                raise InputError(
                    f"qtanner-potential would need over {MAX_OPTIONS:,} table entries for this code, whose local views "
                    "share many qubits. Use a larger group, or qtanner-sequential."
                )
            basis.append(rest)
            table = np.vstack([table, table ^ row])
    return table
