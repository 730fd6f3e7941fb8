"""Interleaved schedules of a given depth, as a SAT problem."""

import itertools
from collections.abc import Iterator

import numpy as np
from pysat.solvers import Solver

from qtanner_sinter.circuits.schedules.local_view import LocalView
from qtanner_sinter.codes.code import StoredSchedule


def schedule_of_depth(view: LocalView, depth: int, conflicts: int) -> StoredSchedule | None:
    """The budget counts conflicts, not seconds, so that the answer does not depend on the machine's speed."""
    # at[gate][layer]: the gate is in that layer. by[gate][layer]: it is in that layer or an earlier one.
    at, by = (1 + np.arange(2 * len(view.positions) * depth).reshape(2, -1, depth)).tolist()
    with Solver(name="cadical195", bootstrap_with=_clauses(view, at, by)) as solver:
        solver.conf_budget(conflicts)
        if not solver.solve_limited():
            return None
        return view.schedule_of((np.array(solver.get_model())[np.array(at) - 1] > 0).argmax(axis=1))


def _clauses(view: LocalView, at: list[list[int]], by: list[list[int]]) -> Iterator[list[int]]:
    fresh = itertools.count(by[-1][-1] + 1)
    for exactly, at_most in zip(at, by, strict=True):
        yield from ([at_most[-1]], [exactly[0], -at_most[0]], [-exactly[0], at_most[0]])
        for here, by_now, earlier in zip(exactly[1:], at_most[1:], at_most, strict=False):
            yield from ([-here, by_now], [here, -by_now, earlier], [-earlier, by_now], [-earlier, -here])
    for gates in (*view.checks.values(), *view.on_position):
        for first, second in itertools.combinations(gates, 2):
            yield from ([-a, -b] for a, b in zip(at[first], at[second], strict=True))
    for pairs in view.crossings:
        x_first = [next(fresh) for _ in pairs]
        for literal, (x, z) in zip(x_first, pairs, strict=True):
            for sign, early, late in ((literal, by[x], by[z]), (-literal, by[z], by[x])):
                yield [-sign, -late[0]]
                yield from ([-sign, -now, before] for now, before in zip(late[1:], early, strict=False))
        yield from _even(x_first, fresh)


def _even(literals: list[int], fresh: Iterator[int]) -> Iterator[list[int]]:
    while len(literals) > 4:
        partial = next(fresh)
        yield from _even([*literals[:3], partial], fresh)
        literals = [partial, *literals[3:]]
    for signs in itertools.product((1, -1), repeat=len(literals)):
        if signs.count(-1) % 2:
            yield [sign * literal for sign, literal in zip(signs, literals, strict=True)]
