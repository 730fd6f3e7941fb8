"""An error budget, as users get it."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import sinter

from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.budget import files, table
from qtanner_sinter.studies.budget.intervals import Tally, sensitivities_and_shares
from qtanner_sinter.studies.budget.model import Groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Part(NamedTuple):
    """A kind, a layer or a qubit. A number that the shots do not tell is NaN."""

    sensitivity: sinter.Fit
    share: sinter.Fit
    faults: float  # The mean number in a shot.


@dataclasses.dataclass(frozen=True, repr=False)
class ErrorBudget:
    """Which faults a logical error rate is owed to. It prints as a table.

    Attributes:
        total: The sensitivity to all the noise: the slope of the rate against p, on log axes.
        kinds: For each kind of fault, its `sensitivity`, its `share` of the total, and its mean `faults` in a shot.
        layers: The same for each layer of a round, under a name like "3: CX",
        qubits: and for each qubit.
        seed: The one that repeats this result, also if none was given.
    """

    total: sinter.Fit
    kinds: dict[str, Part]
    layers: dict[str, Part]
    qubits: dict[int, Part]
    shots: int
    discards: int
    errors: int
    seed: int
    decoder: str
    metadata: dict[str, Any]
    label: str

    @property
    def sensitivities(self) -> dict[str, sinter.Fit]:
        """d ln P / d ln p for each kind, with the decoder held fixed."""
        return {kind: part.sensitivity for kind, part in self.kinds.items()}

    @property
    def shares(self) -> dict[str, sinter.Fit]:
        """Each kind's sensitivity over the total. They add up to 1."""
        return {kind: part.share for kind, part in self.kinds.items()}

    @property
    def rate(self) -> sinter.Fit:
        """The chance that a kept shot fails, with the interval that `collect` gives."""
        return likelihood_interval(self.errors, self.shots - self.discards)

    @property
    def outliers(self) -> list[int]:
        """The qubits whose share is surely over twice the mean qubit's, worst first."""
        least = table.STANDS_OUT / max(len(self.qubits), 1)
        found = [qubit for qubit, part in self.qubits.items() if part.share.low > least]
        return sorted(found, key=lambda qubit: -self.qubits[qubit].share.best)

    def plot(self, title: str | None = None) -> "Figure":
        """A bar chart of the kinds, the layers and the qubits."""
        from qtanner_sinter.studies.budget.chart import chart_of

        return chart_of([self], title)

    def save(self, path: PathLike) -> None:
        """By the file's ending: the numbers (.json, .csv), the table (.md, .tex) or the chart (.png, .svg, .pdf)."""
        files.save([self], path)

    def __repr__(self) -> str:
        return table.text_of(self)


def budget_from(tally: Tally, groups: Groups, **about: Any) -> ErrorBudget:
    views: list[dict[Any, Part]] = []
    start = 0
    for names in ["total"], groups.kinds, groups.layers, groups.qubits:
        view, start = slice(start, start + len(names)), start + len(names)
        sensitivities, shares = (
            [sinter.Fit(low=low, best=best, high=high) for low, best, high in rows.T.tolist()]
            for rows in sensitivities_and_shares(tally, groups.jumps, view)
        )
        views.append(dict(zip(names, map(Part, sensitivities, shares, groups.faults[view].tolist()), strict=True)))
    whole, kinds, layers, qubits = views
    discards = tally.shots - int(tally.counts.sum())
    return ErrorBudget(whole["total"].sensitivity, kinds, layers, qubits, tally.shots, discards, tally.errors, **about)
