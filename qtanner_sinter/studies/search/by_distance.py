"""Search a group's generators and the local codes' permutations for good (k, d)."""

import dataclasses
import functools
from pathlib import Path
from typing import Any, ClassVar

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.basics.errors import whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import TannerStructure, check_size, checks_from_codes
from qtanner_sinter.codes.distance import lightest_logical
from qtanner_sinter.codes.groups.names import draw_generators, read_group
from qtanner_sinter.studies.run.engine import Progress
from qtanner_sinter.studies.search.loop import MOST_CANDIDATES, Search, run_search
from qtanner_sinter.studies.store.checkpoint import Count

_group = functools.cache(read_group)


@dataclasses.dataclass(frozen=True)
class _Space:
    """Candidate number i is a function of these and i alone, so a search can stop and resume anywhere."""

    group: str
    local_a: list[list[int]]
    local_b: list[list[int]]
    symmetric: bool
    seed: int
    distance_trials: int

    def candidate(self, number: int, *, balanced: bool = False) -> Code:
        group, dice = _group(self.group), Dice(self.seed << 40 | number)
        sides = [local_codes.bit_rows(rows, "A local code") for rows in (self.local_a, self.local_b)]
        a, b = (draw_generators(group, rows.shape[1], dice, symmetric=self.symmetric) for rows in sides)
        pairs = [tuple(rows[:, dice.permutation(rows.shape[1])] for _ in range(2)) for rows in sides]
        codes = [(first, first if self.symmetric else second) for first, second in pairs]
        checks = checks_from_codes(*codes) if balanced else checks_from_codes(*codes, variants=1)
        notes = {"group": {"name": self.group, "a": list(map(group.write, a)), "b": list(map(group.write, b))}}
        return Code.from_structure(TannerStructure(group.left_actions(a), group.right_actions(b), checks), notes=notes)


Front = list[tuple[Count, Count, Count]]  # k, distance bound, candidate number.


def _to_beat(front: Front, k: int) -> int:
    return max((distance for other_k, distance, _ in front if other_k >= k), default=0)


def _add(front: Front, entry: tuple[int, int, int]) -> Front:
    if entry[1] <= _to_beat(front, entry[0]):
        return front
    return sorted([other for other in front if other[0] > entry[0] or other[1] > entry[1]] + [entry])


def _try_batch(space: _Space, numbers: range, front: Front) -> Front:
    for number in numbers:
        code = space.candidate(number)
        if code.k:
            witness = lightest_logical(code, space.distance_trials, number, enough=_to_beat(front, code.k))[1]
            front = _add(front, (code.k, len(witness), number))
    return front


@dataclasses.dataclass
class _ByDistance(Search):
    BATCH: ClassVar = 16
    GENERATION: ClassVar = MOST_CANDIDATES  # The front only spares work on candidates that would not join it.

    space: _Space
    front: Front

    def call_for(self, numbers: range) -> Call:
        return Call(f"the search from candidate {numbers.start}", _try_batch, (self.space, numbers, self.front))

    def add(self, result: Front) -> None:
        self.front = functools.reduce(_add, result, self.front)

    def winners(self) -> dict[str, Any]:
        n = _group(self.space.group).order * len(self.space.local_a[0]) * len(self.space.local_b[0])
        return {f"qt-{n}-{k}-{distance}": (distance, number) for k, distance, number in self.front}

    def code_of(self, entry: tuple[int, int]) -> tuple[Code, str]:
        description = f"d ≤ {entry[0]}, from {self.space.distance_trials:,} information sets in each basis."
        return self.space.candidate(entry[1], balanced=True), description

    def status(self) -> str:
        return "best " + ", ".join(f"k={k} d≤{distance}" for k, distance, _ in self.front)


def search_codes(
    *,
    group: str,
    local_a: Any,
    local_b: Any,
    out: PathLike,
    candidates: int = 1000,
    seconds: float | None = None,
    symmetric: bool = False,
    distance_trials: int = 100_000,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Try candidates until there have been `candidates` in all, or for `seconds`, resuming from the folder `out`.

    Returns the recipes of the codes that no other beats in both k and distance bound. With `symmetric`, candidates
    have the paper's form: generating sets closed under inversion, and one local code a side.

    Args:
        group: As in `build_code`.
        local_a: The local code on one side, whose places each candidate shuffles.
        local_b: That on the other.
        out: A folder for the recipes and for `search.json`.
        candidates: How many to try in all, counting earlier runs.
        seconds: Stop this long after the first result.
        symmetric: Keep to the paper's form.
        distance_trials: Information sets a basis, for each bound.
        seed: Repeats a search, on any number of workers.
        workers: How many processes search. By default, one for each core.
        client: A Dask client or a scheduler's address, to work there instead.
        progress: Gets a line of text now and then.

    >>> import qtanner_sinter as qt
    >>> qt.search_codes(group="C6", local_a="shortened-hamming(6)", local_b="11", out="found")  # doctest: +SKIP
    """
    a, b = local_codes.parity_checks(local_a), local_codes.parity_checks(local_b)
    check_size(read_group(group).order * a.shape[1] * b.shape[1])
    trials = whole_number("distance_trials", distance_trials, 1)
    space = _Space(group, a.tolist(), b.tolist(), bool(symmetric), whole_number("seed", seed, 0), trials)
    space.candidate(0)
    return run_search(_ByDistance(space, 0, []), out, candidates, seconds, workers, client, progress)
