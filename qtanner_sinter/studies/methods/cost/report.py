"""The costs of a workload as users get them."""

import dataclasses
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import sinter

from qtanner_sinter.studies.show.formats import Table, printable, write_seconds
from qtanner_sinter.studies.show.report import Report
from qtanner_sinter.studies.show.table import write_range

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

LEFT_OUT = (
    "Not counted: magic-state factories, moves that depend on distance, and the decoder's time. The measurements run "
    "one after another."
)


class Instruction(NamedTuple):
    name: str
    qubits: int  # Of its blocks, with those that it borrows.
    steps: float
    seconds: float  # 0 unless a device gives them.
    failure: sinter.Fit  # In X plus Z.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Cost:
    code: str
    circuit: str  # In which its blocks idle.
    instructions: Sequence[Instruction]
    blocks: int
    qubits: int
    steps: float
    seconds: float
    failure: sinter.Fit


@dataclasses.dataclass(frozen=True, kw_only=True)
class Costs(Report):
    """A workload on each code. It prints as tables, and has `plot()` and `save(path)`.

    Attributes:
        entries: One for each code. Each has `code`, `circuit`, `blocks`, physical `qubits`, `steps`, `seconds`, which
            are 0 unless a device gives them, and `failure`, with `low` and `high`. Its `instructions` each have a
            `name` and the last four of those.
        workload: In words.
        settings: The noise and the decoder.
    """

    INCHES: ClassVar = (8.0, 5.0)
    entries: Sequence[Cost]
    workload: str
    settings: Mapping[str, Any]

    @property
    def _conditions(self) -> str:
        strengths = "".join(f", {key} = {self.settings[key]:g}" for key in ("p", "q") if key in self.settings)
        return printable(f"{self.settings['noise']} noise{strengths}; {self.settings['decoder']}")

    def tables(self) -> list[Table]:
        parts, wholes = [["code", "instruction", "qubits", "time", "failure [range]"]], [list[str]()]
        wholes[0] = ["code", "idles in", "blocks", "qubits", "time", "chance of failure"]
        for cost in self.entries:
            code = printable(cost.code)
            parts += [
                [code, one.name, f"{one.qubits:,}", _time(one), write_range(one.failure)] for one in cost.instructions
            ]
            wholes.append([code, cost.circuit, f"{cost.blocks:,}", f"{cost.qubits:,}", _time(cost), _chance(cost)])
        note = (
            "A failure is any logical error on an instruction's blocks, in X plus Z. Its qubits include borrowed ones."
        )
        return [
            Table(parts, [note], f"Instructions: {self._conditions}.", numbers=3),
            Table(wholes, [*self._verdicts(), LEFT_OUT], f"The workload: {self.workload}.", numbers=4),
        ]

    def _verdicts(self) -> Iterator[str]:
        if len(self.entries) > 1:
            fewest = min(self.entries, key=lambda cost: cost.qubits)
            quickest = min(self.entries, key=lambda cost: cost.seconds or cost.steps)
            best, *others = sorted(self.entries, key=lambda cost: cost.failure.high)
            is_clear = all(best.failure.high < other.failure.low for other in others)
            safest = f"{best.code} fails least." if is_clear else "The ranges do not say which fails least."
            yield printable(f"{fewest.code} takes the fewest qubits, and {quickest.code} the least time. {safest}")
        if any(cost.failure.high > 0.99 > 2 * cost.failure.low for cost in self.entries):
            yield "A range that reaches 1 rests on too few shots to say that the workload succeeds."
        if any(cost.code.startswith("surface") for cost in self.entries):
            yield "A surface code gets the same surgery as the others. Its own lattice surgery has shorter rounds."
        if lost := [printable(cost.code) for cost in self.entries if cost.failure.low > 0.5]:
            yield f"The workload most likely fails on {', '.join(lost)}."

    def numbers(self) -> list[list[object]]:
        settings = {key: self.settings.get(key, "") for key in ("noise", "p", "q", "decoder")}
        rows: list[list[object]] = [
            ["code", "circuit", "what", "qubits", "steps", "seconds", "failure_low", "failure_high"]
        ]
        for cost in self.entries:
            whole = Instruction(self.workload, cost.qubits, cost.steps, cost.seconds, cost.failure)
            for *sizes, seconds, failure in (*cost.instructions, whole):
                rows.append([cost.code, cost.circuit, *sizes, seconds or "", failure.low, failure.high])
        return [[*rows[0], *settings], *([*row, *settings.values()] for row in rows[1:])]

    def draw(self, figure: "SubFigure") -> None:
        from qtanner_sinter.studies.show.styles import COLOURS

        axes, is_timed = figure.add_subplot(), bool(self.entries[0].seconds)
        for place, cost in enumerate(self.entries):
            label = f"{printable(cost.code)}: chance of failure {_chance(cost)}"
            style = {"color": COLOURS[place % len(COLOURS)], "marker": "osD^v"[place % 5], "ms": 10, "ls": ""}
            axes.plot(cost.seconds or cost.steps, cost.qubits, label=label, **style)  # type: ignore[arg-type]
        axes.set(xlabel="seconds" if is_timed else "time steps", ylabel="physical qubits")
        axes.set_xlim(0, 1.15 * max(cost.seconds or cost.steps for cost in self.entries))
        axes.set_ylim(0, 1.15 * max(cost.qubits for cost in self.entries))
        axes.grid(alpha=0.2)
        axes.set_title(textwrap.fill(f"{self.workload}; {self._conditions}", 85), fontsize=10, parse_math=False)
        for text in figure.legend(loc="outside lower center", fontsize=9, frameon=False).get_texts():
            text.set(parse_math=False)


def _time(one: Cost | Instruction) -> str:
    return write_seconds(one.seconds) if one.seconds else f"{one.steps:,.0f} steps"


def _chance(cost: Cost) -> str:
    low, high = cost.failure.low, cost.failure.high
    if high > 0.99 and low < 0.005:
        return "not settled"
    return "almost 1" if low > 0.99 else f"{low:.2g} to {high:.2g}" if low else f"at most {high:.2g}"
