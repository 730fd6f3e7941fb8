"""Track a program's Clifford gates in software, so that the blocks only have to measure products.

The *frame* is the product U of all gates so far. The blocks keep the state without them, so a measurement of P is
carried out as one of U†PU (Litinski, arXiv:1808.02892).
"""

import collections
import itertools
from collections.abc import Hashable, Iterator

import stim

from qtanner_sinter.basics.hashes import digest
from qtanner_sinter.circuits.logical.chosen import as_product
from qtanner_sinter.circuits.logical.program import Line, Program, Repeat, lines_of, lookback_of
from qtanner_sinter.circuits.logical.readouts import with_readouts
from qtanner_sinter.circuits.logical.surgery.product import MOST_BLOCKS, Product, by_block, conjugate_of, write_product

MOST_PASSES = 1000  # Of a loop, before its frame comes back.
MOST_LINES = 2_000_000
_WITHOUT_QUBITS = ("TICK", "OBSERVABLE_INCLUDE")


def in_code_frame(program: Program, k: int) -> Program:
    """From a program on logical qubits, the one that the blocks run. The targets of its lines are blocks.

    It prepares each block with R or RX. An MPP is a surgery. A READ is a result that a later M or MX of its blocks
    gives, and those have no result of their own. A PAULI is done in software, and may depend on a result.
    """
    first: dict[int, Line] = {}
    for line in lines_of(program):
        first |= {qubit: line for qubit in line.targets if qubit >= 0 and qubit not in first}
    votes: collections.Counter[int] = collections.Counter()
    for qubit, line in first.items():
        votes[qubit // k] += 1 if (line.gate, line.product) == ("R", ((qubit, "X"),)) else -1
    frame = _Frame(k, list(first), [block for block, vote in votes.items() if vote > 0], lookback_of(program))
    start = [Line(0, "RX" if vote > 0 else "R", (block,)) for block, vote in sorted(votes.items())]
    lowered = [*start, *with_readouts(list(frame.lines(_needed(program))), k)]
    for line in lines_of(lowered):
        if line.gate == "MPP" and len(line.targets) > MOST_BLOCKS:
            raise line.refusal(
                f"with the gates before it, this measures a product on {len(line.targets)} blocks, and a surgery joins "
                f"up to {MOST_BLOCKS}. Put the qubits that gates join in fewer blocks, or measure in smaller parts."
            )
    return lowered


def _needed(program: Program) -> Program:
    """Without what no later measurement depends on. A measurement whose qubits are not needed again becomes a READ."""
    kept: Program = []
    needed: set[int] = set()
    for item in reversed(program):
        qubits = {target for line in lines_of([item]) for target in line.targets if target >= 0}
        if isinstance(item, Line) and item.gate == "MPP" and needed.isdisjoint(qubits):
            item = item._replace(gate="READ")
        gate = item.gate if isinstance(item, Line) else None
        if gate in (None, "READ", "OBSERVABLE_INCLUDE") or needed & qubits or (needed and gate == "TICK"):
            kept.append(item)
            needed |= qubits
    return kept[::-1]


class _Frame:
    """It numbers the products that it measures. A reset may add one that the program does not see."""

    def __init__(self, k: int, qubits: list[int], prepared_in_x: list[int], lookback: int) -> None:
        self._k, self._gates, self._count, self._written = k, stim.TableauSimulator(), 0, 0
        self._gates.set_num_qubits(1 + max(qubits, default=0))
        self._gates.h(*(qubit for qubit in qubits if qubit // k in prepared_in_x))
        self._results: collections.deque[int] = collections.deque(maxlen=lookback)  # The number of each latest one.
        # A qubit that is fresh or was just measured: its basis, and the product whose result it holds.
        self._settled: dict[int, tuple[str, int | None]] = dict.fromkeys(qubits, ("Z", None))

    def lines(self, program: Program) -> Iterator[Line | Repeat]:
        for item in program:
            if isinstance(item, Repeat):
                yield from self._loop(item)
                continue
            if (written := self._written + 1) > MOST_LINES:
                raise item.refusal(f"written out, the program has over {MOST_LINES:,} operations. Shorten it.")
            self._written = written
            if item.gate in _WITHOUT_QUBITS:
                yield item._replace(targets=tuple(self._offset(item, target) for target in item.targets))
            elif item.gate in ("MPP", "READ"):
                yield from self._measure(item)
                self._results.append(self._count - 1)
            elif item.gate == "R":
                yield from self._reset(item)
            else:
                if item.gate == "PAULI":
                    yield self._pauli(item, item.product, self._offset(item, item.targets[0]))
                else:
                    targets = "!" * item.is_negative + write_product(item.product) or " ".join(map(str, item.targets))
                    self._gates.do(stim.Circuit(f"{item.gate} {targets}"))
                self._unsettle(item)

    def _unsettle(self, line: Line) -> None:
        for qubit in line.targets:
            self._settled.pop(qubit, None)

    def _offset(self, line: Line, target: int) -> int:
        if -target > len(self._results):
            raise line.refusal(f"rec[{target}] is before the first measurement.")
        return self._results[target] - self._count

    def _on_blocks(self, product: Product) -> stim.PauliString:
        tableau = self._gates.current_inverse_tableau()
        return tableau(stim.PauliString(len(tableau)) * stim.PauliString(write_product(product)))

    def _pauli(self, line: Line, product: Product, *control: int) -> Line:
        return Line(line.number, "PAULI", control, product=as_product(self._on_blocks(product)))

    def _measure(self, line: Line) -> Iterator[Line]:
        """Minus a product is measured between two Paulis that anticommute with it."""
        paulis = self._on_blocks(line.product)
        flip = [self._pauli(line, conjugate_of(line.product))] if (paulis.sign == -1) != line.is_negative else []
        product = as_product(paulis)
        yield from (*flip, Line(line.number, line.gate, tuple(by_block(product, self._k)), product=product))
        yield from flip * (line.gate == "MPP")
        self._unsettle(line)
        if len(line.product) == 1 and not line.is_negative:
            self._settled[line.targets[0]] = line.product[0][1], self._count
        self._count += 1

    def _reset(self, line: Line) -> Iterator[Line]:
        ((qubit, wanted),) = line.product
        if qubit not in self._settled:
            yield from self._measure(line._replace(gate="MPP", is_negative=False))
        basis, result = self._settled[qubit]
        if result is not None:
            yield self._pauli(line, conjugate_of(((qubit, basis),)), result - self._count)
        if basis != wanted:
            self._gates.do(stim.Circuit(f"H_{min(basis, wanted)}{max(basis, wanted)} {qubit}"))
        self._settled[qubit] = wanted, None

    def _loop(self, loop: Repeat) -> Iterator[Line | Repeat]:
        """Passes are written out until one starts as an earlier one did. Those between then repeat."""
        passes: list[tuple[int, int, Program]] = []  # Each with the products before it, and its own results.
        seen: dict[Hashable, int] = {}
        while len(passes) < loop.passes and (start := seen.setdefault(self._state(loop), len(passes))) == len(passes):
            if len(passes) == MOST_PASSES:
                raise next(lines_of(loop.body)).refusal(
                    f"the gates of its loop do not multiply to the identity within {MOST_PASSES:,} passes, so each "
                    "pass measures other products. Use fewer passes."
                )
            passes.append((self._count, _count_results(loop.body), list(self.lines(loop.body))))
            yield from passes[-1][2]
        if left := loop.passes - len(passes):
            repeats, left = divmod(left, len(passes) - start)
            yield from [Repeat(repeats, [line for *_, lines in passes[start:] for line in lines])] * bool(repeats)
            self._skip(passes[start][0], sum(results for _, results, _ in passes[start:]), repeats)
        for _ in range(left):
            yield from self.lines(loop.body)

    def _state(self, loop: Repeat) -> Hashable:
        reset = [self._settled.get(line.targets[0]) for line in lines_of(loop.body) if line.gate == "R"]
        ages = [one and (one[0], one[1] is not None and self._count - one[1]) for one in reset]
        recent = [self._count - one for one in itertools.islice(reversed(self._results), lookback_of(loop.body))]
        return digest(*self._gates.current_inverse_tableau().to_numpy(bit_packed=True)), tuple(ages), tuple(recent)

    def _skip(self, start: int, results: int, repeats: int) -> None:
        """What was measured since product `start`, with so many `results`, happens so many times more."""
        period, last = self._count - start, list(itertools.islice(reversed(self._results), results))[::-1]
        for repeat in range(max(repeats - (self._results.maxlen or 0), 0), repeats) if last else ():
            self._results.extend(one + (repeat + 1) * period for one in last)
        for qubit, (basis, result) in self._settled.items():
            self._settled[qubit] = basis, result if result is None or result < start else result + repeats * period
        self._count += repeats * period


def _count_results(program: Program) -> int:
    return sum(
        item.passes * _count_results(item.body) if isinstance(item, Repeat) else item.gate == "MPP" for item in program
    )
