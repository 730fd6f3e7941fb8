"""Any table for a terminal, or as CSV, Markdown, LaTeX or HTML. Users' names stay text in each."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from qtanner_sinter.basics.text import align
from qtanner_sinter.studies.analyse.labels import write_settings

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After a line break, these would be its argument.
}
WIDTH = 100


class Table(NamedTuple):
    rows: list[list[str]]  # Under their header.
    notes: list[str]
    heading: str = ""
    numbers: int = 0  # How many of the last columns hold no names, so that LaTeX may set their powers of ten.
    settings: int = 0  # How many of the first say what a row is of.
    spare: Sequence[str] = ()  # The columns that a narrow table may lack, the least needed first.
    meanings: Mapping[str, str] = {}  # A note for a column, which goes where that does.
    advice: Sequence[str] = ()  # What to run next. It is no part of a saved table.


def _without(table: Table, places: Collection[int]) -> Table:
    width = len(table.rows[0])
    return table._replace(
        rows=[[cell for place, cell in enumerate(row) if place not in places] for row in table.rows],
        settings=table.settings - sum(place < table.settings for place in places),
        numbers=table.numbers - sum(place >= width - table.numbers for place in places),
    )


def _tidied(table: Table) -> Table:
    """What all rows share goes into the heading. A single row keeps its counts."""
    header, *rows = table.rows
    last = table.settings if len(rows) < 2 else len(header) - table.numbers
    shared = [place for place in range(last) if len({row[place] for row in rows}) == 1]
    words = write_settings((header[place], rows[0][place]) for place in shared if rows[0][place] not in ("-", ""))
    return _without(table, shared)._replace(heading="\n".join(filter(None, (table.heading, words))))


def _width(table: Table) -> int:
    return sum(max(map(len, column)) + 2 for column in zip(*table.rows, strict=True)) - 2


def _fitted(table: Table) -> list[Table]:
    """It loses its spare columns. If that is not enough, it has a part for each value of its widest setting instead."""
    table = narrow = _tidied(table)
    for name in table.spare:
        if _width(narrow) > WIDTH and name in narrow.rows[0]:
            narrow = _without(narrow, [narrow.rows[0].index(name)])
    if _width(narrow) <= WIDTH or not narrow.settings:
        return [narrow]
    header, *rows = table.rows
    columns = list(zip(*table.rows, strict=True))
    place = max(range(table.settings), key=lambda place: max(map(len, columns[place])) / len(set(columns[place])))
    groups = [[header, *(row for row in rows if row[place] == value)] for value in dict.fromkeys(columns[place][1:])]
    first, *others = (part for group in groups for part in _fitted(table._replace(rows=group, heading="")))
    shown = {name for part in (first, *others) for name in part.rows[0]}
    parts = [first._replace(heading=f"{table.heading}\n\n{first.heading}".strip()), *others]
    last = parts[-1]._replace(notes=table.notes + _meanings(table, shown), meanings={})
    return [*(part._replace(notes=[], meanings={}, advice=()) for part in parts[:-1]), last]


def _meanings(table: Table, shown: Collection[str]) -> list[str]:
    return list(dict.fromkeys(note for name, note in table.meanings.items() if name in shown))


def _notes(table: Table) -> list[str]:
    return table.notes + _meanings(table, table.rows[0])


def as_text(tables: Iterable[Table]) -> str:
    def wrapped(lines: Iterable[str]) -> list[str]:
        return [textwrap.fill(printable(line), WIDTH, subsequent_indent="  ", break_on_hyphens=False) for line in lines]

    parts = (part for table in tables for part in _fitted(table))
    return "\n\n".join(
        "\n".join([*wrapped(part.heading.splitlines()), align(part.rows), *wrapped([*_notes(part), *part.advice])])
        for part in parts
    )


def printable(name: object) -> str:
    """A user's name or tag may hold line breaks and control characters."""
    return "".join(character if character.isprintable() else " " for character in str(name))


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    csv.writer(file := io.StringIO(), lineterminator="\n").writerows([list(map(_no_formula, row)) for row in rows])
    return file.getvalue()


def _no_formula(cell: object) -> object:
    """A spreadsheet would run a text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + " ".join(cell.splitlines())


def as_markdown(tables: Iterable[Table], comments: Iterable[str] = ()) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", _one_line(cell))

    lines = []
    for table in map(_tidied, tables):
        rows, notes, heading = table.rows, _notes(table), table.heading
        header, *body = (f"| {' | '.join(map(text, row))} |" for row in rows)
        lines += [part for line in heading.splitlines() if line for part in (text(line), "")]
        lines += [header, "|---" * len(rows[0]) + "|", *body, "", " ".join(map(text, notes)), ""]
    return "\n".join([*lines, *(f"<!-- {html.escape(_one_line(line), quote=False)} -->\n" for line in comments)])


def as_latex(tables: Iterable[Table], comments: Iterable[str] = ()) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(character, character) for character in _one_line(cell))

    def number(cell: str) -> str:
        return re.sub(r"(\d\.\d+)e([-+])0?(\d+)", r"$\1\\times10^{\2\3}$", text(cell)).replace("^{+", "^{")

    lines = []
    for table in (part for whole in tables for part in _fitted(whole)):
        rows, notes, heading, first = table.rows, _notes(table), table.heading, len(table.rows[0]) - table.numbers
        header, *body = (" & ".join([*map(text, row[:first]), *map(number, row[first:])]) + r" \\" for row in rows)
        lines += [part for line in heading.splitlines() if line for part in (text(line), "")]
        lines += [rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\hline", header, r"\hline", *body, r"\hline"]
        lines += [r"\end{tabular}", "", *map(text, notes), ""]
    return "\n".join([*lines, *(f"% {_one_line(line)}\n" for line in comments)])


def as_html(table: Table) -> str:
    table = _tidied(table)
    (header, *rows), notes, heading = table.rows, [*_notes(table), *table.advice], table.heading
    lines = ["".join(f"<th>{html.escape(cell)}</th>" for cell in header)]
    lines += ["".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows]
    body = f"<caption>{html.escape(heading)}</caption>" * bool(heading) + "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table><p>{"<br>".join(map(html.escape, notes))}</p>'


def _one_line(text: str) -> str:
    return " ".join(text.split())


def write_seconds(seconds: float) -> str:
    """
    >>> write_seconds(2.5e-4), write_seconds(12)
    ('0.25 ms', '12 s')
    """
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"
