"""The table of decoders that shared their shots."""

from collections.abc import Callable, Sequence

import sinter

from qtanner_sinter.studies.analyse.comparisons import LEVEL, Comparison
from qtanner_sinter.studies.analyse.labels import settings_of, split_settings, write_settings
from qtanner_sinter.studies.show.formats import Table
from qtanner_sinter.studies.store.pairs import OF_THE_DECODER, member_name

LEAST_P_VALUE = 1e-99


def pair_table(pairs: Sequence[Comparison]) -> Table:
    settings = [settings_of(pair.first, "decoder", *OF_THE_DECODER) for pair in pairs]
    shared, apart = split_settings(settings)
    name_of = _namer(pairs)
    discards = ["discards"] * any(pair.discards for pair in pairs)
    keys = list(dict.fromkeys(key for items in apart.values() for key, _ in items))
    counts = ["shots", *discards, "both", "only_first", "only_second"]
    header = ["A", "B", "fails less", "shots", *discards, "both fail", "only A", "only B", "p-value"]
    rows = [[*keys, *header]]
    for pair, setting in zip(pairs, settings, strict=True):
        names = name_of(pair.first), name_of(pair.second)
        verdict = "cannot tell" if not pair.better else "A" if pair.only_first < pair.only_second else "B"
        numbers = [f"{getattr(pair, count):,}" for count in counts]
        rows.append(
            [
                *(dict(apart[setting]).get(key, "-") for key in keys),
                *names,
                verdict,
                *numbers,
                _write_p_value(pair.p_value),
            ]
        )
    together = f", over all {len(pairs)} pairs together" * (len(pairs) > 1)
    notes = [
        f"The p-value is McNemar's, exact and two-sided. A winner is named at the {100 * LEVEL:g} % level{together}."
    ]
    notes += ["A shot that either decoder discards counts for neither."] * bool(discards)
    heading = f"On the same shots{f' ({write_settings(shared)})' * bool(shared)}:"
    return Table(rows, notes, heading, numbers=len(header) - 2, settings=len(keys) + 2)


def pair_columns(pairs: Sequence[Comparison]) -> dict[str, dict[str, object]]:
    """For a table with a row for each task: by column, the cell of each `strong_id`."""
    columns: dict[str, dict[str, object]] = {}
    name_of = _namer(pairs)
    for pair in pairs:
        for own, other, alone in (
            (pair.first, pair.second, pair.only_first),
            (pair.second, pair.first, pair.only_second),
        ):
            cells = {"shots": pair.shots - pair.discards, "both": pair.both, "alone": alone}
            for column, cell in (cells | {"p_value": float(f"{pair.p_value:.6g}")}).items():
                columns.setdefault(f"{column}_vs_{name_of(other)}", {})[own.strong_id] = cell
    return columns


def _namer(pairs: Sequence[Comparison]) -> Callable[[sinter.TaskStats], str]:
    """Names have their revisions only where one decoder has several."""
    members = {(stat.decoder, member_name(stat)) for pair in pairs for stat in (pair.first, pair.second)}
    return member_name if len(dict(members)) < len(members) else lambda stat: stat.decoder


def _write_p_value(p_value: float) -> str:
    if p_value < LEAST_P_VALUE:
        return f"< {LEAST_P_VALUE:.1e}"
    return f"{p_value:.1e}" if p_value < 0.001 else f"{p_value:.2g}"
