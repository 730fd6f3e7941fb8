"""Budgets against exact models, and against the slope between two runs."""

import math
from typing import NamedTuple

import numpy as np
import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.methods.budget.intervals import Tally, sensitivities_and_shares
from qtanner_sinter.studies.methods.budget.model import model_of
from qtanner_sinter.studies.methods.budget.run import error_budget
from qtanner_sinter.studies.methods.budget.shots import sample


class Fault(NamedTuple):
    kind: str
    head: str
    chances: list[float]
    targets: str
    qubits: tuple[int, ...]
    written_out: tuple[str, int] | None = None  # The channel that has a chance for each outcome, and their number.


# Every channel of Stim, at chances so large that the first-order score would be far off.
EVERY_CHANNEL = [
    "R 0 1 2\nRX 3",
    Fault("reset", "X_ERROR", [0.1], "0", (0,)),
    Fault("reset", "Z_ERROR", [0.3], "3", (3,)),
    "TICK\nCX 0 1",
    Fault("gate", "DEPOLARIZE2", [0.4], "0 1", (0, 1), ("PAULI_CHANNEL_2", 15)),
    Fault("idle", "PAULI_CHANNEL_1", [0.02, 0.1, 0.3], "2", (2,)),
    Fault("idle", "Y_ERROR", [0.05], "3", (3,)),
    "TICK\nI[move] 0\nH 3",
    Fault("move", "DEPOLARIZE1", [0.15], "0", (0,), ("PAULI_CHANNEL_1", 3)),
    Fault("one-qubit", "PAULI_CHANNEL_1", [0.1, 0, 0.2], "3", (3,)),
    Fault("erasure", "HERALDED_ERASE", [0.2], "1", (1,), ("HERALDED_PAULI_CHANNEL_1", 4)),
    "DETECTOR[herald] rec[-1]",
    Fault("heralded", "HERALDED_PAULI_CHANNEL_1", [0.05, 0.1, 0, 0.02], "0", (0,)),
    "DETECTOR rec[-1]\nTICK\nCX 2 3",
    Fault("gate", "PAULI_CHANNEL_2", [0.15, 0, 0.02, 0.01, 0, 0, 0.03, 0, 0, 0, 0, 0, 0.1, 0, 0], "2 3", (2, 3)),
    Fault("crosstalk", "E[crosstalk]", [0.4], "X1 Y2", (1, 2)),
    Fault("correlated", "ELSE_CORRELATED_ERROR", [0.3], "X0 X1 Z2", (0, 1, 2)),
    "TICK",
    Fault("measurement", "MPP", [0.1], "Z0*Z1", (0, 1)),
    "DETECTOR rec[-1]",
    Fault("loss-check", "MZZ[loss-check]", [0.2], "!1 2", (1, 2)),
    "DETECTOR rec[-1]",
    Fault("measurement", "MPAD", [0.05], "1", ()),
    Fault("measurement", "X_ERROR", [0.1], "3", (3,)),
    Fault("measurement", "MR", [0.05], "3", (3,)),
    "DETECTOR rec[-1] rec[-2]\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]",
]
FAULTS = {place: line for place, line in enumerate(EVERY_CHANNEL) if isinstance(line, Fault)}
LAYERS = {
    place: "".join(line for line in EVERY_CHANNEL[:place] if isinstance(line, str)).count("TICK") for place in FAULTS
}


def circuit_with(channel):
    def text(place, line):
        head, chances = channel(place, line)
        return f"{head}({','.join(map(str, chances))}) {line.targets}"

    lines = (text(place, line) if place in FAULTS else line for place, line in enumerate(EVERY_CHANNEL))
    return stim.Circuit("\n".join(lines))


