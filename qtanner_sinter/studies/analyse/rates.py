"""Error rates in each unit, with their likelihood intervals."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sinter
from scipy import optimize

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.studies.store.footprint import footprint_of

LIKELIHOOD_FACTOR = 1000  # Sinter's own choice: about 3.7 standard deviations.
SUSTAINED = "sustained"  # In place of a number of rounds, and the key that marks the rows behind such a rate.
UNITS = {"shot": "per shot", "round": "per round", "qubit-round": "per round, divided by k"}
STEP_UNITS = {"step": "per time step", "qubit-step": "per time step, divided by k"}
GATE_UNITS = {"gate": "per transversal gate", "qubit-gate": "per transversal gate, divided by k"}
SECOND_UNITS = {"second": "per second", "qubit-second": "per second, divided by k"}
ALL_UNITS = UNITS | STEP_UNITS | GATE_UNITS | SECOND_UNITS


def metadata_of(stat: sinter.TaskStats) -> Mapping[str, Any]:
    return stat.json_metadata if isinstance(stat.json_metadata, dict) else {}


def program_count(stat: sinter.TaskStats, key: str) -> Any:
    """A positive number in the metadata of a program's row, or else 0. Other rows may mean anything by that key."""
    value = metadata_of(stat).get(key) if "program_id" in metadata_of(stat) else None
    return value if isinstance(value, (int, float)) and value > 0 else 0


def size_of(stat: sinter.TaskStats) -> tuple[int, int] | None:
    """Rounds and observables, if the metadata has them. A sustained rate is that of a round, or of a loop's pass."""
    metadata = metadata_of(stat)
    rounds = metadata.get("rounds", metadata.get("r"))
    size = (program_count(stat, "pass_rounds") or 1) if rounds == SUSTAINED else rounds, metadata.get("k")
    return size if all(type(value) is int and value > 0 for value in size) else None  # type: ignore[return-value]


def gates_of(stat: sinter.TaskStats) -> float:
    """0 for a memory."""
    return program_count(stat, "pass_gates" if metadata_of(stat).get("rounds") == SUSTAINED else "gates")


def length_of(stat: sinter.TaskStats) -> Any:
    """Of a run behind a sustained rate: a memory's rounds, or the passes of a program's loop."""
    return program_count(stat, "passes") or metadata_of(stat).get("rounds")


def length_keys(stat: sinter.TaskStats) -> tuple[str, ...]:
    """Those in which the runs behind a sustained rate differ."""
    return ("rounds", "passes", "gates") if program_count(stat, "passes") else ("rounds",)


def steps_of(stat: sinter.TaskStats) -> int:
    """0 if they are not known."""
    return footprint.steps if (footprint := footprint_of(stat)) else 0


def seconds_of(stat: sinter.TaskStats) -> float:
    """How long those steps take, or 0 if that is not known."""
    return footprint.duration if (footprint := footprint_of(stat)) and footprint.steps else 0.0


def size_for(stat: sinter.TaskStats, per: str) -> tuple[int, int] | None:
    """As `size_of`, but a rate a second needs no rounds. As in Sinter, a row without k has one observable, which
    changes a whole block's rate only where most shots fail."""
    metadata = metadata_of(stat)
    k = metadata.get("k", None if per.startswith("qubit") else 1)
    rounds = 1 if per in SECOND_UNITS else metadata.get("rounds", metadata.get("r"))
    return size_of(stat) or ((rounds, k) if all(type(one) is int and one > 0 for one in (rounds, k)) else None)  # type: ignore[return-value]


def likelihood_interval(errors: int, shots: int) -> sinter.Fit:
    """The rates within `LIKELIHOOD_FACTOR` of the greatest likelihood.

    `sinter.fit_binomial` rounds each end to a hundredth of a failure, which overstates the low end of a small count.
    """
    if not shots:
        return sinter.Fit(low=0.0, best=0.5, high=1.0)
    low, high = (
        math.exp(_log_low_end(errors, shots)),
        -math.expm1(_log_low_end(shots - errors, shots)),
    )
    return sinter.Fit(low=low, best=errors / shots, high=high)


