"""The numbers of an error budget."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import sinter

from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.methods.budget.intervals import Tally, sensitivities_and_shares
from qtanner_sinter.studies.methods.budget.model import Groups

STANDS_OUT = 2  # Times the mean qubit's share: about what the centre of a sound surface code reaches.


class Part(NamedTuple):
    """A kind, a layer or a qubit. A number that the shots do not tell is NaN."""

    sensitivity: sinter.Fit
    share: sinter.Fit
    faults: float  # The mean number in a shot.


@dataclasses.dataclass(frozen=True, repr=False)
class Sensitivities:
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
        least = STANDS_OUT / max(len(self.qubits), 1)
        found = [qubit for qubit, part in self.qubits.items() if part.share.low > least]
        return sorted(found, key=lambda qubit: -self.qubits[qubit].share.best)

    @property
    def views(self) -> dict[str, Mapping[Any, Part]]:
        return {"kind": self.kinds, "layer": self.layers, "qubit": self.qubits}


def measured(tally: Tally, groups: Groups) -> dict[str, Any]:
    """The fields of `Sensitivities` that follow from the shots."""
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
    counts = {"shots": tally.shots, "discards": tally.shots - int(tally.counts.sum()), "errors": tally.errors}
    return {"total": whole["total"].sensitivity, "kinds": kinds, "layers": layers, "qubits": qubits, **counts}
