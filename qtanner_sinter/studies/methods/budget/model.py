"""A circuit's faults, ready to sample, and the groups that they are counted in.

Scale a location's chances, which add up to p. The logarithm of a shot's probability then moves with ln p at a slope of
1 if the fault happened, and -p / (1 - p) if not. So, up to a constant, a group's *score* is the sum of 1 / (1 - p) over
its faults in the shot.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.circuits.annotation import PREFIX
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.circuits.loss.tags import has_flags, has_loss
from qtanner_sinter.studies.methods.budget import effects
from qtanner_sinter.studies.methods.budget.kinds import USUAL_ORDER, kinds_in
from qtanner_sinter.studies.methods.budget.rounds import pooled_names
from qtanner_sinter.studies.methods.budget.shots import Noise, Scores
from qtanner_sinter.studies.methods.budget.steps import Layer, is_noisy, layers_of, places_of

# That of a fully depolarised pair. Nearer to 1, shots without the fault weigh so much that no interval would hold.
MOST_CHANCE = 15 / 16 + 1e-5
_CERTAIN = 1 - 2**-53


class Groups(NamedTuple):
    """The arrays run over the whole circuit, then the kinds, the layers and the qubits."""

    kinds: list[str]
    layers: list[str]
    qubits: list[int]
    faults: np.ndarray  # The mean number in a shot.
    jumps: np.ndarray  # The most that one fault adds to the score.
    held: int  # Locations that are too near certain to be scored.


class Model(NamedTuple):
    noise: Noise | LossSampler
    scores: Scores
    groups: Groups


def model_of(circuit: stim.Circuit) -> Model:
    layers = layers_of(circuit)
    is_lossy = has_loss(circuit) or has_flags(circuit)
    noise, chances, counted_chances = _with_loss(circuit, layers) if is_lossy else _with_paulis(circuit, layers)
    names, members = _members(layers, f"[{PREFIX}3:" in str(circuit))
    is_held = counted_chances > MOST_CHANCE
    weights = ((counted_chances > 0) & ~is_held) / (1 - np.minimum(counted_chances, MOST_CHANCE))
    scores = sparse.csr_array(sparse.diags_array(weights) @ members)
    scores.eliminate_zeros()
    groups = Groups(*names, members.T @ chances, scores.max(axis=0).toarray().ravel(), int(np.sum(is_held)))
    return Model(noise, Scores(scores.indptr.astype(np.int64), scores.indices.astype(np.int32), scores.data), groups)


def _with_loss(circuit: stim.Circuit, layers: list[Layer]) -> tuple[LossSampler, np.ndarray, np.ndarray]:
    """As `_with_paulis`. What a fault flips now depends on which gates are missing, so every outcome counts."""
    noisy = [step for layer in layers for step in layer if is_noisy(step)]
    chances = np.repeat([sum(step.arguments) for step in noisy], [len(places_of(step)) for step in noisy])
    return LossSampler(circuit), chances, chances


def _with_paulis(circuit: stim.Circuit, layers: list[Layer]) -> tuple[Noise, np.ndarray, np.ndarray]:
    """What to sample, each location's chance of a fault, and its chance of one that counts."""
    noisy = [step for layer in layers for step in layer if is_noisy(step)]
    rows = {step: row for row, step in enumerate(dict.fromkeys(noisy))}
    outcomes = np.array([effects.outcome_chances(step) for step in rows])
    channels = np.repeat([rows[step] for step in noisy], [len(places_of(step)) for step in noisy])
    starts, bits = effects.effects_of(itertools.chain(*layers), len(channels), -(-circuit.num_detectors // 8) * 8)

    # An outcome that flips nothing is as good as no fault, and counting it would only add variance. But in a chain it
    # keeps the later errors from acting.
    counted, chains = effects.seen_outcomes(starts, bits), _chains(layers)
    counted[np.bincount(chains)[chains] > 1] = True
    running = np.cumsum(outcomes, axis=1)
    chances = running[channels, -1]
    counted_chances = np.zeros(len(channels))
    for mask in range(effects.OUTCOMES):
        counted_chances += outcomes[channels, mask] * counted[:, mask]
    hazards = np.cumsum(np.append(0, -np.log1p(-np.minimum(chances, _CERTAIN)) * (counted_chances > 0)))
    return Noise(hazards, channels, running / running[:, -1:], chains, counted, starts, bits), chances, counted_chances


def _chains(layers: list[Layer]) -> np.ndarray:
    numbers, chain = [], 0
    for step in itertools.chain(*layers):
        if step.name == "ELSE_CORRELATED_ERROR":
            numbers += [chain] * is_noisy(step)
        elif is_noisy(step) or step.name == "E":
            numbers += range(chain + 1, chain + 1 + len(places_of(step)) * bool(is_noisy(step)))
            chain += len(places_of(step))
    return np.array(numbers)


def _members(layers: list[Layer], is_program: bool) -> tuple[tuple[list[str], list[str], list[int]], sparse.csr_array]:
    """The groups' names, and each location's part in each group. The qubits of a location share it equally."""
    kinds_of = functools.cache(lambda layer: list(itertools.chain(*kinds_in(layer, is_program))))
    kinds = [kind for layer in layers for kind in kinds_of(layer)]
    pooled = [name for layer, name in zip(layers, pooled_names(layers), strict=True) for _ in kinds_of(layer)]
    places = [qubits for layer in layers for step in layer if is_noisy(step) for qubits in places_of(step)]
    kind_names = [*(kind for kind in USUAL_ORDER if kind in kinds), *sorted(set(kinds).difference(USUAL_ORDER))]
    layer_names = list(dict.fromkeys(pooled))
    qubits, columns = np.unique(np.fromiter(itertools.chain(*places), np.int64), return_inverse=True)
    sizes = np.array([len(place) for place in places])
    by_qubit = sparse.csr_array(
        (1 / np.repeat(sizes, sizes), columns, np.append(0, np.cumsum(sizes))), shape=(len(places), len(qubits))
    )
    blocks = [sparse.csr_array(np.ones((len(places), 1))), _one_hot(kinds, kind_names), _one_hot(pooled, layer_names)]
    return (kind_names, layer_names, qubits.tolist()), sparse.hstack([*blocks, by_qubit], format="csr")


def _one_hot(values: list[str], names: list[str]) -> sparse.csr_array:
    columns, count = {name: column for column, name in enumerate(names)}, len(values)
    entries = np.ones(count), [columns[value] for value in values], np.arange(count + 1)
    return sparse.csr_array(entries, shape=(count, len(names)))
