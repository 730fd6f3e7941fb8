"""What a study gives back: tables to print, numbers for a CSV and a figure, with one way to save them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.basics.writing import refuse_collected, write_file
from qtanner_sinter.studies.show.credits import credits_for
from qtanner_sinter.studies.show.formats import Table, as_csv, as_html, as_latex, as_markdown, as_text

if TYPE_CHECKING:  # Matplotlib is slow to import.
    from matplotlib.figure import Figure, SubFigure

TABLES, FIGURES = (".csv", ".md", ".tex"), (".png", ".svg", ".pdf")
MOST_DRAWN = 12


def checked_path(path: PathLike, endings: Sequence[str] = (*TABLES, *FIGURES)) -> Path:
    """Call it before long work too, so that a refusal comes at once."""
    if Path(path).suffix.lower() not in endings:
        what = "A table's" if endings == TABLES else "A figure's" if endings == FIGURES else "The"
        raise InputError(f"{what} file must end in one of {', '.join(endings)}, unlike {path}.")
    refuse_collected(path)
    return Path(path)


def check_drawn(count: int) -> None:
    if count > MOST_DRAWN:
        raise InputError(f"A figure holds up to {MOST_DRAWN} results, not {count}. Run fewer, or leave out --plot.")


class Report:
    """A kind of study gives its `tables` and `numbers`, and either `draw` or `plot`."""

    INCHES: ClassVar = (10.0, 6.0)  # For `draw`.

    def tables(self) -> list[Table]:
        raise NotImplementedError

    def numbers(self) -> list[list[object]]:
        """Every one, under a header."""
        raise NotImplementedError

    def draw(self, figure: "SubFigure") -> None:
        raise NotImplementedError

    def credits(self) -> list[str]:
        return credits_for()

    def plot(self) -> "Figure":
        return Reports([self]).plot()

    def save(self, path: PathLike) -> None:
        """By the file's ending: every number (.csv), the table (.md, .tex) or the figure (.png, .svg, .pdf)."""
        ending = checked_path(path).suffix.lower()
        if ending in FIGURES:
            from qtanner_sinter.studies.show.figure_files import save_figure

            save_figure(self.plot(), path)
        elif ending == ".csv":
            write_file(path, as_csv(self.numbers()))
        else:
            write_file(path, (as_markdown if ending == ".md" else as_latex)(self.tables(), self.credits()))

    def __str__(self) -> str:
        return as_text(self.tables())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.tables()))


class Reports(Report, list[Any]):
    """A list of reports of one kind, which prints, plots and saves as one."""

    def tables(self) -> list[Table]:
        return [table for report in self for table in report.tables()]

    def numbers(self) -> list[list[object]]:
        return self[0].numbers()[:1] + [row for report in self for row in report.numbers()[1:]]

    def plot(self) -> "Figure":
        from qtanner_sinter.basics.figure import Figure

        check_drawn(len(self))
        widths, heights = zip(*(report.INCHES for report in self), strict=True)
        figure = Figure(figsize=(max(widths), sum(heights)), layout="constrained")
        for part, report in zip(figure.subfigures(len(self), squeeze=False).flat, self, strict=True):
            report.draw(part)
        return figure
