"""A ranking in words: its heading, its table, and what follows from it."""

import itertools
import math
from collections.abc import Iterator, Sequence

import sinter

from qtanner_sinter.studies.analyse.rates import ALL_UNITS
from qtanner_sinter.studies.methods.ranking.entries import UNKNOWN, Entry
from qtanner_sinter.studies.methods.ranking.families import Family
from qtanner_sinter.studies.methods.ranking.result import Standings
from qtanner_sinter.studies.show.formats import Table, printable
from qtanner_sinter.studies.show.table import NOTES, write_range

MOST_NAMED, LONGEST_NAME = 6, 28


def conditions_of(ranking: Standings) -> str:
    settings = ranking.settings
    strengths = "".join(f", {key} = {settings[key]:g}" for key in ("p", "q") if key in settings)
    bases = "X and Z, added" if settings["basis"] == "XZ" else f"{settings['basis']} only"
    length = f"program {settings['program']}" if "program" in settings else f"{settings['rounds']} rounds"
    return printable(f"{settings['noise']} noise{strengths}; {settings['decoder']}; {length}; {bases}")


def heading_of(ranking: Standings) -> str:
    target = f" The target is {ranking.target:g} in that unit." if ranking.target is not None else ""
    return f"Failures {ALL_UNITS[ranking.per]}: {conditions_of(ranking)}.{target}"


def spans(numbers: Sequence[int]) -> str:
    """
    >>> spans([1, 2, 3, 5, 7, 8])
    '1-3, 5, 7-8'
    """
    runs = ([n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def untold_rows(ranking: Standings, entry: Entry) -> str:
    rows = enumerate(ranking.entries, 1)
    return spans([row for row, other in rows if other is not entry and not entry.can_be_told_from(other)])


def in_order(ranking: Standings, sort: str | None = None) -> list[tuple[int, Entry]]:
    """Each entry keeps the row number that its rate gives it."""
    by_qubits = (sort or ranking.sort) == "qubits"
    return sorted(enumerate(ranking.entries, 1), key=lambda pair: pair[1].qubits_per_logical * by_qubits)


def table_of(ranking: Standings) -> Table:
    targets = [] if ranking.target is None else [ranking.target]
    header = ["row", "code", "k", "circuit", "qubits", "per logical"]
    header.append("rate [range]")
    rows = [[*header, *["meets target"] * len(targets), "cannot tell from rows"]]
    for row, entry in in_order(ranking):
        circuit = entry.circuit + " (?)" * bool(entry.close_rivals)
        sizes = [f"{entry.qubits:,}", f"{entry.qubits_per_logical:.1f}"]
        rate = write_range(entry.rate)
        verdicts = [*map(entry.meets, targets), untold_rows(ranking, entry) or "-"]
        rows.append([str(row), printable(entry.code)[:LONGEST_NAME], str(entry.k), circuit, *sizes, rate, *verdicts])
    spare = ["qubits", "k", "cannot tell from rows", "circuit", "meets target"]
    return Table(rows, _notes(ranking), heading_of(ranking), len(rows[0]) - 5, spare=spare)


def _notes(ranking: Standings) -> list[str]:
    notes = [*_answer(ranking), *(_write_family(family) for family in ranking.families), *ranking.cautions]
    notes.append(NOTES["range"])
    notes.append("Rows are in order of their high ends. Where two ranges overlap, either code may be the better.")
    if any(entry.close_rivals for entry in ranking.entries):
        notes.append("(?): ancillas could not be told from morphing, which takes fewer qubits.")
    for reason, codes in sinter.group_by(ranking.left_out, key=ranking.left_out.__getitem__).items():
        notes.append(f"Left out: {', '.join(codes)} ({reason.rstrip('.')}).")
    return list(map(printable, notes))


def _answer(ranking: Standings) -> Iterator[str]:
    if ranking.target is None:
        return
    winner = ranking.cheapest
    limit = winner.qubits_per_logical if winner else math.inf
    open_ones = [
        entry.code
        for _, entry in in_order(ranking, "qubits")
        if entry.meets(ranking.target) == UNKNOWN and entry.qubits_per_logical < limit
    ]
    named = ", ".join(open_ones[:MOST_NAMED]) + f" and {len(open_ones) - MOST_NAMED} more" * (
        len(open_ones) > MOST_NAMED
    )
    if winner:
        yield (
            f"Of the codes that meet the target, {winner.code} takes the fewest qubits per logical qubit: {limit:.1f}."
            + f" Cheaper, but cannot tell: {named}." * bool(open_ones)
        )
    elif open_ones:
        yield f"No code is known to meet the target. Cannot tell, the cheapest first: {named}."
    else:
        yield "No code meets the target."


def _write_family(family: Family) -> str:
    def size(value: float) -> str:
        return f"{value:,.0f}" if math.isfinite(value) else "no limit"

    def with_range(fit: sinter.Fit) -> str:
        return f"{size(fit.best)} [{size(fit.low)}, {size(fit.high)}]"

    def times(value: float) -> str:
        return f"{float(f'{value:.2g}'):g}"

    factor, needed = family.suppression, family.distance
    text = (
        f"Family {family.name}, extrapolated from {len(family.members)} codes, {family.members[0]} to "
        f"{family.members[-1]}: each 2 of distance divide the rate by {times(factor.best)} [{times(factor.low)}, "
        f"{times(factor.high)}]."
    )
    if needed is None:
        return text
    if math.isinf(needed.best):
        least = f", and none below distance {size(needed.low)}" if math.isfinite(needed.low) else ""
        return f"{text} No size is likely to meet the target{least}."
    qubits = f", or about {with_range(family.qubits)} qubits" if family.qubits else ""
    return f"{text} The target needs distance {with_range(needed)}{qubits}."
