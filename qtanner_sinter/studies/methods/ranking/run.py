"""Rank codes from Python."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.define.study import given
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.ranking.contest import Rules, contests_of
from qtanner_sinter.studies.methods.ranking.report import Ranking
from qtanner_sinter.studies.methods.rare.estimate import open_estimator
from qtanner_sinter.studies.run.engine import Progress
from qtanner_sinter.studies.show.report import Reports

Codes = Iterable[Code | PathLike] | Code | PathLike | None
DEFAULT_SECONDS = 30


def rank_codes(codes: Codes = None, **options: Any) -> Ranking:
    """Rank codes by the extrapolated rate of a memory, each in its best circuit. It takes the options of `rankings`.

    >>> import qtanner_sinter as qt
    >>> ranking = qt.rank_codes(["surface-3", "surface-5"], p=1e-3, rounds=2, target=1e-2, decodes=2000, seed=1)
    >>> [entry.code for entry in ranking.entries], ranking.cheapest.code
    (['surface-5', 'surface-3'], 'surface-3')
    """
    return rankings(codes, **options, most=1)[0]


def rankings(
    codes: Codes = None,
    *,
    max_qubits: int | None = None,
    target: float | None = None,
    per: str | None = None,
    family: bool = False,
    decoder: Any = None,
    seconds: float | None = None,
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    each: Callable[[Ranking], None] | None = None,
    most: int | None = None,
    **options: Any,
) -> Reports:
    """A `Ranking` for each noise, p and decoder. The list prints as tables, and has `plot()` and `save(path)`.

    Args:
        codes: Codes, names or paths. By default, the catalog and the surface codes.
        max_qubits: The most physical qubits of one block, with its ancillas. For the catalog, the default is 600.
        target: The rate to meet, in the unit `per`.
        per: "qubit-step", "qubit-round" or, for a device, "qubit-second". By default it is the last for a device that
            gives its seconds, the first for a model in which waiting has noise, and otherwise a round.
        family: Whether to take the codes as one family, whatever their names.
        decoder: As a `Study`'s `decoders`. The default is "qtanner-full".
        seconds: For each code, after set-up. The default is 30. A trial takes two thirds as much again.
        decodes: About how many shots to decode for each code, instead. With a `seed`, the result then repeats.
        seed: As in `estimate_rate`, as are `workers`, `client`, `out` and `progress`.
        each: Gets every ranking as it ends.
        most: It refuses to make more rankings than this.
        **options: A `Study`'s, such as `p`, `noise`, `rounds` or `program`. With both bases, their rates are added.
            `extraction`, `overlap` and `reset` are chosen for each code unless they are given.
    """
    limits, rules = Limits.of_work(seconds, decodes, DEFAULT_SECONDS), Rules(max_qubits, target, per, family)
    options = {"decoders": "qtanner-full"} | given(decoders=decoder) | given(**options)
    contests = contests_of([codes] if isinstance(codes, (Code, str, os.PathLike)) else codes, rules, options)
    if len(contests) > (most or len(contests)):
        raise InputError(
            f"These options make {len(contests)} rankings, and there is room for up to {most}. Rank once for each "
            "noise, p and decoder."
        )
    found = Reports()
    with open_estimator([contest.study for contest in contests], workers, client, out, progress) as estimator:
        estimator.blames = False
        for contest in contests:
            found.append(contest.run(estimator, limits, seed))
            if each:
                each(found[-1])
    return found