def outcomes_of(place):
    """Each outcome's chance, and what Stim's own sampler flips when it alone is certain."""
    fault = FAULTS[place]
    head, count = fault.written_out or (fault.head, len(fault.chances))
    for outcome in range(count):
        certain = head, np.eye(count)[outcome]
        circuit = circuit_with(lambda at, line, c=certain: c if at == place else (line.head, [0] * len(line.chances)))
        (bits,) = circuit.compile_detector_sampler().sample(1, append_observables=True, bit_packed=True)
        yield fault.chances[0] / count if fault.written_out else fault.chances[outcome], int(bits[0])


class Rule(sinter.Decoder):
    """It ignores the DEM, so it is the same at every noise."""

    def __init__(self, discards=False):
        self.discards = discards

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data[:, 0]
        return np.stack([(events >> 2) & ~(events >> 4) & 1, events & self.discards], axis=1).astype(np.uint8)


def exact_rate(outcomes, scales, discards):
    states = np.arange(64)
    chances = 1.0 * (states == 0)
    for place, own in outcomes.items():
        scale = scales.get(place, 1)
        if FAULTS[place].head.startswith("E["):
            ((first, flips),), ((second, others),) = own, outcomes[place + 1]
            own, scale = [(first * scale, flips), ((1 - first * scale) * second * scales.get(place + 1, 1), others)], 1
        if not FAULTS[place].head.startswith("ELSE"):
            chances = chances + sum(scale * chance * (chances[states ^ flips] - chances) for chance, flips in own)
    answers = Rule(discards).decode_shots_bit_packed(bit_packed_detection_event_data=states[:, None] & 31)
    kept = answers[:, 1] == 0
    return chances[kept & (answers[:, 0] != states >> 5)].sum() / chances[kept].sum()


@pytest.mark.parametrize("discarding", ["none", "decoder", "detector"])
def test_every_channel_against_enumeration(discarding):
    outcomes, discards = {place: list(outcomes_of(place)) for place in FAULTS}, discarding != "none"
    budget = error_budget(
        circuit_with(lambda _, line: (line.head, line.chances)),
        Rule(discarding == "decoder"),
        postselect_tag="herald" if discarding == "detector" else None,
        max_errors=150_000,
        seed=1,
        workers=1,
    )
    rate = exact_rate(outcomes, {}, discards)

    def slope(part_of):
        scales = {place: 1 + 1e-6 * part_of(place, fault) for place, fault in FAULTS.items()}
        return math.log(exact_rate(outcomes, scales, discards) / rate) / 1e-6

    total = slope(lambda place, fault: 1)
    assert budget.rate.low < rate < budget.rate.high and budget.total.low < total < budget.total.high
    assert budget.discards / budget.shots == pytest.approx(0.2 * discards, abs=0.003)
    assert set(budget.kinds) == {fault.kind for fault in FAULTS.values()}
    assert (len(budget.layers), list(budget.qubits)) == (5, [0, 1, 2, 3])
    views = [
        (budget.kinds, lambda name, place, fault: fault.kind == name),
        (budget.layers, lambda name, place, fault: name.startswith(f"{LAYERS[place]}:")),
        (budget.qubits, lambda name, place, fault: (name in fault.qubits) / max(len(fault.qubits), 1)),
    ]
    for parts, part_of in views:
        for name, (sensitivity, share, faults) in parts.items():
            exact = slope(lambda *where, name=name, part_of=part_of: part_of(name, *where))
            assert sensitivity.low - 1e-6 < exact < sensitivity.high + 1e-6 < sensitivity.low + 0.04, name
            assert share.low - 1e-6 < exact / total < share.high + 1e-6, name
            assert faults == pytest.approx(sum(part_of(name, at, one) * sum(one.chances) for at, one in FAULTS.items()))


