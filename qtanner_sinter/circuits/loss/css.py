"""Whether a circuit is CSS: all CX gates, once some of its qubits are seen through a Hadamard.

Such a circuit, less its Paulis, can read 0 at every measurement, whichever gates are removed. That is what lets Pauli
frames simulate loss exactly.
"""

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.loss.instructions import GATES, MEASUREMENTS, RESETS, Body, Instruction, Repeat

MOST_PASSES = 1000


def require_css(body: Body, num_qubits: int) -> None:
    _Bases(num_qubits).follow(body)


class _Bases:
    """Gates join qubits into groups. Within a group, it is settled which qubits are turned against which."""

    def __init__(self, num_qubits: int) -> None:
        self._groups = [{qubit} for qubit in range(num_qubits)]
        self._turned = [False] * num_qubits

    def follow(self, body: Body) -> None:
        for item in body:
            if isinstance(item, Repeat):
                self._repeat(item)
            elif item.name in GATES and not item.is_feedback:
                qubits = item.qubits
                for one, other in zip(qubits[::2], qubits[1::2], strict=True):
                    self._join(one, other, item)
            elif item.name == "SWAP":
                qubits = item.qubits
                for one, other in zip(qubits[::2], qubits[1::2], strict=True):
                    self._swap(one, other)
            elif item.name == "H":
                for qubit in item.qubits:
                    self._turned[qubit] ^= True
            elif item.name in RESETS or item.name in MEASUREMENTS:
                for qubit in item.qubits:
                    self._groups[qubit].remove(qubit)
                    self._groups[qubit] = {qubit}

    def _join(self, one: int, other: int, gate: Instruction) -> None:
        clashes = self._turned[one] ^ self._turned[other] ^ (gate.name == "CZ")
        smaller, larger = sorted((self._groups[one], self._groups[other]), key=len)
        if smaller is not larger:
            larger |= smaller
            for qubit in smaller:
                self._groups[qubit] = larger
                self._turned[qubit] ^= clashes
        elif clashes:
            raise InputError(
                f"Loss can be sampled only in a CSS circuit, and {gate.name} {one} {other} mixes X with Z in a way "
                "that no Hadamards undo. Use erasure for this circuit, which Stim samples."
            )

    def _swap(self, one: int, other: int) -> None:
        groups, turned = self._groups, self._turned
        if groups[one] is not groups[other]:
            groups[one] ^= {one, other}
            groups[other] ^= {one, other}
        groups[one], groups[other], turned[one], turned[other] = groups[other], groups[one], turned[other], turned[one]

    def _repeat(self, loop: Repeat) -> None:
        seen: dict[tuple[tuple[int, bool], ...], int] = {}
        for done in range(loop.passes):
            if (earlier := seen.setdefault(self._state(), done)) < done:
                for _ in range((loop.passes - done) % (done - earlier)):
                    self.follow(loop.body)
                return
            if done == MOST_PASSES:
                raise InputError(
                    f"A loop's SWAP gates do not come back within {MOST_PASSES:,} passes, the limit with loss. "
                    "Use fewer passes."
                )
            self.follow(loop.body)

    def _state(self) -> tuple[tuple[int, bool], ...]:
        firsts: dict[int, int] = {}
        leaders = [firsts.setdefault(id(group), qubit) for qubit, group in enumerate(self._groups)]
        return tuple((leader, self._turned[qubit] ^ self._turned[leader]) for qubit, leader in enumerate(leaders))
