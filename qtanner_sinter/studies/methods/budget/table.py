"""A budget in words and rows."""

import math

import sinter

from qtanner_sinter.studies.methods.budget.intervals import CONFIDENCE, LEAST_SHOTS
from qtanner_sinter.studies.methods.budget.result import STANDS_OUT, Sensitivities
from qtanner_sinter.studies.show.formats import Table, printable

LISTED_QUBITS, LISTED_LAYERS = 5, 40
LONGEST_NAME = 30
INTERVALS = f"The intervals of each view hold together, with {100 * CONFIDENCE:g} % confidence."


def counts_of(budget: Sensitivities) -> str:
    discards = f", of which {budget.discards:,} were discarded" * bool(budget.discards)
    return f"{budget.errors:,} errors in {budget.shots:,} shots{discards}"


def table_of(budget: Sensitivities) -> Table:
    rows = [["view", "name", "faults a shot", "sensitivity", "share"]]
    rows.append(["total", "", f"{sum(part.faults for part in budget.kinds.values()):.3g}", write_fit(budget.total), ""])
    notes = [f"A sensitivity is d ln P / d ln p, with the decoder held fixed. {INTERVALS}"]
    if math.isnan(budget.total.best):
        few = "failed" if budget.errors < LEAST_SHOTS else "passed"
        fix = "Allow more shots, or raise the noise." if few == "failed" else "Use less noise or fewer rounds."
        rows += [
            ["kind", printable(kind)[:LONGEST_NAME], f"{part.faults:.3g}", "not known", "not known"]
            for kind, part in budget.kinds.items()
        ]
        notes = [f"Fewer than {LEAST_SHOTS} shots {few}, which is too few for a budget."]
        return Table(rows, notes, heading_of(budget), numbers=3, advice=[fix])
    outliers = budget.outliers
    most = {"kind": len(budget.kinds), "layer": LISTED_LAYERS, "qubit": max(LISTED_QUBITS, len(outliers))}
    for view, parts in budget.views.items():
        ranks = {name: (name in outliers, part.sensitivity.best) for name, part in parts.items()}
        largest = sorted(ranks, key=ranks.__getitem__, reverse=True)[: most[view]]
        for name in largest if view == "qubit" else [name for name in parts if name in largest]:
            part = parts[name]
            rows.append(
                [
                    view,
                    printable(name)[:LONGEST_NAME],
                    f"{part.faults:.3g}",
                    write_fit(part.sensitivity),
                    _percent(part.share),
                ]
            )
        if len(largest) < len(parts):
            notes.append(f"Of {len(parts):,} {view}s, the {len(largest)} largest are listed.")
    if any(math.isnan(part.share.best) for parts in budget.views.values() for part in parts.values()):
        notes.append("A share is not known while the total may be 0 or less.")
    if outliers:
        notes.append(f"Qubits with over {STANDS_OUT} times the mean share: {', '.join(map(str, outliers))}.")
    elif budget.qubits:
        notes.append(f"No qubit is shown to have over {STANDS_OUT} times the mean share.")
    return Table(rows, notes, heading_of(budget), numbers=3)


def heading_of(budget: Sensitivities) -> str:
    rate, heading = budget.rate, f"{printable(budget.label)}\n{counts_of(budget)}"
    if budget.shots == budget.discards:
        return f"{heading}."
    value = f"{rate.best:.2e} [{rate.low:.1e}, {rate.high:.1e}]" if budget.errors else f"below {rate.high:.1e}"
    return f"{heading}: {value} a {'kept ' * bool(budget.discards)}shot. Seed {budget.seed}."


def write_fit(fit: sinter.Fit, scale: int = 1, least_digits: int = 2, unit: str = "") -> str:
    """The ends are rounded outwards, to digits that show the interval's width."""
    if math.isnan(fit.best):
        return "not known"
    width = scale * (fit.high - fit.low)
    digits = min(max(least_digits, 1 - math.floor(math.log10(width))), 6) if width else least_digits
    low, high = math.floor(fit.low * scale * 10**digits), math.ceil(fit.high * scale * 10**digits)
    return f"{scale * fit.best:z.{digits}f}{unit} [{low / 10**digits:.{digits}f}, {high / 10**digits:.{digits}f}]"


def _percent(fit: sinter.Fit) -> str:
    return write_fit(fit, 100, 0, " %")