def test_shots_of_a_long_circuit_are_like_stims():
    noise = qt.NoiseModel(gate=2e-3, idle=1e-3, reset=4e-3, measurement=8e-3, bias=5, erasure=3e-3)
    circuit, shots = qt.memory_circuit("surface-3", rounds=6, noise=noise), 20_000
    theirs = np.hstack(
        circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True, bit_packed=True)
    )
    ours = np.zeros_like(theirs)
    sample(model_of(circuit).noise, np.random.default_rng(1), ours, np.zeros(shots + 1, np.int64))
    bits = [np.unpackbits(one, axis=1).astype(np.float32) for one in (ours, theirs)]
    first, second = (one.T @ one for one in bits)  # How often each two fire together.
    assert first.max() > 1000 and (abs(first - second) <= 5.5 * np.sqrt(first + second)).all()


class Fixed(sinter.Decoder):
    """Matching, with the priors of one circuit whatever it is given."""

    def __init__(self, circuit):
        self.dem = str(circuit.detector_error_model(decompose_errors=True))

    def compile_decoder_for_dem(self, *, dem):
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=stim.DetectorErrorModel(self.dem))


@pytest.mark.slow
def test_against_the_slope_between_two_runs():
    def circuit(**scales):
        noise = {kind: 0.006 * scales.get(kind, 1) for kind in ("gate", "idle", "reset", "measurement")}
        return qt.memory_circuit("surface-3", rounds=4, noise=qt.NoiseModel(**noise))

    decoder = Fixed(circuit())
    budget = error_budget(circuit(), decoder, max_errors=30_000, seed=1, workers=1)

    def errors(noisy):
        events, actual = noisy.compile_detector_sampler(seed=1).sample(
            400_000, separate_observables=True, bit_packed=True
        )
        compiled = decoder.compile_decoder_for_dem(dem=None)
        return (compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events) != actual).sum()

    for kind in "gate", "measurement":
        fewer, more = errors(circuit(**{kind: 1 / 1.4})), errors(circuit(**{kind: 1.4}))
        slope, error = math.log(more / fewer) / math.log(1.4**2), math.sqrt(1 / fewer + 1 / more) / math.log(1.4**2)
        found = budget.sensitivities[kind]
        assert abs(found.best - slope) < math.hypot(3 * error, found.high - found.best) < 0.06


def test_intervals_hold_for_faults_that_few_failures_meet():
    """Failures have two faults, and rarely a third of another kind. A plain standard error would often be 0."""
    random, misses, means = np.random.default_rng(1), 0, np.array([[0.01, 0.001], [2, 0.03]])
    for _ in range(100):
        passed, failed = random.poisson(means[0], (3000, 2)), random.poisson([0, 0.03], (30, 2)) + np.array([2, 0])
        scores = [np.column_stack([one.sum(axis=1), one]) for one in (passed, failed)]
        sums = np.array([[one.sum(0), (one**2).sum(0), (one * one[:, :1]).sum(0)] for one in scores], float)
        found = sensitivities_and_shares(Tally(3030, np.array([3000, 30]), sums), np.ones(3), slice(1, 3))
        gaps = means[1] - means[0]
        truths = gaps * 3000 / 3030, gaps / gaps.sum()
        misses += not all(((fit[0] < true) & (true < fit[2])).all() for fit, true in zip(found, truths, strict=True))
    assert misses <= 1


def test_one_bad_qubit_stands_out_and_no_sound_one_does():
    sound = qt.memory_circuit("surface-5", rounds=3, p=0.004)
    bad = stim.Circuit(str(sound).replace("TICK", "DEPOLARIZE1(0.03) 7\nTICK"))
    budgets = [error_budget(one, "pymatching", max_errors=3000, seed=1, workers=1) for one in (sound, bad)]
    assert [budget.outliers[:1] for budget in budgets] == [[], [7]]  # Qubit 12 shares the shortest chains with it.
    assert set(budgets[1].outliers) <= {7, 12} and "the mean share: 7" in str(budgets[1])
    for parts in budgets[1].kinds, budgets[1].layers, budgets[1].qubits:
        assert sum(part.share.best for part in parts.values()) == pytest.approx(1)


