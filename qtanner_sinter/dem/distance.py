"""An upper bound on a circuit's distance, with the faults that prove it."""

import dataclasses
from typing import Any

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.circuits.loss import tags as loss_tags
from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.codes.code import Code
from qtanner_sinter.dem.error_model import ErrorModel, detector_error_model
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.logical_faults.columns import Columns
from qtanner_sinter.dem.logical_faults.family import Family, padded, unpadded
from qtanner_sinter.dem.logical_faults.search import found_in_windows

MEMORY_ROUNDS = 3
GROWN = 1000  # The most kinds of logical fault that are changed in search of a shorter one.


@dataclasses.dataclass(frozen=True)
class CircuitDistance:
    """The `upper_bound` errors of `witness` together flip an observable and no detector."""

    upper_bound: int
    witness: stim.DetectorErrorModel
    trials: int


def circuit_distance(
    circuit: stim.Circuit | stim.DetectorErrorModel, *, trials: int = 100_000, seed: int = 0
) -> CircuitDistance:
    """Search `trials` information sets for a light undetected logical fault. Short searches overestimate.

    What they find is then shortened by local changes.

    Args:
        circuit: A Stim circuit, or its DEM.
        trials: How many information sets to try.
        seed: For the random choices.

    >>> import stim, qtanner_sinter as qt
    >>> surface = stim.Circuit.generated(
    ...     "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.001)
    >>> qt.circuit_distance(surface, trials=2000).upper_bound
    5
    """
    whole_number("trials", trials, 1)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    dem = detector_error_model(circuit) if isinstance(circuit, stim.Circuit) else circuit
    model = ErrorModel(dem)
    if any(tag.startswith(loss_tags.PREFIX) for tag in model.tags):
        raise InputError("One loss stands for several faults of the DEM, so it gives no distance. Leave the loss out.")
    unrolled = model.unroll()
    everything = unrolled.faults.merged()
    columns = Columns(everything.take(np.flatnonzero(everything.probabilities > 0)), unrolled.coordinates)
    finds = [one for window in found_in_windows(columns, trials, random) for one in window] if len(columns) else []
    if not finds:
        raise InputError("No set of this model's faults flips an observable unseen. Is the circuit noiseless?")
    family = Family(columns, np.ones(len(columns)))
    (best,) = unpadded(family.grown(family.kinds_of(padded(finds)), min(GROWN, trials)).sets[:1])
    witness = _as_dem(columns.faults.take(np.array(best)), np.flatnonzero(columns.sector))
    return CircuitDistance(len(best), witness, trials)


def memory_distances(code: Code, trials: int, seed: int = 0, **design: Any) -> dict[str, CircuitDistance]:
    """Of a short memory in each basis. `design` goes to `memory_circuit`."""
    settings = {"rounds": MEMORY_ROUNDS, "p": 1e-3, "detectors": "observables", **design}
    return {
        basis: circuit_distance(memory_circuit(code, basis=basis, **settings), trials=trials, seed=seed)
        for basis in "XZ"
    }


def _as_dem(faults: Faults, detector_names: np.ndarray) -> stim.DetectorErrorModel:
    lines = []
    for index, probability in enumerate(faults.probabilities):
        targets = [f"D{detector}" for detector in detector_names[faults.detectors[[index]].indices]]
        targets += [f"L{observable}" for observable in faults.observables[[index]].indices]
        lines.append(f"error({probability}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))
