"""Interleaved schedules of a given depth, as a SAT problem."""

import functools
import itertools
import warnings
from collections.abc import Iterator

import numpy as np
from pysat.solvers import Solver

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.circuits.schedules.view import Rules

MAX_GATES = 3000
SOLVER = "cadical195"
USUAL_EFFORT = {"restarts": 81, "conflicts": 5001, "decisions": 6214, "propagations": 172013}


@functools.cache
def warn_if_solver_differs() -> None:
    """A budget of conflicts frees the answer from the machine's speed, but not from the compiler.

    CaDiCaL scores variables in floating point and sorts unstably. So it gets a fixed problem, and must take the usual
    path through it.
    """
    draws = index_hashes(np.arange(3 * 731, dtype=np.uint64)).reshape(-1, 3)
    clauses = (1 + (draws >> 1) % 170).astype(int) * np.where(draws & 1, 1, -1)
    with Solver(name=SOLVER, bootstrap_with=clauses.tolist()) as solver:
        solver.conf_budget(5000)
        solver.solve_limited()
        if solver.accum_stats() != USUAL_EFFORT:
            warnings.warn(
                "This computer's SAT solver searches in an order of its own, so a code without a stored schedule may "
                "get another one elsewhere. To fix the schedule, save it with `qtanner schedule CODE --out FILE.toml`.",
                stacklevel=2,
            )


def shallowest_layers(rules: Rules, below: int, work: int) -> np.ndarray | None:
    """Bisect on the depth, from the busiest qubit's load to just `below`. `work` is conflicts times gates, a depth."""
    low, best = rules.least_depth, None
    while low < below and rules.num_gates <= MAX_GATES:
        depth = (low + below - 1) // 2
        found = layers_of_depth(rules, depth, work)
        if found is None:
            low = depth + 1
        else:
            best, below = found, int(found.max()) + 1
    return best


def briefest_layers(rules: Rules, below: int, work: int) -> np.ndarray | None:
    """For rounds that overlap: a period under `below`, of which each ancilla spends two steps on reset and reading."""
    for period in range(rules.least_period, below if rules.num_gates <= MAX_GATES else 0):
        if (found := layers_of_depth(rules, period, work, span=period - 2)) is not None:
            return found
    return None


def layers_of_depth(rules: Rules, depth: int, work: int, span: int | None = None) -> np.ndarray | None:
    """The budget counts conflicts, not seconds, so that the answer does not depend on the machine's speed.

    Each check's gates must lie within `span` layers.
    """
    gates = rules.num_gates
    # at[gate][layer]: the gate is in that layer. by[gate][layer]: it is in that layer or an earlier one.
    at, by = (1 + np.arange(2 * gates * depth).reshape(2, -1, depth)).tolist()
    clauses = itertools.chain(_clauses(rules, at, by), _within(rules, span, by) if span else ())
    with Solver(name=SOLVER, bootstrap_with=clauses) as solver:
        solver.conf_budget(max(work // gates * min(gates, 400) // gates, 100))
        if not solver.solve_limited():
            return None
        return (np.array(solver.get_model())[np.array(at) - 1] > 0).argmax(axis=1)


def _within(rules: Rules, span: int, by: list[list[int]]) -> Iterator[list[int]]:
    for gates in rules.of_checks:
        for first, second in itertools.permutations(gates, 2):
            yield from ([-begun, ended] for begun, ended in zip(by[first], by[second][span - 1 :], strict=False))


def _clauses(rules: Rules, at: list[list[int]], by: list[list[int]]) -> Iterator[list[int]]:
    fresh = itertools.count(by[-1][-1] + 1)
    for exactly, at_most in zip(at, by, strict=True):
        yield from ([at_most[-1]], [exactly[0], -at_most[0]], [-exactly[0], at_most[0]])
        for here, by_now, earlier in zip(exactly[1:], at_most[1:], at_most, strict=False):
            yield from ([-here, by_now], [here, -by_now, earlier], [-earlier, by_now], [-earlier, -here])
    for gates in (*rules.of_checks, *rules.of_qubits):
        for first, second in itertools.combinations(gates, 2):
            yield from ([-a, -b] for a, b in zip(at[first], at[second], strict=True))
    for pairs in rules.crossings:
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
