"""Have each table and figure say what made it, and what made its counts."""

from collections.abc import Iterable

from qtanner_sinter.basics.provenance import provenance_line
from qtanner_sinter.studies.methods.rare.result import RateEstimate
from qtanner_sinter.studies.store.origins import origins_of

MOST_ORIGINS = 20


def credits_for(rows: Iterable[object] = ()) -> list[str]:
    rows = list(rows)
    estimated = sorted({origin for row in rows if isinstance(row, RateEstimate) for origin in row.origins})
    origins = [*(f"Counts by {one}" for one in origins_of(rows)), *(f"Estimates by {one}" for one in estimated)]
    lines = [f"Made by {provenance_line()}", *origins[:MOST_ORIGINS]]
    return lines + [f"Counts by {len(origins) - MOST_ORIGINS:,} more commands"] * (len(origins) > MOST_ORIGINS)
