"""Choose the measurements of a program that a plain readout of their blocks can give."""

import collections
from collections.abc import Iterator

from qtanner_sinter.circuits.builder import MEASUREMENTS
from qtanner_sinter.circuits.logical.program import Line, Program, Repeat, lines_of
from qtanner_sinter.circuits.logical.surgery.product import basis_of, by_block


def with_readouts(program: Program, k: int) -> Program:
    """A READ stays one if no later round needs its blocks, and it is all Zs or all Xs on each. Otherwise it is an MPP.

    The readouts wait for the next round, loop or feedback, so that the surgeries before that still have their blocks.
    """
    runs: list[list[Line] | Repeat] = [[]]
    for item in program:
        if isinstance(item, Repeat) or item.gate == "TICK" or (item.gate == "PAULI" and item.targets):
            runs += [item if isinstance(item, Repeat) else [item], []]
        elif isinstance(runs[-1], list):
            runs[-1].append(item)
    busy: set[int] = set()
    done: list[Program] = []
    for run in reversed(runs):
        done.append([run] if isinstance(run, Repeat) else list(_read_out(run, busy, k)))
        busy |= {block for line in lines_of(done[-1]) if line.gate in ("MPP", "READ") for block in line.targets}
    return [item for run in reversed(done) for item in run]


def _read_out(run: list[Line], busy: set[int], k: int) -> Iterator[Line]:
    def needs(line: Line) -> dict[int, str | None]:
        return {block: None if block in busy else basis_of(part) for block, part in by_block(line.product, k).items()}

    wanted = [needs(line) for line in run if line.gate == "READ"]
    votes = collections.Counter(pair for one in wanted if all(one.values()) for pair in one.items())
    bases = dict(pair for pair, _ in reversed(votes.most_common()))
    run = [
        one._replace(gate="MPP") if one.gate == "READ" and not needs(one).items() <= bases.items() else one
        for one in run
    ]
    yield from (line for line in run if line.gate != "OBSERVABLE_INCLUDE")
    for block in sorted({block for line in run if line.gate == "READ" for block in line.targets}):
        yield Line(run[-1].number, MEASUREMENTS[bases[block] or ""], (block,), has_result=False)
    later = 0
    for line in reversed(run):
        later += line.gate in ("MPP", "READ")
        if line.gate == "OBSERVABLE_INCLUDE":
            yield line._replace(targets=tuple(target - later for target in line.targets))
