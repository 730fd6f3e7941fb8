"""One sustained rate, in one call."""

import dataclasses
from collections.abc import Callable
from typing import Any

import sinter
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.analyse.points import every_point
from qtanner_sinter.studies.analyse.rates import SUSTAINED, seconds_of
from qtanner_sinter.studies.define.study import Study, given
from qtanner_sinter.studies.experiment import BUILDING, USUAL_DESIGN
from qtanner_sinter.studies.methods.count.collecting import count_study
from qtanner_sinter.studies.methods.count.status import Status
from qtanner_sinter.studies.methods.sustained.fit import SustainedRate
from qtanner_sinter.studies.run.engine import Progress

DEFAULT_ERRORS = [200, 400, 800, 1600]


def sustained_rate(
    code: Code | PathLike | Callable[[int], stim.Circuit],
    decoder: str | sinter.Decoder | None = None,
    *,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> SustainedRate:
    """The failure rate a round of an endless memory, less what its start and its readout add.

    It lengthens the runs until the rate has settled. Check `settled` before you quote it.

    Args:
        code: A code, a catalog name or a recipe's path. Or a function from a number of rounds to your own circuit,
            which gets noise as from `add_noise` if `p` or `noise` is given.
        decoder: A per-round decoder: a name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
            By default it is "qtanner-single-shot" if that suits the circuit, and otherwise "qtanner-window".
        seed: As in `collect`, as are `workers`, `client` and `out`.
        progress: Gets a line of text now and then.
        **options: One value for each of a `Study`'s, such as `p`, `noise`, `extraction` or `seconds`. With both bases
            the rate is their sum, and they share the seconds. With a `program`, a pass of its loop stands for a round.
            `max_errors` is what the longest run collects: by default, enough that `high` < 3 · `low`.

    >>> import qtanner_sinter as qt
    >>> rate = qt.sustained_rate("qt-60-2-8", "qtanner-single-shot", p=2e-3, seed=1)
    >>> 0.002 < rate.low < rate.best < rate.high < 0.02
    True
    """
    options = given(decoders=decoder) | given(**options)
    if not callable(code):
        study = Study(codes=[code], rounds=SUSTAINED, **options)
    elif any(options.get(name, usual) != usual for name, usual in [("basis", "Z"), *USUAL_DESIGN.items()]):
        raise InputError(f"basis, {', '.join(BUILDING)} shape a code's circuit, not a function's. Leave them out.")
    else:
        options = {name: value for name, value in options.items() if name not in ("basis", *BUILDING)}
        if "p" in options or options.get("noise", "uniform") != "uniform":
            options["add_noise"] = True
        else:
            options.pop("noise", None)
        study = Study(circuits=[code], rounds=SUSTAINED, **options)
    bases = 1 if callable(code) else len(study.bases)
    if len(list(study.sustained_tasks())) > bases:
        raise InputError("sustained_rate gives one rate, so each option takes one value. For a sweep, use collect.")
    study = study.but(seconds=study.seconds and study.seconds / bases)
    errors, status = [study.max_errors] if study.sets("max_errors") else DEFAULT_ERRORS, Status(study.limits())
    stats = count_study(study, errors, out, workers, client, progress and (lambda rows: progress(status(rows))), seed)
    point: Any = every_point(stats)[-1]  # With both bases, that is their sum.
    return dataclasses.replace(point.sustained, round_seconds=seconds_of(point.stat) or None)
