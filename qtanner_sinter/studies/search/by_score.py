"""Search generators, local codes and the bases of their checks for codes that do well under circuit noise."""

import dataclasses
import math
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.schedules.morphing.screening import nearly_widest
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import check_size
from qtanner_sinter.codes.distance import lightest_logical
from qtanner_sinter.codes.groups.names import read_group
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.soft import FullDecoder, SingleShotDecoder
from qtanner_sinter.studies.run.engine import Progress
from qtanner_sinter.studies.search import breeding, funnel
from qtanner_sinter.studies.search.loop import Search, run_search
from qtanner_sinter.studies.search.score import SCORES, with_morphing_schedule
from qtanner_sinter.studies.store.checkpoint import Count

KEPT = 6
FIRST_BRED = 64  # Until then every candidate is drawn at random, and after that one in four.
DRAWS = 300  # Tries at a candidate that has enough logical qubits.
DISTANCE_TRIALS = 200
DEFAULT_P = {"single-shot": 0.0012, "circuit": 0.004, "morphing": 0.0025}


@dataclasses.dataclass(frozen=True)
class _Space:
    group: str
    local_a: list[breeding.Rows]
    local_b: list[breeding.Rows]
    like: list[dict[str, breeding.Rows]] | None
    min_k: int
    p: float
    seed: int
    rank: str
    revision: int  # Another decoder's scores cannot be compared with these.


class _Entry(NamedTuple):
    score: float
    number: Count
    sides: tuple[breeding.Side, breeding.Side]
    distance: int = 0  # A bound on its morphing circuit's, for that rank.

    @property
    def genome(self) -> breeding.Genome:
        return breeding.Genome(self.sides)


def _fresh(space: _Space, dice: Dice) -> breeding.Genome:
    if space.like:
        return breeding.with_random_generators(space.group, space.like, dice)
    return breeding.draw(space.group, (space.local_a, space.local_b), dice)


def _one_of_the_best(kept: list[breeding.Genome], dice: Dice) -> breeding.Genome:
    return kept[min(dice.below(len(kept)), dice.below(len(kept)))]


def _drawn(space: _Space, number: int, kept: list[breeding.Genome]) -> _Entry | None:
    dice, is_bred = Dice(space.seed << 40 | number), bool(kept) and number >= FIRST_BRED and number % 4 > 0
    for _ in range(DRAWS):
        genome = breeding.mutate(_one_of_the_best(kept, dice), space.group, dice) if is_bred else _fresh(space, dice)
        code = genome.code(space.group)
        if code.k >= space.min_k and genome not in kept:
            # Most candidates have a very light logical operator, which is far cheaper to find than a score.
            too_light = math.isqrt(code.n) // 2 - (space.rank == "circuit")
            if len(lightest_logical(code, DISTANCE_TRIALS, number, enough=too_light)[1]) > too_light:
                return _Entry(math.inf, number, genome.sides)
    return None


def _walked(space: _Space, number: int, kept: list[breeding.Genome]) -> _Entry | None:
    dice = Dice(space.seed << 40 | number)
    start = _one_of_the_best(kept, dice) if kept and number % 2 else _fresh(space, dice)
    found = funnel.walked(start, space.group, space.min_k, dice)
    return _Entry(math.inf, number, found[0].sides, found[1]) if found and found[0] not in kept else None


def _tried(space: _Space, number: int, kept: list[breeding.Genome], widest: int, enough: float) -> _Entry | None:
    """Only a candidate whose distance is about the greatest so far has its failures counted."""
    entry = (_walked if space.rank == "morphing" else _drawn)(space, number, kept)
    if not entry or entry not in nearly_widest([entry, None], [entry.distance, widest]):
        return None
    seed = Dice(space.seed << 40 | number).below(2**53)
    return entry._replace(score=SCORES[space.rank](entry.genome.code(space.group), space.p, seed, enough=enough))


