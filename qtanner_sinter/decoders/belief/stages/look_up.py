"""Find the lightest explanation of one or two columns, by hash. One round of a small code often needs no more.

Exactly one column of a pair flips any given event. So each column of one event is tried in turn, and its partner is
looked up by what is left of the syndrome's fingerprint.
"""

from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.stages.swaps import NONE, Index, look_up


class Limits(NamedTuple):
    events: int
    weight: int  # A heavier pair is too often beaten by three columns.


@inlined
def explain(graph: Graph, index: Index, best: Explanation, syndrome: np.ndarray, limits: Limits, doubt: int) -> bool:
    """Whether there is one within the limits. If so `best` gets it, with margins below `doubt`, but no residual."""
    events = np.uint32(0)
    for row in range(len(syndrome)):
        events = np.uint32(events + syndrome[row])
    if not 0 < events <= limits.events:
        return False
    key = 0
    shortest: Any = 1 << 62
    for row in range(len(syndrome)):
        mask, degree = -np.int64(syndrome[row]), np.int64(graph.row_starts[row + 1] - graph.row_starts[row])
        key, shortest = key ^ index.row_prints[row] & mask, min(shortest, (degree << 32 | row) & mask | ~mask & 1 << 62)
    row = shortest & 0xFFFFFFFF
    first, stop = np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])
    one: Any = NONE
    least, two, found = limits.weight + 1, NONE, 0
    for entry in range(first, stop):
        if index.light_weights[entry] + index.least_weight >= least + doubt:
            break
        other = look_up(index, key ^ index.light_prints[entry])
        if other != NONE:
            weight, found = index.light_weights[entry] + graph.weights[other], found + 1
            if weight < least:
                least, one, two = weight, np.int64(index.light_first[entry]), other
    alone = look_up(index, key)
    if alone != NONE and graph.weights[alone] <= min(least, limits.weight):
        least, one, two = graph.weights[alone], alone, NONE
    if one == NONE:
        return False
    best.tally.blamed, best.tally.unexplained = 1 + (two != NONE), 0
    for place in range(best.tally.blamed):
        best.columns[place] = two if place else one
        best.margins[best.columns[place]] = UNRIVALLED
    if found + (alone != NONE) > 1:
        _note_rivals(graph, index, best, key, row, alone, least, doubt)
    return True


@inlined
def _note_rivals(
    graph: Graph, index: Index, best: Explanation, key: int, row: int, alone: int, least: int, doubt: int
) -> None:
    """Two explanations of so few columns share none, so a rival that commits something else lowers every margin."""
    blamed, effect, margin = best.columns[: best.tally.blamed], 0, doubt
    for column in blamed:
        effect ^= graph.effects[column]
    if alone != NONE and graph.effects[alone] != effect:
        margin = min(margin, graph.weights[alone] - least)
    for entry in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])):
        if index.light_weights[entry] + index.least_weight >= least + margin:
            break
        other = look_up(index, key ^ index.light_prints[entry])
        if other != NONE and graph.effects[index.light_first[entry]] ^ graph.effects[other] != effect:
            margin = min(margin, index.light_weights[entry] + graph.weights[other] - least)
    for column in blamed:
        best.margins[column] = margin if margin < doubt else UNRIVALLED
