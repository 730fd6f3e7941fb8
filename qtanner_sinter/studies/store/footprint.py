"""How many physical qubits a circuit has, and how many time steps.

Rows hold both as custom counts, like `qubits=288`. In the metadata they would change the ids of stored tasks.
"""

import collections
import re
from typing import NamedTuple

import sinter
import stim

_TARGETS = re.compile(
    r"^ *(?!QUBIT_COORDS|MPAD|REPEAT|DETECTOR)[A-Z]\w*(?:\[[^\]]*\])?(?:\([^)]*\))?( .*)$", re.MULTILINE
)
_QUBIT = re.compile(r"[ *]!?[XYZ]?(\d+)")


class Footprint(NamedTuple):
    qubits: int  # That some operation acts on.
    steps: int  # The TICKs of a whole shot, or of one round of an endless memory.

    @staticmethod
    def of(circuit: stim.Circuit) -> "Footprint":
        return Footprint(len(set(_QUBIT.findall("".join(set(_TARGETS.findall(str(circuit))))))), circuit.num_ticks)

    def as_counts(self, shots: int = 1) -> collections.Counter[str]:
        return collections.Counter({f"{name}={value}": shots for name, value in self._asdict().items()})


def footprint_of(stat: sinter.TaskStats) -> Footprint | None:
    values = {match[1]: match[2] for key in stat.custom_counts if (match := re.fullmatch(r"(\w+)=(\d{1,18})", key))}
    return Footprint(int(values["qubits"]), int(values["steps"])) if values.keys() >= {*Footprint._fields} else None
