"""Read a program, and refuse by line what blocks of a code cannot do."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.circuits.logical.surgery.product import Product

MAX_BLOCKS, MAX_OBSERVABLES = 1000, 10_000
PREPARATIONS, READOUTS = {"R": "Z", "RX": "X"}, {"M": "Z", "MX": "X"}
_GATES = {*PREPARATIONS, *READOUTS, "CX", "CZ", "X", "Y", "Z", "H", "I", "TICK", "OBSERVABLE_INCLUDE"}
_PERMUTATIONS = {"I": "automorphism", "H": "duality"}
_CHOSEN = 'For any Clifford circuit on single logical qubits, give qubits="logical".'
_HINTS = {"MR": "Write M, then R.", "MRX": "Write MX, then RX.", "DETECTOR": "Detectors are added for you."}


class Line(NamedTuple):
    """One gate on one block or pair. A negative target is an earlier result, as in `rec[-1]`."""

    number: int
    gate: str
    targets: tuple[int, ...]
    observable: int = 0
    choice: int = 0  # For I, which of the code's automorphisms it is. For H, which of its dualities.
    moves: bool = False  # Whether that carries the qubits to their places, and does not just relabel them.
    product: Product = ()  # This and the rest are for a program on logical qubits; see `in_code_frame`.
    is_negative: bool = False
    has_result: bool = True

    def refusal(self, reason: str) -> InputError:
        return InputError(f"Line {self.number} of the program, {self.gate}: {reason}")


class Repeat(NamedTuple):
    passes: int
    body: list["Line | Repeat"]


Program = list[Line | Repeat]


def read_program(source: str | stim.Circuit) -> Program:
    program = block_lines(source)
    _check_blocks(program, set(), 0)
    # With permutations, whether the observables are random depends on the code.
    check_observables(program, stim.Circuit("" if permutes(program) else str(source)), 1)
    return program


def block_lines(source: str | stim.Circuit) -> Program:
    return split_lines(source, _lines)


def split_lines(source: str | stim.Circuit, read: Callable[[int, stim.CircuitInstruction], list[Line]]) -> Program:
    if not isinstance(source, (str, stim.Circuit)):
        raise InputError(f"A program is a stim.Circuit or its text, not {type(source).__name__}.")
    refuse_huge(text := str(source), "The program")
    try:
        stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise InputError(f"The program is no Stim circuit: {str(error).splitlines()[0]}") from None
    stack: list[Program] = [[]]
    for number, line in enumerate(text.splitlines(), 1):
        for part in filter(
            None, map(str.strip, line.partition("#")[0].replace("{", "{\n").replace("}", "\n}\n").splitlines())
        ):
            if part.endswith("{"):
                stack[-1].append(loop := Repeat(int(part[:-1].split()[-1]), []))
                stack.append(loop.body)
            elif part == "}":
                stack.pop()
            else:
                stack[-1] += read(number, stim.Circuit(part)[0])
    return stack[0]


def lines_of(program: Sequence[Line | Repeat]) -> Iterator[Line]:
    """Each once, however often it runs."""
    for item in program:
        yield from lines_of(item.body) if isinstance(item, Repeat) else [item]


def lookback_of(program: Program) -> int:
    """How far back it uses its results."""
    return -min([0, *(target for line in lines_of(program) for target in line.targets)])


def check_tag(number: int, instruction: stim.CircuitInstruction) -> None:
    if instruction.tag:
        raise Line(number, instruction.name, ()).refusal(
            f"the tag [{instruction.tag[:40]}] has no meaning here, and it would act as usual, with the usual noise. "
            "Leave the tag out."
        )


def observable_line(number: int, instruction: stim.CircuitInstruction) -> Line:
    """Or that of a TICK."""
    targets, index = instruction.targets_copy(), int(sum(instruction.gate_args_copy()))
    line = Line(number, instruction.name, tuple(one.value for one in targets), index)
    if line.gate == "TICK":
        check_tag(number, instruction)
    if not all(one.is_measurement_record_target for one in targets):
        raise line.refusal("targets must be earlier results.")
    if index >= MAX_OBSERVABLES:
        raise line.refusal(f"a program may have up to {MAX_OBSERVABLES:,} observables.")
    return line


def permutes(program: Sequence[Line | Repeat]) -> bool:
    return any(line.gate in _PERMUTATIONS for line in lines_of(program))


def _lines(number: int, instruction: stim.CircuitInstruction) -> list[Line]:
    gate, arguments = instruction.name, instruction.gate_args_copy()
    refusal = Line(number, gate, ()).refusal
    if gate == "QUBIT_COORDS":
        return []
    if gate not in _GATES:
        hint = _HINTS.get(gate, f"A program may use {', '.join(sorted(_GATES))} and REPEAT. {_CHOSEN}")
        raise refusal(f"blocks of a code cannot do this. {hint}")
    if gate in ("TICK", "OBSERVABLE_INCLUDE"):
        return [observable_line(number, instruction)]
    if gate not in _PERMUTATIONS:
        check_tag(number, instruction)
    targets = instruction.targets_copy()
    if any(
        not (one.is_qubit_target or one.is_measurement_record_target) or one.is_inverted_result_target
        for one in targets
    ):
        raise refusal("targets must be blocks or earlier results.")
    values = [one.value for one in targets]
    if max(values, default=0) >= MAX_BLOCKS:
        raise refusal(f"blocks are numbered from 0 to at most {MAX_BLOCKS - 1}.")
    if any(arguments):
        raise refusal("a program has no noise of its own. Give that as noise and p.")
    if gate in _PERMUTATIONS:
        key, options = _PERMUTATIONS[gate], instruction.tag.replace(" ", "")
        match = re.fullmatch(rf"(?:{key}=(\d{{1,9}})(?:,|$))?(move)?", options)
        if not match or (gate == "I" and match[1] is None):
            raise refusal(f"write {gate}[{key}=1] to relabel the qubits, or {gate}[{key}=1,move] to move them.")
        return [Line(number, gate, (block,), choice=int(match[1] or 0), moves=bool(match[2])) for block in values]
    if gate not in ("CX", "CZ"):
        return [Line(number, gate, (block,)) for block in values]
    pairs = [tuple(sorted(pair)) if gate == "CZ" else pair for pair in zip(values[::2], values[1::2], strict=True)]
    if any(pair[1] < 0 or (gate == "CZ" and pair[0] >= 0) for pair in pairs):
        raise refusal(
            "between two blocks, only CX is transversal on every code. An earlier result may control CX or CZ."
        )
    return [Line(number, gate, pair) for pair in pairs]


def _check_blocks(program: Program, live: set[int], results: int) -> int:
    """Follows which blocks are `live`. Returns how many results there are then, at least."""
    for item in program:
        if isinstance(item, Repeat):
            before, results = results, _check_blocks(item.body, live, results)
            if item.passes > 1:  # A second pass leaves the same blocks live as the first, but starts from others.
                _check_blocks(item.body, live, results)
            results += (results - before) * (item.passes - 1)
            continue
        for target in item.targets:
            if target < -results:
                raise item.refusal(f"rec[{target}] is before the first measurement.")
            if target >= 0 and target not in live and item.gate not in PREPARATIONS:
                raise item.refusal(
                    f"block {target} is not live. Prepare it with R or RX, at first and after each measurement."
                )
        if item.gate in PREPARATIONS:
            live.add(item.targets[0])
        elif item.gate in READOUTS:
            live.remove(item.targets[0])
            results += 1
        elif item.gate == "TICK" and not live:
            raise item.refusal("no block is live, so there is no round to run.")
    return results


def check_observables(program: Program, circuit: stim.Circuit, k: int) -> None:
    """The `circuit` runs the program with k qubits for each block."""
    last = {line.observable: line for line in lines_of(program) if line.gate == "OBSERVABLE_INCLUDE"}
    if not last:
        raise InputError("The program has no OBSERVABLE_INCLUDE, so no shot of it could fail. Add one.")
    try:
        circuit.detector_error_model()
    except ValueError as error:
        named = {int(index) // k for index in re.findall(r"\bL(\d+)\b", str(error))}
        index = min(named & set(last) or last)
        hint = " A permutation mixes a block's logical qubits, so it may have to be undone." * (k > 1)
        raise last[index].refusal(
            f"observable {index} is random even without noise. Check the bases and its results.{hint}"
        ) from None
