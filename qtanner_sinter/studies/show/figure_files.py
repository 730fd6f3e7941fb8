"""Figures as files, with their credits in the file's properties."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.figure

from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.basics.writing import write_file
from qtanner_sinter.studies.show.credits import credits_for

_FIELDS = {"png": "Description", "svg": "Description", "pdf": "Subject"}
LEAST_PIXELS = 950


def properties(format_: str, lines: Sequence[str]) -> dict[str, str]:
    """As the `metadata` of Matplotlib's `savefig`. Other formats take none."""
    text = "\n".join("".join(char if char.isprintable() else "?" for char in line) for line in lines)
    return {_FIELDS[format_]: text} if format_ in _FIELDS else {}


class CreditedFigure(Figure):
    """Its own `savefig` records the `credits`."""

    credits: Sequence[str] = ()

    def savefig(self, fname: Any, **options: Any) -> None:
        ending = Path(fname).suffix[1:] if isinstance(fname, (str, os.PathLike)) else ""
        format_ = (options.get("format") or ending or matplotlib.rcParams["savefig.format"]).lower()
        if ours := properties(format_, self.credits or credits_for()):
            options["metadata"] = ours | (options.get("metadata") or {})
        super().savefig(fname, **options)


def save_figure(figure: matplotlib.figure.Figure, path: PathLike) -> None:
    dpi = 130 if figure.get_figwidth() * 130 >= LEAST_PIXELS else 300
    format_ = Path(path).suffix[1:].lower()
    metadata = properties(format_, getattr(figure, "credits", None) or credits_for())
    figure.savefig(buffer := io.BytesIO(), format=format_, dpi=dpi, metadata=metadata)
    write_file(path, buffer.getvalue())
