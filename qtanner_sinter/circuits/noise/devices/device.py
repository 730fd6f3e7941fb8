"""The description of a machine, and its file."""

import dataclasses
import hashlib
import json
import math
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.basics.text import PathLike, check_keys, read_toml
from qtanner_sinter.circuits.noise.devices.calibration import Calibration, read_calibration, tidy_key, tidy_rows
from qtanner_sinter.circuits.noise.devices.figures import LIFETIMES, PROBABILITIES, check_lifetimes, checked
from qtanner_sinter.circuits.noise.models import MODELS

FORMAT = 1
GATES = ("cz", "cx")
DURATIONS = ("two_qubit", "one_qubit", "reset", "measurement", "move", "loss_check")
MOST_ROUNDS_A_CHECK = 64  # A loop's body holds that many.
SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("shipped").glob("*.toml"))}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Device:
    """A machine, to pass as `noise`. A `p` beside it scales its errors, so that `two_qubit` becomes p.

    Each error is the probability of a Pauli fault, which is 5/4 of a two-qubit gate's average infidelity, and 3/2 of
    a one-qubit gate's. Times are in seconds.

    Args:
        gate: The native gate. A "cz" machine resets and measures in Z only, and runs the H gates that this takes.
        two_qubit: The error after each native gate.
        one_qubit: That after each one-qubit gate, which is depolarising.
        reset: The probability that a reset leaves its qubit flipped.
        measurement: The probability that a measurement reads wrong. It also depolarises its qubit so much.
        move: The error of each qubit that is moved. The qubits of a layer of two-qubit gates are moved before it.
        bias: In two-qubit gates and moves, how many times likelier each Pauli of Z and I alone is than each other.
        t1: A waiting qubit's time of relaxation.
        t2: And of coherence. It is at most 2·t1, which is the default.
        seconds: How long each takes of "two_qubit", "one_qubit", "reset", "measurement", "move" and "loss_check". By
            default the last takes as long as a measurement, and the others no time.
        loss: The probability that each qubit of a two-qubit gate is lost.
        move_loss: That for each qubit that is moved. By default it is `loss`.
        loss_check_rounds: After every so many rounds, the qubits that were not measured in them are checked for loss.
        loss_check: The depolarising error of each qubit that is checked. By default it is `two_qubit`.
        calibration: Figures for single qubits and pairs: the path of a CSV file, or a dictionary like
            `{3: {"t2": 0.1}, (3, 70): {"two_qubit": 0.02}}`.
        name: What rows of statistics call it. They also hold its `id`.

    >>> import qtanner_sinter as qt
    >>> device = qt.Device(gate="cz", two_qubit=1e-3, t2=1.0, seconds={"measurement": 5e-4, "move": 2e-4})
    >>> "DEPOLARIZE2[gate](0.002)" in str(qt.memory_circuit("qt-60-2-8", rounds=2, noise=device, p=2e-3))
    True
    """

    gate: str = "cz"
    two_qubit: float = 0.0
    one_qubit: float = 0.0
    reset: float = 0.0
    measurement: float = 0.0
    move: float = 0.0
    bias: float = 1.0
    t1: float | None = None
    t2: float | None = None
    seconds: Mapping[str, float] = dataclasses.field(default_factory=dict, hash=False)
    loss: float = 0.0
    move_loss: float | None = None
    loss_check_rounds: int = 1
    loss_check: float | None = None
    calibration: PathLike | Mapping[Any, Mapping[str, float]] | None = dataclasses.field(default=None, hash=False)
    name: str | None = None

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {
            "gate": str(self.gate).strip().lower().replace("cnot", "cx"),
            "bias": real_number("bias", self.bias, 1, 1e12),
            "loss_check_rounds": whole_number("loss_check_rounds", self.loss_check_rounds, 1, MOST_ROUNDS_A_CHECK),
            "seconds": {
                key: real_number(f"seconds.{key}", value, 0, 1e3)
                for key, value in check_keys(self.seconds, "seconds", DURATIONS).items()
            },
        }
        if self.name is not None:
            tidy["name"] = unicodedata.normalize("NFC", str(self.name))
        if tidy["gate"] not in GATES:
            raise unknown("native gate", self.gate, GATES)
        for key in (*PROBABILITIES, *LIFETIMES):
            if getattr(self, key) is not None or getattr(Device, key) is not None:
                tidy[key] = checked(key, getattr(self, key))
        if isinstance(self.calibration, (str, os.PathLike)):
            tidy["calibration"], seconds = read_calibration(self.calibration)
            tidy["seconds"] = seconds | tidy["seconds"]
        elif self.calibration is not None:
            tidy["calibration"] = tidy_rows(self.calibration)
        for key, value in tidy.items():
            object.__setattr__(self, key, value)
        self._check_lifetimes()
        if self.name is not None and (not re.fullmatch(r"\w[\w .+-]{0,59}", self.name) or self.name in MODELS):
            raise InputError(
                f"A device's name has up to 60 letters, digits, spaces and .+-_, and is no noise model's. Change "
                f"{self.name!r}."
            )

    def _check_lifetimes(self) -> None:
        check_lifetimes(self.t1, self.t2, "The device")
        has_lifetime = any(0 < value < math.inf for key in LIFETIMES for value in self._values(key))
        if has_lifetime and not any(self.seconds.values()):
            raise InputError("t1 and t2 do nothing while no operation takes time. Give seconds, or leave them out.")

    @staticmethod
    def from_file(path: PathLike) -> "Device":
        """From a TOML file whose keys are the arguments, or by the name "neutral-atom" or "trapped-ion"."""
        path = SHIPPED.get(path, path) if isinstance(path, str) else path
        table = _with_tidy_keys(read_toml(path), path)
        if (version := table.pop("format", None)) != FORMAT or isinstance(version, bool):
            raise InputError(
                f"{path} must start with `format = {FORMAT}`. If it has a later one, upgrade this package."
            )
        check_keys(table, str(path), [field.name for field in dataclasses.fields(Device)])
        if isinstance(table.get("seconds"), dict):
            table["seconds"] = _with_tidy_keys(table["seconds"], path)
        if isinstance(table.get("calibration"), str):
            table["calibration"] = Path(path).parent / table["calibration"]
        try:
            return Device(**table)
        except InputError as error:
            raise InputError(f"In {path}: {error}") from None

    @property
    def id(self) -> str:
        """A hash of its figures and its calibration, whatever its name and its files'."""
        figures = {key: value for key, value in vars(self).items() if key not in ("name", "calibration")}
        figures["seconds"] = {key: value for key, value in self.seconds.items() if value or key == "loss_check"}
        text = json.dumps([figures, sorted(self._rows.items())], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:8]

    @property
    def _rows(self) -> Calibration:
        return self.calibration or {}  # type: ignore[return-value]

    def _values(self, key: str) -> list[float]:
        """The device's own, and each that the calibration gives."""
        return [getattr(self, key) or 0.0, *(row[key] for row in self._rows.values() if key in row)]

    @property
    def loses_qubits(self) -> bool:
        return any([*self._values("loss"), *self._values("move_loss")])

    @property
    def moves_qubits(self) -> bool:
        return any([self.seconds.get("move"), *self._values("move"), *self._values("move_loss")])


def scaled(device: Device, p: float | None) -> Device:
    """Every probability and rate of decay grows by one factor. The durations stay, and so does the bias."""
    if p is None or real_number("p", p, 0, 1) == device.two_qubit:
        return device
    if not device.two_qubit:
        raise InputError("p scales a device until its two_qubit error is p, and this one has none. Leave p out.")
    factor = p / device.two_qubit

    def changed(figures: Mapping[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in figures.items() if value is not None}
        lifetimes = {key: given[key] / factor if factor else math.inf for key in LIFETIMES if key in given}
        return lifetimes | {key: given[key] * factor for key in PROBABILITIES if key in given}

    try:
        rows = {qubits: row | changed(row) for qubits, row in device._rows.items()}
        return dataclasses.replace(device, **changed(vars(device)), calibration=rows)
    except InputError as error:
        raise InputError(
            f"p = {p:g} makes the device {factor:.3g} times as noisy, which is too much. {error}"
        ) from None


def _with_tidy_keys(table: dict[str, Any], path: PathLike) -> dict[str, Any]:
    tidy = {tidy_key(key): value for key, value in table.items()}
    if len(tidy) < len(table):
        raise InputError(f"{path} gives one key twice, in two spellings. Delete one.")
    return tidy
