"""Which layers of a circuit are the same layer of different rounds.

Rounds are found from the operations, and not from loops: a first round is often written out, and a loop may hold many.
"""

import bisect
import collections
import itertools
from collections.abc import Hashable, Sequence

from qtanner_sinter.studies.methods.budget.steps import CHORES, Layer, acts, places_of


def pooled_names(layers: list[Layer]) -> list[str]:
    """A name for each layer, like "3: CX": the TICKs before the first layer that it pools with, and the operations."""
    numbers: dict[Hashable, int] = {}
    step_ids = {
        step: numbers.setdefault((step.name, *places_of(step)), len(numbers))
        for step in dict.fromkeys(itertools.chain(*layers))
        if acts(step)
    }
    contents = [tuple(step_ids[step] for step in layer if step in step_ids) for layer in layers]
    readings = [[step_ids[step] for step in layer if step in step_ids and step.measures] for layer in layers]
    names: dict[Hashable, str] = {}
    return [
        names.setdefault(place, f"{tick}: {_operations(layer)}")
        for tick, (layer, place) in enumerate(zip(layers, _places(contents, _round_ends(readings)), strict=True))
    ]


def _operations(layer: Layer) -> str:
    names = (one.tag if one.name == "I" and one.tag in CHORES else one.name for one in layer if acts(one))
    return " ".join(dict.fromkeys(names)) or "wait"


def _round_ends(readings: list[list[int]]) -> list[int]:
    """The layers that hold the measurement which recurs most."""
    counts = collections.Counter(reading for layer in readings for reading in dict.fromkeys(layer))
    return [tick for reading, _ in counts.most_common(1) for tick, layer in enumerate(readings) if reading in layer]


def _places(contents: list[tuple[int, ...]], ends: list[int]) -> Sequence[Hashable]:
    """Equal for layers that pool. A round may do the same thing twice, so the operations alone do not tell."""
    rounds = collections.Counter(tuple(contents[start + 1 : end + 1]) for start, end in itertools.pairwise(ends))
    if not rounds:
        return range(len(contents))
    usual = max(rounds, key=lambda one: (rounds[one], len(one)))
    positions = collections.defaultdict(list)
    for position, content in enumerate(usual):
        positions[content].append(position)
    places: list[Hashable] = []
    expected, restarts = max(len(usual) - 1 - ends[0], 0), set(ends)
    for tick, content in enumerate(contents):
        if options := positions.get(content):
            position = options[bisect.bisect_left(options, expected) % len(options)]
            expected = position + 1
        places.append(position if options else content)
        expected = 0 if tick in restarts else expected
    return places
