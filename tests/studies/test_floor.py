"""Light logical faults against enumeration, and the floor against exact and counted rates."""

import itertools
import math

import numpy as np
import pytest
import stim
from scipy import sparse

import qtanner_sinter as qt
from benchmarks.estimates import exact_rate, small_circuit
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.logical_faults.columns import Columns
from qtanner_sinter.dem.logical_faults.family import Family, padded, unpadded
from qtanner_sinter.dem.sampling import FaultSampler
from qtanner_sinter.studies.methods.rare.floor.planting import Options, Planter
from qtanner_sinter.studies.run import engine
from tests.helpers import failures, generated
from tests.studies.test_estimates import CHAIN, SMALL, UNEQUAL, Careless


@pytest.fixture(autouse=True)
def on_threads(monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", engine.ThreadRunner)


def floor(circuit, decoder, decodes=20_000, **options):
    return qt.estimate_rate(circuit, decoder, method="floor", decodes=decodes, seed=1, **options)


def columns_of(circuit):
    unrolled = ErrorModel(circuit.detector_error_model()).unroll()
    return Columns(unrolled.faults.merged(), unrolled.coordinates)


@pytest.mark.parametrize(
    "circuit",
    [
        generated("repetition_code:memory", p=1e-3, distance=4, rounds=3),
        qt.memory_circuit("surface-3", rounds=2, p=1e-3, detectors="observables"),
        qt.memory_circuit("dihedral-36-8-3", rounds=1, p=1e-3, noise="code-capacity", detectors="observables"),
    ],
)
def test_the_sum_over_the_shortest_logical_faults_is_that_of_enumeration(circuit):
    errors = [item for item in circuit.detector_error_model().flattened() if item.type == "error"]
    chances = {}
    for error in errors:
        effect, p = frozenset(map(str, error.targets_copy())), error.args_copy()[0]
        chances[effect] = p + (1 - 2 * p) * chances.get(effect, 0)
    shortest = floor(circuit, "full").floor.lengths[0]
    for length in range(1, shortest.length + 1):
        sets = itertools.combinations(chances, length)
        logical = [one for one in sets if {name[0] for name in flipped(one)} == {"L"}]
        assert bool(logical) == (length == shortest.length)
    total = sum(math.prod(2 * math.sqrt(chances[effect]) for effect in one) for one in logical)
    assert (shortest.found, shortest.total) == (len(logical), pytest.approx(total))


def flipped(effects):
    total = frozenset()
    for effect in effects:
        total ^= effect
    return total


def test_one_logical_fault_grows_into_its_images_in_space_and_time():
    circuit = qt.memory_circuit("bb-72-12-6", rounds=5, p=1e-3, detectors="observables")
    columns = columns_of(circuit)
    witness = ErrorModel(qt.circuit_distance(circuit, trials=2000).witness).unroll().faults
    seed = np.flatnonzero(np.isin(columns.faults.effects(), witness.effects(), kind="sort"))
    family = Family(columns, np.ones(len(columns)))
    sets = unpadded(family.written_out(family.kinds_of(padded([seed])), 10**5))
    assert len(family.symmetries.in_space) == 36 and len(sets) >= 12 * 4
    matrix = sparse.csr_array(
        (np.ones(6 * len(sets), int), np.ravel(sets), range(0, 6 * len(sets) + 1, 6)), (len(sets), len(columns))
    )
    assert not ((matrix @ columns.faults.detectors).data % 2).any()
    assert ((matrix @ columns.faults.observables).toarray() % 2).any(axis=1).all()


def test_the_weights_undo_the_planting_where_logical_faults_overlap():
    """Weighted, the planted shots must have the circuit's own chance of each number of hits."""
    circuit = qt.memory_circuit("surface-3", rounds=2, p=4e-3)
    unrolled = ErrorModel(circuit.detector_error_model()).unroll()
    sampler = FaultSampler(unrolled.faults.merged())
    columns, random = Columns(sampler.faults, unrolled.coordinates), np.random.default_rng(0)
    triples = np.array(list(itertools.combinations(range(len(columns)), 3)), np.int32)
    planter = Planter(sampler, columns, Options.of(columns), random.permutation(triples)[:300])
    hits = planter.draw(60_000, random).hits
    weights = planter.weights(hits, np.arange(len(hits.starts) - 1))
    chances = [math.exp(-sampler.mean) * sampler.mean**count / math.factorial(count) for count in range(4)]
    assert len(hits.starts) < 59_500  # Some options are shared between slots.
    assert np.bincount(np.diff(hits.starts), weights)[:4] / 60_000 == pytest.approx(chances, rel=0.05)


@pytest.mark.parametrize("case", ["equal", "unequal", "hyperedges", "a likely fault"])
def test_the_floor_is_the_exact_rate_where_every_logical_fault_is_known(case):
    exact, rate = exact_rate(*SMALL[case]), floor(*SMALL[case])
    assert rate.low < exact < rate.high < 1.5 * rate.low and str(rate).startswith("At least")


def test_it_takes_a_poor_decoder_and_names_the_shortest_logical_fault():
    rate = floor(small_circuit(CHAIN, [1e-2] * 9), Careless(), 100_000)
    assert 0.3e-2 < rate.low < 1e-2 and rate.lightest == ["X1 after 0 TICKs: flips D0 D1"]
    assert sorted(fault.split()[0] for fault in rate.floor.lightest) == [f"X{qubit}" for qubit in range(9)]


@pytest.mark.parametrize("decoder", ["full", "correlated"])
def test_the_floor_of_a_real_circuit_is_near_its_count(decoder):
    circuit = qt.memory_circuit("surface-5", rounds=3, p=3e-3)
    counted = failures(decoder, circuit, 150_000) / 150_000
    assert 0.7 * counted < floor(circuit, decoder).best < 1.25 * counted


def test_one_run_serves_every_p():
    circuits = {f"p={factor}e-3": small_circuit(CHAIN, factor * np.array(UNEQUAL) / 10) for factor in (1, 4)}
    study, runs = qt.Study(circuits=circuits, decoders="pymatching"), []
    rates = qt.estimate_rates(study, method="floor", decodes=20_000, seed=1, each=runs.append)
    assert len(runs) == 1 and "> " in str(rates) and "lower bound" in " ".join(str(rates).split())
    assert [rate.best for rate in rates] == [
        pytest.approx(exact_rate(one, "pymatching"), rel=0.3, abs=0) for one in circuits.values()
    ]


def test_heralded_noise_has_no_floor():
    with pytest.raises(qt.InputError, match="independent faults"):
        floor(stim.Circuit("HERALDED_ERASE(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), "full")
