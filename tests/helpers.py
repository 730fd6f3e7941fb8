"""Independent answers, written the slow and obvious way."""

import numpy as np
import sinter
import stim
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.model import batch, shot_priors
from qtanner_sinter.decoders.belief.model import graph as graphs
from qtanner_sinter.decoders.belief.workspace import Memory, Workspace
from qtanner_sinter.dem.distance import memory_distances
from qtanner_sinter.dem.error_model import ErrorModel

PUBLISHED = [name for name in qt.catalog_names() if name.startswith("qt-")]
HAMMING = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])


def as_integer(bits):
    return sum(int(bit) << index for index, bit in enumerate(bits))


def rank(matrix):
    basis = []
    for row in map(as_integer, matrix):
        for word in basis:
            row = min(row, row ^ word)
        basis += [row] if row else []
    return len(basis)


def all_vectors(length):
    return (np.arange(2**length)[:, None] >> np.arange(length) & 1).astype(np.uint8)


def kernel_words(checks):
    vectors = all_vectors(checks.shape[1])
    return vectors[~(vectors @ checks.T % 2).any(axis=1)]


def bicycle(l, m, a, b):  # noqa: E741
    """From the exponents of x and y in each polynomial's terms."""
    first, second = (
        sum(np.kron(np.roll(np.eye(l), i, 1), np.roll(np.eye(m), j, 1)) for i, j in terms) for terms in (a, b)
    )
    return np.hstack([first, second]), np.hstack([second.T, first.T])


def shuffled(hx, hz, seed=0):
    random = np.random.default_rng(seed)
    qubits = random.permutation(hx.shape[1])
    return [checks[random.permutation(checks.shape[0])][:, qubits] for checks in (hx, hz)]


def same_code(a, b):
    return a.hx.shape == b.hx.shape and a.hz.shape == b.hz.shape and (a.hx != b.hx).nnz == (a.hz != b.hz).nnz == 0


def generated(name, p=0.005, distance=5, rounds=5):
    noise = ("after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability")
    return stim.Circuit.generated(name, distance=distance, rounds=rounds, **dict.fromkeys(noise, p))


def compiled(name, circuit_or_dem):
    decoder = qt.sinter_decoders()[f"qtanner-{name}"] if isinstance(name, str) else name
    is_circuit = isinstance(circuit_or_dem, stim.Circuit)
    dem = circuit_or_dem.detector_error_model(approximate_disjoint_errors=True) if is_circuit else circuit_or_dem
    return decoder.compile_decoder_for_dem(dem=dem)


def sample(circuit, shots):
    return circuit.compile_detector_sampler(seed=7).sample(shots, separate_observables=True)


def failures(name, circuit, shots):
    events, actual = sample(circuit, shots)
    return int((compiled(name, circuit).decode_batch(events) != actual).any(axis=1).sum())


def row(errors, shots, *, discards=0, decoder="d", strong_id=None, **metadata):
    strong_id = strong_id or f"{decoder} {metadata}"
    return sinter.TaskStats(
        strong_id=strong_id, decoder=decoder, json_metadata=metadata, shots=shots, errors=errors, discards=discards
    )


def point(p, flip, *, n=100, k=3, rounds=5, shots=10**6, random=None, **more):
    """The counts, expected or drawn, where each of k qubits flips with probability `flip` in each round."""
    chance = 1 - ((1 + (1 - 2 * flip) ** rounds) / 2) ** k
    errors = int(random.binomial(shots, chance)) if random else round(shots * chance)
    return row(errors, shots, **{"code": f"c{n}", "n": n, "k": k, "p": p, "rounds": rounds, **more})


def build_graph(columns, probabilities, effects):
    return graphs.build_graph(columns, probabilities, effects, presets.CREDIT_SHARE)


def random_graph(random, rows, columns):
    """Distinct columns as integers, their effects, and the graph of them."""
    words = random.choice(np.arange(1, 2**rows), columns, replace=False)
    matrix = sparse.csr_array((words[:, None] >> np.arange(rows) & 1).astype(np.uint8))
    effects = random.integers(2, size=columns).astype(np.uint64)
    return words, effects, build_graph(matrix, 10.0 ** random.uniform(-5, -1, columns), effects)


def graph_of(circuit):
    faults = ErrorModel(circuit.detector_error_model()).unroll().faults.merged()
    return faults, build_graph(faults.detectors, faults.probabilities, faults.effects())


def syndrome_of(word, rows):
    return (word >> np.arange(rows) & 1).astype(np.uint8)


def xor_of(values, columns):
    return int(np.bitwise_xor.reduce(values[list(columns)]))


def with_choices(monkeypatch, chosen=presets._chosen, **parts):
    """Decoders that are set up from now on have other settings."""
    monkeypatch.setattr(presets, "_chosen", lambda *arguments: chosen(*arguments).but(**parts))


def workspace_for(graph):
    return Workspace(graph, Memory())


def plain_batch(graph, syndromes, doubt=0):
    return batch.make(
        graph,
        np.ascontiguousarray(syndromes, np.uint8),
        shot_priors.none(len(syndromes)),
        presets.RULES._replace(doubt=doubt),
    )


def as_words(errors):
    return np.packbits(np.pad(errors, ((0, 0), (0, -errors.shape[1] % 64))), axis=1, bitorder="little").view(np.int64)


def as_errors(words, count):
    return np.unpackbits(words.view(np.uint8), axis=1, count=count, bitorder="little").astype(bool)


def is_same_experiment(stored, task):
    """Whether a stored row says what the task does, but for what a release may change."""
    keys = stored.json_metadata.keys() - {"format", "revision", "device_id", "code_id", "schedule_id"}
    return stored.decoder == task.decoder and all(stored.json_metadata[key] == task.json_metadata[key] for key in keys)


def morphing_distance(code, trials=2000):
    return min(found.upper_bound for found in memory_distances(code, trials, extraction="morphing").values())
