"""The kind of each fault: its instruction's tag, or else what it follows in its layer."""

import itertools

from qtanner_sinter.circuits.ir import Operation
from qtanner_sinter.studies.methods.budget.steps import CHORES, Layer, acts, is_noisy, places_of

USUAL_ORDER = ("gate", "one-qubit", "idle", "move", "reset", "measurement", "loss", "loss-check")
_HERALDED = {"HERALDED_ERASE": "erasure", "HERALDED_PAULI_CHANNEL_1": "heralded"}
_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")
_ON_PAIRS = ("DEPOLARIZE2", "PAULI_CHANNEL_2")
_READOUTS = ("M", "MX", "MY", "MR", "MRX", "MRY")
_BOOKKEEPING = ("SWAP", "X", "Y", "Z")  # Stored programs do these in software, with no tag to say so.


def kinds_in(layer: Layer, is_program: bool) -> list[list[str]]:
    """For each step, the kind of each of its locations."""
    acting = [acts(step) and not (step.is_perfect or (is_program and step.name in _BOOKKEEPING)) for step in layer]
    before_readout, data_noise = _before_readout(layer, acting), _data_noise(layer)
    follows: dict[int, str] = {}
    just_reset: set[int] = set()  # Those whose reset has had no noise yet.
    found: list[list[str]] = []
    for step, is_acting, read_next in zip(layer, acting, before_readout, strict=True):
        if not is_noisy(step):
            found.append([])
        elif own := step.tag or _HERALDED.get(step.name) or "measurement" * step.measures:
            found.append([own] * len(places_of(step)))
        elif step in data_noise:
            found.append(["idle"] * len(places_of(step)))
        else:
            found.append([])
            for qubits in places_of(step):
                is_misreading = read_next.issuperset(qubits) and just_reset.isdisjoint(qubits) and bool(qubits)
                found[-1].append("measurement" if is_misreading else _by_what_it_follows(step, qubits, follows))
                just_reset.difference_update(qubits)
        if is_acting:
            kind, touched = _kind_after(step), [qubit for qubits in places_of(step) for qubit in qubits]
            follows |= dict.fromkeys(touched, kind)
            (just_reset.update if kind == "reset" else just_reset.difference_update)(touched)
    return found


def _before_readout(layer: Layer, acting: list[bool]) -> list[set[int]]:
    """For each step that is a flip, the qubits whose next operation measures them: Stim's way to write a misreading."""
    read_next: set[int] = set()
    found = []
    for step, is_acting in zip(reversed(layer), reversed(acting), strict=True):
        found.append(set(read_next) if step.name in _FLIPS else set())
        if is_acting:
            touched = (qubit for qubits in places_of(step) for qubit in qubits)
            (read_next.update if step.name in _READOUTS else read_next.difference_update)(touched)
    return found[::-1]


def _data_noise(layer: Layer) -> set[Operation]:
    """Phenomenological noise is an X and a Z flip on the data alone. In the first round it follows a reset."""
    reset = {qubits for step in layer if step.resets for qubits in places_of(step)}
    return {
        step
        for x, z in itertools.pairwise(layer)
        if (x.name, z.name, places_of(x), x.arguments) == ("X_ERROR", "Z_ERROR", places_of(z), z.arguments)
        and set(places_of(x)) < reset
        for step in (x, z)
    }


def _kind_after(operation: Operation) -> str:
    if operation.name in ("I", "II"):
        return operation.tag if operation.tag in CHORES else "idle"
    if operation.resets:
        return "reset"
    if operation.measures:
        return "measurement"
    return "one-qubit" if operation.qubits.ndim == 1 else "gate"


def _by_what_it_follows(channel: Operation, qubits: tuple[int, ...], follows: dict[int, str]) -> str:
    kinds = {follows.get(qubit, "idle") for qubit in qubits}
    if channel.name in _ON_PAIRS:
        return kinds.pop() if kinds in ({"measurement"}, {"move"}) else "gate"
    if len(qubits) == 1 or (len(kinds) == 1 and kinds != {"idle"}):
        return kinds.pop()
    return "correlated"