@dataclasses.dataclass
class _ByScore(Search):
    BATCH: ClassVar = 1
    GENERATION: ClassVar = 16

    space: _Space
    best: list[_Entry]  # When this generation began.
    fresh: list[_Entry] = dataclasses.field(default_factory=list)
    start: breeding.Genome | None = None  # For walks, until there are better codes.
    rival: str = ""  # The score to beat, in words.

    def __post_init__(self) -> None:
        self.winners()  # This checks a file's genomes.

    def _leaders(self) -> list[_Entry]:
        entries = self.best + self.fresh
        return sorted(nearly_widest(entries, [entry.distance for entry in entries]), key=lambda one: one[:2])[:KEPT]

    def call_for(self, numbers: range) -> Call:
        kept = [entry.genome for entry in self.best] or ([self.start] if self.start else [])
        widest = max((entry.distance for entry in self.best + self.fresh), default=0)
        # A walk may leave the best behind, so that a worse score counts after all.
        enough = self.best[-1].score if len(self.best) == KEPT and self.space.rank != "morphing" else math.inf
        return Call(f"candidate {numbers.start}", _tried, (self.space, numbers.start, kept, widest, enough))

    def add(self, result: _Entry | None) -> None:
        self.fresh += [result] if result else []
        if self.done % self.GENERATION == 0:
            self.best, self.fresh = self._leaders(), []

    def winners(self) -> dict[str, Any]:
        codes = ((entry, entry.genome.code(self.space.group)) for entry in self._leaders())
        return {f"qt-{code.n}-{code.k}-candidate-{entry.number}": entry for entry, code in codes}

    def code_of(self, entry: _Entry) -> tuple[Code, str]:
        space, code = self.space, entry.genome.code(self.space.group)
        description = f"{space.rank.capitalize()} score {entry.score:.1e} at p = {space.p:g}{self.rival}."
        description += f" Circuit distance at most {entry.distance}." * bool(entry.distance)
        return with_morphing_schedule(code) if space.rank == "morphing" else code, description

    def status(self) -> str:
        return f"best scores {', '.join(f'{entry.score:.1e}' for entry in self._leaders()[:3])}{self.rival}"


def search_single_shot_codes(
    *,
    group: str,
    out: PathLike,
    local_a: Any = None,
    local_b: Any = None,
    like: Code | PathLike | None = None,
    rank: str = "single-shot",
    min_k: int = 1,
    p: float | None = None,
    candidates: int = 200,
    seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> list[Path]:
    """The recipes of the codes on which `qtanner-single-shot` scores best, best first.

    A search favours lucky scores, so confirm a winner with `sustained_rate`.

    Args:
        group: As in `build_code`.
        out: A folder for the recipes and for `search.json`, from which a rerun resumes.
        local_a: A local code, or several to choose from, as in "shortened-hamming(6) | parity(4)".
        local_b: Likewise.
        like: A Tanner code whose local checks every new candidate starts with, in place of `local_a` and `local_b`.
            It is scored too. For "morphing", walks start from it if it is a code on this group.
        rank: "single-shot"; "circuit" to score `qtanner-full` on the real circuit, with overlapping rounds; or
            "morphing" to walk to a great circuit distance first, and score `qtanner-single-shot` on the morphing
            circuit, whose schedule the recipes then hold.
        min_k: The fewest logical qubits that a code may have.
        p: The circuit noise that the score imitates. About half the threshold is best: nearer to it all codes score
            alike, and far below it too few shots fail. By default 0.0012, 0.004 and 0.0025 for the three ranks.
        candidates: How many to score in all, counting earlier runs.
        seconds: Stop this long after the first result.
        seed: Repeats a search, on any number of workers.
        workers: How many processes score. By default, one for each core.
        client: A Dask client or a scheduler's address, to work there instead.
        progress: Gets a line of text now and then.

    >>> import qtanner_sinter as qt
    >>> qt.search_single_shot_codes(group="A4", like="qt-144-12-11", min_k=8, out="found")  # doctest: +SKIP
    """
    if rank not in SCORES:
        raise unknown("rank", rank, SCORES)
    p, revision = (
        DEFAULT_P[rank] if p is None else p,
        (FullDecoder if rank == "circuit" else SingleShotDecoder).revision,
    )
    if (local_a is None, local_b is None) != 2 * (like is not None,):
        raise InputError("Give either both local codes, or a code for the candidates to be like.")
    like = None if like is None else load_code(like)
    if (model := like and like.structure) is None and like:
        raise InputError("The candidates can only be like a four-class Tanner code, and this is a plain CSS code.")
    a, b = ([], []) if model else (_choices(local_a), _choices(local_b))
    lengths = model.view_shape if model else [max(len(rows[0]) for rows in side) for side in (a, b)]
    check_size(read_group(group).order * math.prod(lengths))
    settings = whole_number("min_k", min_k, 1), real_number("p", p, 1e-6, 0.1), whole_number("seed", seed, 0)
    space = _Space(group, a, b, breeding.bases_of(model.checks) if model else None, *settings, rank, revision)
    start = breeding.genome_of(model, group) if model and rank == "morphing" else None
    rival = f", against {SCORES[rank](like, p):.1e} for {like.name}" if like and like.k else ""
    return run_search(_ByScore(space, 0, [], [], start, rival), out, candidates, seconds, workers, client, progress)


def _choices(specs: Any) -> list[breeding.Rows]:
    listed = [spec.strip() for spec in specs.split("|")] if isinstance(specs, str) else [specs]
    return [local_codes.parity_checks(spec).tolist() for spec in listed]
