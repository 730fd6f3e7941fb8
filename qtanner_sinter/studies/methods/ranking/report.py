"""A ranking as users get it."""

from typing import TYPE_CHECKING, ClassVar

from qtanner_sinter.studies.methods.ranking.entries import summed
from qtanner_sinter.studies.methods.ranking.result import Standings
from qtanner_sinter.studies.methods.ranking.table import in_order, table_of, untold_rows
from qtanner_sinter.studies.show.formats import Table
from qtanner_sinter.studies.show.report import Report

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_SETTINGS = ("noise", "p", "q", "decoder", "rounds", "basis")


class Ranking(Standings, Report):
    """Codes by the ranges of their rates. It prints as a table, and has `plot()` and `save(path)`.

    Attributes:
        entries: The lowest high end first. Each has `code`, `n`, `k`, `circuit`, `qubits`, `qubits_per_logical`, `rate`
            with `low`, `high` and `best`, which may be None, `meets(target)`, and the `estimates` of a shot in each
            basis.
        families: Each has `name`, `members`, `suppression`, and the `distance` and `qubits` that the target needs.
        left_out: For each code that is not ranked, why.
        per: The unit of the rates and of the target.
        target: The rate to meet, or None.
        settings: The noise, the decoder, the rounds and the bases.
        cautions: What would mislead a reader of these rates.
    """

    INCHES: ClassVar = (10.5, 5.6)

    def tables(self) -> list[Table]:
        return [table_of(self)]

    def draw(self, figure: "SubFigure") -> None:
        from qtanner_sinter.studies.methods.ranking.chart import draw

        draw(figure, self)

    def numbers(self) -> list[list[object]]:
        rows = []
        for row, entry in in_order(self):
            cells: dict[str, object] = {"row": row, "code": entry.code, "n": entry.n, "k": entry.k}
            cells |= {"circuit": entry.circuit, "qubits": entry.qubits, "steps": entry.estimates[0].steps}
            cells |= {"qubits_per_logical": round(entry.qubits_per_logical, 3)}
            cells |= {key: self.settings.get(key, "") for key in _SETTINGS} | {
                "rounds": entry.estimates[0].metadata["rounds"]
            }
            cells |= {"kind": "range", "unit": self.per}
            for name, per in (("rate", self.per), ("per_qubit_round", "qubit-round"), ("per_shot", "shot")):
                rate = summed(entry.estimates, per)
                ends = {name: rate.best or None, f"{name}_low": rate.low, f"{name}_high": rate.high}
                cells |= {key: "" if value is None else float(f"{value:.6g}") for key, value in ends.items()}
            cells["target"] = self.target or ""
            cells["meets_target"] = entry.meets(self.target) if self.target else ""
            # A spreadsheet would read a bare 1-3 as a date.
            cells["cannot_tell_from"] = (untold := untold_rows(self, entry)) and f"rows {untold}"
            cells["other_circuit_may_win"] = "; ".join(entry.close_rivals)
            rows.append(cells | {"note": f"not reliable: {entry.caveat}" if entry.caveat else ""})
        return [list(rows[0]), *(list(cells.values()) for cells in rows)]
