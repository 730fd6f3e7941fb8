"""Error rates in each unit, with their likelihood intervals."""

from collections.abc import Mapping
from typing import Any

import sinter

from qtanner_sinter.basics.errors import InputError, unknown

LIKELIHOOD_FACTOR = 1000  # Sinter's own choice: about 3.7 standard deviations.
UNITS = {"shot": "per shot", "round": "per round", "qubit-round": "per round and logical qubit"}


def metadata_of(stat: sinter.TaskStats) -> Mapping[str, Any]:
    return stat.json_metadata if isinstance(stat.json_metadata, dict) else {}


def size_of(stat: sinter.TaskStats) -> tuple[int, int] | None:
    """Rounds and logical qubits, if the metadata has them."""
    metadata = metadata_of(stat)
    size = metadata.get("rounds", metadata.get("r")), metadata.get("k")
    return size if all(type(value) is int and value > 0 for value in size) else None  # type: ignore[return-value]


def convert(shot_rate: float, stat: sinter.TaskStats, per: str) -> float:
    """As Sinter does: each of the k observables is taken to flip independently, and alike in every round."""
    if per not in UNITS:
        raise unknown("unit", per, UNITS)
    if per == "shot":
        return shot_rate
    size = size_of(stat)
    if size is None:
        raise InputError(f"A rate {UNITS[per]} needs rounds and k in each row's metadata. Use the unit 'shot'.")
    rounds, k = size
    if per == "round":
        return sinter.shot_error_rate_to_piece_error_rate(float(shot_rate), pieces=rounds, values=k)
    return sinter.shot_error_rate_to_piece_error_rate(1 - (1 - float(shot_rate)) ** (1 / k), pieces=rounds)


def error_rate(stat: sinter.TaskStats, per: str) -> sinter.Fit:
    fit = sinter.fit_binomial(
        num_shots=stat.shots - stat.discards, num_hits=stat.errors, max_likelihood_factor=LIKELIHOOD_FACTOR
    )
    return sinter.Fit(**{end: convert(getattr(fit, end), stat, per) for end in ("low", "best", "high")})


def is_saturated(stat: sinter.TaskStats, per: str) -> bool:
    """Whether the observables may as well be random, so that a rate a round has only a lower bound."""
    size = size_of(stat)
    return per != "shot" and size is not None and error_rate(stat, "shot").high >= min(1 - 0.5 ** size[1], 0.999)


def break_even(stat: sinter.TaskStats, per: str) -> float:
    """The same rate for k bare qubits that each flip with probability p in each round."""
    (rounds, k), p = size_of(stat) or (1, 1), metadata_of(stat)["p"]
    flip = (1 - (1 - 2 * p) ** rounds) / 2 if per == "shot" else p
    return p if per == "qubit-round" else 1 - (1 - flip) ** k