def test_many_qubits_get_wider_intervals_than_one():
    sums = np.ones((2, 3, 1001)) * np.array([[100, 200, 200], [300, 1000, 1000]])[:, :, None]
    tally = Tally(200, np.array([100, 100]), sums)
    one, many = (sensitivities_and_shares(tally, np.ones(1001), slice(1, stop))[0][:, 0] for stop in (2, 1001))
    assert one[1] == many[1] and many[2] - many[0] > 1.6 * (one[2] - one[0])


def repetition(p=0.05):
    noise = {"before_round_data_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=4, **noise)


def test_loops_and_seeds():
    first, again, other = (error_budget(repetition(), "pymatching", seed=seed, workers=1) for seed in (1, 1, 2))
    assert first == again and first.total != other.total
    fresh = error_budget(repetition(), "pymatching", max_errors=50, workers=1)
    assert fresh == error_budget(repetition(), "pymatching", max_errors=50, workers=1, seed=fresh.seed)
    flat = error_budget(repetition().flattened(), "pymatching", seed=1, workers=1)
    assert {name: part.faults for name, part in flat.layers.items()} == {
        name: part.faults for name, part in first.layers.items()
    }
    assert flat.total.low < first.total.best < flat.total.high


@pytest.mark.slow
def test_two_workers_give_what_one_does():
    one, two = (error_budget(repetition(), "pymatching", seed=3, workers=workers) for workers in (1, 2))
    assert one == two


def test_limits():
    assert error_budget(repetition(), "pymatching", max_shots=777, workers=1).shots == 777
    assert 100 <= error_budget(repetition(), "pymatching", max_errors=100, seed=1, workers=1).errors < 130
    timed = error_budget(repetition(1e-7), "pymatching", max_shots=10**12, seconds=0.05, seed=1, workers=1)
    assert 0 < timed.shots < 10**7 and timed.errors == 0
    assert math.isnan(timed.sensitivities["idle"].best) and "too few for a budget" in str(timed)


def test_certain_faults_are_held_fixed_and_unseen_ones_count_for_nothing():
    circuit = stim.Circuit(
        "X_ERROR[always](1) 0\nX_ERROR[often](0.75) 0\nZ_ERROR[unseen](0.5) 0\nHERALDED_ERASE(0) 1\nM 0\n"
        "DETECTOR rec[-2]\nOBSERVABLE_INCLUDE(9) rec[-1]"
    )
    with pytest.warns(UserWarning, match="held fixed"):
        budget = error_budget(circuit, "vacuous", seed=1, workers=1)
    assert budget.rate.low < 0.25 < budget.rate.high
    assert budget.sensitivities["often"].low < -3 < budget.sensitivities["often"].high < -2.8
    assert budget.sensitivities["always"] == budget.sensitivities["unseen"] == sinter.Fit(low=0, best=0, high=0)
    assert math.isnan(budget.shares["often"].best)


END = "\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("S 0\nREPEAT 2 {\nI_ERROR[loss](1e-3) 0\n}", {}, "loss cannot hold S"),
        ("R 0", {}, "no noise"),
        ("REPEAT 2000000 {\nX_ERROR(0.1) 0\n}", {}, "limit is 1,000,000"),
        ("H 0\nX_ERROR(0.1) 0", {}, "Stim cannot analyse"),
        ("X_ERROR(0.1) 0", {"max_errors": 3}, "max_errors must"),
        ("X_ERROR(0.1) 0", {"seconds": -1}, "seconds must"),
        ("X_ERROR(0.1) 0", {"seed": -1}, "seed must"),
        ("X_ERROR(0.1) 0", {"postselect_tag": "check"}, "chose no detector"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(qt.InputError, match=message):
        error_budget(stim.Circuit(text + END), "vacuous", workers=1, **options)


def test_noise_that_stim_ignores_is_refused():
    with pytest.raises(qt.InputError, match="nothing here samples it"):
        error_budget(stim.Circuit("X_ERROR(0.3) 0\nI_ERROR[leak](0.1) 0" + END), "vacuous", workers=1)