def weighted_interval(total: float, squares: float) -> sinter.Fit:
    """For a sum of the weights of rare failures. It is as precise as so many equal ones would be."""
    alike = max(int(total**2 / squares), 1) if squares else 1
    fit = likelihood_interval(alike, 10**9 * alike)
    return sinter.Fit(**{end: min(total * value / fit.best, 1.0) for end, value in vars(fit).items()})


@functools.lru_cache(maxsize=4096)
def _log_low_end(hits: int, shots: int) -> float:
    if hits in (0, shots):
        return -math.log(LIKELIHOOD_FACTOR) / shots if hits else -math.inf
    misses = shots - hits
    log_best = math.log(hits / shots) if hits < misses else math.log1p(-misses / shots)

    def excess(step: float) -> float:
        """The log-likelihood, above the cut, of the best rate times exp(step)."""
        return hits * step + misses * math.log1p(-math.expm1(step) * hits / misses) + math.log(LIKELIHOOD_FACTOR)

    return log_best + optimize.brentq(excess, -2 - math.log(LIKELIHOOD_FACTOR) - math.log(shots), 0, xtol=1e-300)


def convert(shot_rate: Any, stat: sinter.TaskStats, per: str) -> Any:
    """As Sinter does: each of the k observables is taken to flip independently, and alike in every round.

    It takes arrays too, and keeps its precision at rates that Sinter's own arithmetic rounds away.
    """
    if per not in ALL_UNITS:
        raise unknown("unit", per, ALL_UNITS)
    if per == "shot":
        return shot_rate
    size = size_for(stat, per)
    if size is None:
        keys = "rounds and k" if per.startswith("qubit") else "rounds, or r,"
        raise InputError(f"A rate {ALL_UNITS[per]} needs {keys} in each row's metadata. Use the unit 'shot'.")
    rounds, k = size
    if per in SECOND_UNITS and not seconds_of(stat):
        raise InputError(
            f"A rate {ALL_UNITS[per]} needs rows of a device that gives its operations' seconds, and some rows are "
            "not. Use the unit 'round', or choose rows with --where."
        )
    if per in STEP_UNITS | SECOND_UNITS and not (rounds := steps_of(stat)):
        raise InputError(
            f"A rate {ALL_UNITS[per]} needs a circuit with TICKs, and rows that count them. Older rows get that count "
            "once a few shots are added to them. Or use the unit 'round'."
        )
    if per in GATE_UNITS and not (rounds := gates_of(stat)):  # type: ignore[assignment]
        raise InputError(
            f"A rate {ALL_UNITS[per]} needs rows of programs with gates, and some rows have none. Use the unit "
            "'round', or choose rows with --where."
        )
    sharing = program_count(stat, "code_k" if per in GATE_UNITS else "logical_qubits") or k
    with np.errstate(divide="ignore"):
        flip = -np.expm1(np.log1p(-shot_rate) / k)
        a_round = -np.expm1(np.log1p(-2 * np.minimum(flip, 1 - flip)) / rounds) / 2
        a_round = np.where(flip > 0.5, 1 - a_round, a_round)[()]
        together = k / sharing if per.startswith("qubit") else k
        rate = a_round if together == 1 and per.startswith("qubit") else -np.expm1(together * np.log1p(-a_round))
    # Failures a second may be many. The chance of one within a second would stop at 1, and hide that.
    return rate * rounds / seconds_of(stat) if per in SECOND_UNITS else rate


def error_rate(stat: sinter.TaskStats, per: str) -> sinter.Fit:
    fit = likelihood_interval(stat.errors, stat.shots - stat.discards)
    return sinter.Fit(**{end: float(convert(getattr(fit, end), stat, per)) for end in ("low", "best", "high")})


def is_saturated(stat: sinter.TaskStats, per: str) -> bool:
    """Whether the observables may as well be random, so that a rate a round has only a lower bound."""
    size = size_for(stat, per)
    return per != "shot" and size is not None and error_rate(stat, "shot").high >= min(1 - 0.5 ** size[1], 0.999)


def break_even(stat: sinter.TaskStats, per: str) -> float:
    """The same rate for k bare qubits that each flip with probability p in each round."""
    (rounds, k), p = size_of(stat) or (1, 1), metadata_of(stat)["p"]
    k = program_count(stat, "logical_qubits") or k
    flip = (1 - (1 - 2 * p) ** rounds) / 2 if per == "shot" else p
    return p if per == "qubit-round" else 1 - (1 - flip) ** k
