"""The options of an experiment. Each stands here once, as a study's key, a function's keyword and a command's flag.

The command line reads this module for its help, so it imports nothing that is slow to load.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

Design = tuple[tuple[str, Any], ...]  # A value for each option that builds a round.


def option(default: Any, meaning: str, *, builds: str | None = None, **flag: Any) -> Any:
    """An option whose default is a tuple is swept.

    `builds` is for one that goes to `memory_circuit` and `logical_circuit`, and into each row's metadata. It names the
    extraction that uses it, or is "any". `flag` goes to argparse, where `type` may name a function of `cli/parsing.py`.
    """
    return dataclasses.field(default=default, metadata={"meaning": meaning, "builds": builds, "flag": flag})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Experiment:
    """What to do with a code or a noiseless circuit."""

    noise: Sequence[Any] = option(
        ("uniform",),
        "uniform (default), code-capacity, phenomenological, si1000, none, or like "
        "custom:gate=p,idle=0,reset=0.001,measurement=2p,bias=10,erasure=0. Or a device, which p scales: "
        "neutral-atom, trapped-ion or a .toml file",
        type="names",
        metavar="MODEL",
    )
    p: Sequence[float] = option((), "the noise's strength; 1e-3:1e-2:5 is five, log-spaced", type="strengths")
    q: Sequence[float] = option((), "the chance of a misread check, if phenomenological (default: p)", type="strengths")
    rounds: Sequence[int | str] = option(
        (12,),
        "of syndrome extraction; 'd' for the code's distance bound; or, when counting, 'sustained' for the rate of an "
        "endless run (default: that, for a per-round decoder's count; 1 for code capacity; otherwise 12)",
        type="rounds",
    )
    basis: Sequence[str] = option(
        ("Z",),
        "X, Z or both: of a memory or a named program (default: Z; for a rate, both under a bias or a device)",
        type="bases",
    )
    program: Sequence[Any] = option(
        (),
        "in place of a memory: a .stim file, or bell, alternating, chain, teleport or random. "
        "Options go after a colon: alternating:layers=40 or random:blocks=6,seed=2",
        type="names",
        metavar="PROGRAM",
        alias="--programs",
    )
    rounds_per_gate: Sequence[int | str] = option(
        (1,), "for each TICK of a program; 'd' for the distance bound (default: 1)", type="rounds", metavar="ROUNDS"
    )
    qubits: str = option(
        "blocks",
        "what a program's qubits are: blocks (default), or logical for any Clifford circuit on single logical qubits",
        choices=("blocks", "logical"),
    )
    surgery_rounds: Sequence[int] = option(
        (), "of each surgery in a program on logical qubits (default: the distance)", type="rounds", metavar="ROUNDS"
    )
    surgery_readings: int = option(
        1, "of each added vertex check in a surgery's round; 2 halves the default rounds", type=int, metavar="N"
    )
    detectors: str | None = option(
        None,
        "both sectors', or only the observables' (default: both, unless a decoder of ours uses one)",
        choices=("both", "observables"),
    )
    extraction: Sequence[str] = option(
        ("ancilla",), "ancilla (default), or morphing, which needs none", builds="any", type="names", metavar="KIND"
    )
    overlap: bool = option(False, "reset and measure ancillas as soon as they are free", builds="ancilla")
    reset: bool = option(True, "whether morphing resets each measured qubit (default: yes)", builds="morphing")
    schedule: str | None = option(
        None, "instead of the code's stored one", builds="ancilla", choices=("interleaved", "colouring")
    )
    add_noise: bool = option(False, "put each noise on the given circuits, which are noiseless")
    data_qubits: Sequence[int] | str | None = option(
        None, "their data qubits, like 0-8,12, if they leave a doubt", nargs="+", metavar="QUBITS"
    )
    perfect_qubits: Sequence[int] | str | None = option(None, "those that get no noise", nargs="+", metavar="QUBITS")

    def design_for(self, extraction: str) -> Design:
        """Beside the other extraction, each leaves out the options that are for that one."""
        is_alone = len(set(self.extraction)) == 1
        own = {name: getattr(self, name) for name in BUILDING if is_alone or applies(name, extraction)}
        return tuple((USUAL_DESIGN | own | {"extraction": extraction}).items())


OPTIONS = {field.name: field for field in dataclasses.fields(Experiment)}
BUILDING = [name for name, field in OPTIONS.items() if field.metadata["builds"]]
USUAL_DESIGN = {name: OPTIONS[name].default for name in BUILDING} | {"extraction": "ancilla"}
OF_A_COST = ("noise", "p", "q", "extraction", "reset", "schedule", "surgery_rounds", "surgery_readings")
FOR_CIRCUITS = ("add_noise", "data_qubits", "perfect_qubits")


def applies(name: str, extraction: str) -> bool:
    return OPTIONS[name].metadata["builds"] in ("any", extraction)


def stated(design: Design) -> Mapping[str, Any]:
    """What a row says of it."""
    return {name: value for name, value in design if value is not None and applies(name, dict(design)["extraction"])}


def meanings() -> str:
    """As the arguments of a docstring."""
    return "".join(f"        {name}: {field.metadata['meaning']}.\n" for name, field in OPTIONS.items())
