"""An error budget as users get it, and the file that holds budgets."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import sinter

from qtanner_sinter.basics.provenance import provenance, provenance_line
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.basics.version import __version__
from qtanner_sinter.basics.writing import write_file
from qtanner_sinter.studies.methods.budget.intervals import CONFIDENCE, Tally
from qtanner_sinter.studies.methods.budget.result import Sensitivities
from qtanner_sinter.studies.methods.budget.table import table_of
from qtanner_sinter.studies.show.formats import Table
from qtanner_sinter.studies.show.report import Report
from qtanner_sinter.studies.store.checkpoint import Seed, Size, as_json, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_ENDS = ("best", "low", "high")


@dataclasses.dataclass
class Run:
    """A task's `Tally` so far."""

    seed: Seed
    seconds: Size = 0.0
    tally: Any = None

    def __post_init__(self) -> None:
        if stored := self.tally:
            self.tally = Tally(
                int(stored["shots"]), np.array(stored["counts"], np.int64), np.array(stored["sums"], float)
            )
            counts = self.tally.counts
            require(counts.shape == (2,), counts.min() >= 0, counts.sum() <= self.tally.shots)
            require(np.isfinite(self.tally.sums).all())


@dataclasses.dataclass
class Budgets:
    KIND: ClassVar = "budgets"
    FORMAT: ClassVar = 2  # Format 1 lacks the runs, and each budget's task.

    version: str = __version__
    confidence: float = CONFIDENCE
    provenance: dict[str, str] = dataclasses.field(default_factory=provenance)
    budgets: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    runs: dict[str, Run] = dataclasses.field(default_factory=dict)  # By the tasks' ids.


class ErrorBudget(Sensitivities, Report):
    """Which faults a logical error rate is owed to. It prints as a table.

    Attributes:
        total: The sensitivity to all the noise: the slope of the rate against p, on log axes.
        kinds: For each kind of fault, its `sensitivity`, its `share` of the total, and its mean `faults` in a shot.
        layers: The same for each layer of a round, under a name like "3: CX",
        qubits: and for each qubit.
        seed: The one that repeats this result, also if none was given.
    """

    INCHES: ClassVar = (10, 6.4)

    def tables(self) -> list[Table]:
        return [table_of(self)]

    def numbers(self) -> list[list[object]]:
        ends = [f"{name}{f'_{end}' * (end != 'best')}" for name in ("sensitivity", "share") for end in _ENDS]
        faults = sum(part.faults for part in self.kinds.values())
        rows: list[list[object]] = [["total", "", faults, *_ends(self.total).values(), "", "", ""]]
        for view, parts in self.views.items():
            for name, (sensitivity, share, faults) in parts.items():
                rows.append([view, name, faults, *_ends(sensitivity).values(), *_ends(share).values()])
        header: list[object] = ["task", "shots", "discards", "errors", "view", "name", "faults", *ends, "table_by"]
        return [
            header,
            *([self.label, self.shots, self.discards, self.errors, *row, provenance_line()] for row in rows),
        ]

    def draw(self, figure: "SubFigure") -> None:
        from qtanner_sinter.studies.methods.budget.chart import draw

        draw(figure, self)

    def plot(self, title: str | None = None) -> "Figure":
        """A bar chart of the kinds, the layers and the qubits."""
        return Report.plot(self if title is None else dataclasses.replace(self, label=title))

    def entry(self) -> dict[str, Any]:
        """As a file of budgets holds it."""
        fields = {name: getattr(self, name) for name in ("decoder", "metadata", "seed", "shots", "discards", "errors")}
        fields["rate"] = _ends(self.rate) if self.shots > self.discards else dict.fromkeys(_ENDS)
        fields |= {"total": _ends(self.total), "outliers": self.outliers}
        for view, parts in self.views.items():
            fields[f"{view}s"] = [
                {"name": name, "faults": faults, "sensitivity": _ends(sensitivity), "share": _ends(share)}
                for name, (sensitivity, share, faults) in parts.items()
            ]
        return fields

    def save(self, path: PathLike) -> None:
        """By the file's ending: the numbers (.json, .csv), the table (.md, .tex) or the chart (.png, .svg, .pdf)."""
        if Path(path).suffix.lower() == ".json":
            write_file(path, as_json(Budgets(budgets=[self.entry()])), keep_old=True)
        else:
            super().save(path)

    def __repr__(self) -> str:
        return str(self)


def _ends(fit: sinter.Fit) -> dict[str, float | None]:
    return {end: None if math.isnan(value := getattr(fit, end)) else value for end in _ENDS}
