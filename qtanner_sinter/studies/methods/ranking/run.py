"""Rank codes from Python."""

import os
import time
from collections.abc import Callable, Iterable
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.define.study import given
from qtanner_sinter.studies.limits import Limits, checked_seconds
from qtanner_sinter.studies.methods.ranking.contest import Rules, contests_of
from qtanner_sinter.studies.methods.ranking.race import Racing
from qtanner_sinter.studies.methods.ranking.report import Ranking
from qtanner_sinter.studies.methods.rare.estimate import open_estimator
from qtanner_sinter.studies.run.engine import Progress
from qtanner_sinter.studies.show.report import Reports

Codes = Iterable[Code | PathLike] | Code | PathLike | None
DEFAULT_SECONDS = 30


def rank_codes(codes: Codes = None, **options: Any) -> Ranking:
    """Rank codes by the range of a memory's rate, each in its best circuit. It takes the options of `rankings`.

    >>> import qtanner_sinter as qt
    >>> ranking = qt.rank_codes(["surface-3", "surface-5"], p=1e-3, rounds=2, target=1e-2, decodes=20_000, seed=1)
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
    total_seconds: float | None = None,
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
        seconds: For each code on average, after set-up. A code that is settled leaves its time to the others. The
            default is 30, or all that `total_seconds` allow.
        total_seconds: For the whole run, with its set-up.
        decodes: About how many shots to decode for each code, instead. With a `seed`, the result then repeats.
        seed: As in `estimate_rate`, as are `workers`, `client`, `out` and `progress`.
        each: Gets every ranking as it ends.
        most: It refuses to make more rankings than this.
        **options: A `Study`'s, such as `p`, `noise`, `rounds` or `program`. By default X and Z are added.
            `extraction`, `overlap` and `reset` are chosen for each code unless they are given.
    """
    deadline, rules = time.monotonic() + checked_seconds(total_seconds), Rules(max_qubits, target, per, family)
    if total_seconds is not None and decodes is not None:
        raise InputError("Give total_seconds or decodes, not both.")
    Limits.of_work(seconds, decodes, DEFAULT_SECONDS)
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
        for place, contest in enumerate(contests):
            share = max(deadline - time.monotonic(), 0) / (len(contests) - place)
            limits = Limits.of_work(
                seconds, decodes, DEFAULT_SECONDS if total_seconds is None else share / len(contest.codes)
            )
            found.append(Racing(contest, estimator, limits, seed, time.monotonic() + share).run())
            if each:
                each(found[-1])
    return found
