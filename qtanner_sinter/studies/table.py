"""The table of error rates that `qtanner collect` prints."""

from collections.abc import Iterable

import sinter

from qtanner_sinter.basics.text import align
from qtanner_sinter.studies.labels import settings_of, telling_settings
from qtanner_sinter.studies.rates import LIKELIHOOD_FACTOR, error_rate, is_saturated, metadata_of, size_of


def write_rate(stat: sinter.TaskStats, per: str) -> str:
    if stat.shots == stat.discards or (per != "shot" and size_of(stat) is None):
        return "-"
    fit = error_rate(stat, per)
    if stat.errors and is_saturated(stat, per):
        return f"> {fit.low:.1e}"
    return f"{fit.best:.2e} [{fit.low:.1e}, {fit.high:.1e}]" if stat.errors else f"< {fit.high:.1e}"


def rate_table(stats: Iterable[sinter.TaskStats]) -> str:
    stats = list(stats)
    telling = {key for kept in telling_settings(map(settings_of, stats)).values() for key, _ in kept}
    keys = list(dict.fromkeys(key for stat in stats for key in metadata_of(stat) if key in telling))
    keys.sort(key=lambda key: key not in ("code", "circuit"))
    counts = ["shots", *(["discards"] if any(stat.discards for stat in stats) else []), "errors"]
    rows = [[*keys, "decoder", *counts, "per shot", "per round"]]
    for stat in stats:
        labels = [str(metadata_of(stat).get(key, "-")) for key in keys]
        rows.append(
            [
                *labels,
                stat.decoder,
                *(f"{getattr(stat, count):,}" for count in counts),
                *(write_rate(stat, per) for per in ("shot", "round")),
            ]
        )
    note = f"A shot fails if any observable does. Intervals: within a factor of {LIKELIHOOD_FACTOR} in likelihood."
    return f"{align(rows)}\n{note}"
