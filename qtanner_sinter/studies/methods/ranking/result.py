"""The numbers of a finished ranking."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from qtanner_sinter.studies.methods.ranking.entries import MEETS, Entry
from qtanner_sinter.studies.methods.ranking.families import Family


@dataclasses.dataclass(frozen=True, kw_only=True)
class Standings:
    entries: Sequence[Entry]
    families: Sequence[Family]
    left_out: Mapping[str, str]
    per: str
    target: float | None
    settings: Mapping[str, Any]
    cautions: Sequence[str] = ()
    sort: str = "rate"  # The order of its table's rows, or "qubits".

    @property
    def cheapest(self) -> Entry | None:
        """Of the codes whose whole range meets the target, the one with the fewest physical qubits a logical one."""
        meeting = [entry for entry in self.entries if self.target is not None and entry.meets(self.target) == MEETS]
        return min(meeting, key=lambda entry: entry.qubits_per_logical, default=None)
