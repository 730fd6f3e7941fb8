import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qtanner_sinter.decoders.belief.judge import explanation
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from qtanner_sinter.decoders.belief.stages import look_up, swaps
from tests.helpers import random_graph

DOUBT = 200


@given(st.integers(0, 2**32))
def test_the_lightest_pair_and_its_nearest_rival_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    words, effects, graph = random_graph(random, 6, 16)
    index, best, limits = swaps.build_index(graph, True), explanation.allocate(6, 16), look_up.Limits(4, 1200)

    def describe(columns):
        word, effect = (int(np.bitwise_xor.reduce(values[columns])) for values in (words, effects))
        return word, int(graph.weights[columns].sum()), effect

    known = [describe(list(columns)) for size in (1, 2) for columns in itertools.combinations(range(16), size)]
    for word in range(1, 64):
        syndrome = (word >> np.arange(6) & 1).astype(np.uint8)
        least = min((weight for own, weight, _ in known if own == word), default=np.inf)
        is_found = look_up.explain(graph, index, best, syndrome, limits, DOUBT)
        assert is_found == (least <= limits.weight and syndrome.sum() <= limits.events)
        if is_found:
            found = best.columns[: best.tally.blamed]
            *answer, effect = describe(found)
            losses = [weight - least for own, weight, other in known if own == word and other != effect]
            assert answer == [word, least]
            assert (best.margins[found] == min((x for x in losses if x < DOUBT), default=UNRIVALLED)).all()
