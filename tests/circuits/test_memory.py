import collections

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.codes.code import supports
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import HAMMING, PUBLISHED

CODE = qt.load_code("qt-144-12-11")
pytestmark = pytest.mark.filterwarnings("ignore:.*plain CSS")


def round_of(circuit):
    return next(item for item in circuit if isinstance(item, stim.CircuitRepeatBlock)).body_copy()


def channels(circuit):
    counts = collections.Counter()
    for instruction in round_of(circuit):
        if stim.gate_data(instruction.name).is_noisy_gate and instruction.gate_args_copy():
            counts[instruction.name, *instruction.gate_args_copy()] += len(instruction.target_groups())
    return dict(counts)


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize(("basis", "noise"), [("X", "uniform"), ("Z", "si1000")])
def test_detectors_and_observables_are_deterministic(name, basis, noise):
    code = qt.load_code(name)
    circuit = qt.memory_circuit(code, rounds=3, p=1e-3, basis=basis, noise=noise)
    assert circuit.without_noise().detector_error_model().num_observables == code.k
    assert (
        circuit.num_detectors
        == 4 * code.checks(basis).shape[0] + 2 * code.checks("Z" if basis == "X" else "X").shape[0]
    )


@pytest.mark.parametrize(
    ("code", "schedule"),
    [
        (lambda: CODE, None),
        (lambda: CODE, "colouring"),
        (lambda: qt.load_code("qt-60-2-8").with_extra_checks(1), None),
        (lambda: qt.code_from_matrices(HAMMING, HAMMING), None),
    ],
)
def test_a_round_measures_exactly_the_stabilisers(code, schedule):
    code = code()
    body = round_of(qt.memory_circuit(code, rounds=2, noise="none", schedule=schedule))
    body = stim.Circuit("\n".join(line for line in str(body).splitlines() if not line.startswith("DETECTOR")))

    def paulis(x, z):
        return [
            "*".join(f"{kind}{q}" for q in np.flatnonzero(row))
            for kind, rows in (("X", x), ("Z", z))
            for row in rows.toarray()
        ]

    flows = []
    for index, pauli in enumerate(paulis(code.hx, code.hz)):
        flows += [f"{pauli} -> rec[{index}]", f"1 -> {pauli} xor rec[{index}]"]
    flows += [f"{pauli} -> {pauli}" for pauli in paulis(code.lx, code.lz)]
    assert body.has_all_flows(list(map(stim.Flow, flows)))


def schedule_in(circuit, code):
    """The first round's gates, each as early as its qubits allow. Qubits must be data, X ancillas, Z ancillas."""
    free_at, layer_of = {}, {}
    for instruction in circuit.flattened():
        if instruction.name in ("M", "MX"):
            break
        for pair in instruction.target_groups() if instruction.name in ("CX", "CZ") else ():
            qubit, ancilla = sorted(target.value for target in pair)
            layer_of[ancilla, qubit] = max(free_at.get(qubit, 0), free_at.get(ancilla, 0))
            free_at[qubit] = free_at[ancilla] = layer_of[ancilla, qubit] + 1
    return {
        key: [[layer_of[first + check, qubit] for qubit in row] for check, row in enumerate(supports(checks))]
        for key, checks, first in (("x", code.hx, code.n), ("z", code.hz, code.n + code.hx.shape[0]))
    }


def test_uniform_noise_is_that_of_the_reference_circuit(shared):
    reference = stim.Circuit.from_file(shared / "circuits" / "qt-144-12-11-p0.001.stim")
    layers = [instruction for instruction in round_of(reference) if instruction.name == "CX"]
    layer_of = {
        tuple(sorted(t.value for t in pair)): at for at, layer in enumerate(layers) for pair in layer.target_groups()
    }
    schedule = {
        key: [[layer_of[qubit, first + check] for qubit in row.indices] for check, row in enumerate(checks)]
        for key, checks, first in (("x", CODE.hx, 144), ("z", CODE.hz, 216))
    }
    ours = qt.memory_circuit(CODE, rounds=12, p=1e-3, detectors="observables", schedule=schedule)
    mine, theirs = (
        np.sort(ErrorModel(c.detector_error_model()).unroll().faults.merged().probabilities) for c in (ours, reference)
    )
    assert mine == pytest.approx(theirs)
    assert qt.memory_circuit(CODE, rounds=1, noise="none", schedule=schedule_in(reference, CODE)).num_ticks <= 13


def test_uniform_noise_on_a_circuit_written_by_hand():
    code = qt.code_from_matrices([[1, 1, 1, 1]], [[1, 1, 0, 0]])
    ours = qt.memory_circuit(code, rounds=2, p=0.01, schedule={"x": [[0, 1, 2, 3]], "z": [[2, 3]]})
    layers = [("4 0", "1 2 3 5"), ("4 1", "0 2 3 5"), ("4 2 0 5", "1 3"), ("4 3 1 5", "0 2")]
    wait = "DEPOLARIZE1(0.01) 0 1 2 3"
    resets = ["RX 4", "Z_ERROR(0.01) 4", "R 5", "X_ERROR(0.01) 5"]
    rest = [f"CX {pairs}\nDEPOLARIZE2(0.01) {pairs}\nDEPOLARIZE1(0.01) {idle}" for pairs, idle in layers]
    rest += ["MX(0.01) 4", "M(0.01) 5", wait]
    expected = ["R 0 1 2 3", "X_ERROR(0.01) 0 1 2 3", *resets, *rest, *resets, wait, *rest, "M(0.01) 0 1 2 3"]
    annotations = ("TICK", "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS")
    assert [str(item) for item in ours.flattened() if item.name not in annotations] == "\n".join(expected).splitlines()


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(
    ("noise", "preparation", "readout"),
    [
        ("uniform", [0.01], [0.01]),
        ("si1000", [0.02], [0.05]),
        ("phenomenological", [], []),
        ("code-capacity", [], []),
        ("custom:reset=2p,measurement=3p", [0.02], [0.03]),
    ],
)
def test_the_noise_of_the_preparation_and_of_the_readout(noise, preparation, readout, basis):
    items = list(qt.memory_circuit(CODE, rounds=1, p=0.01, noise=noise, basis=basis))
    resets, measurements = (
        [at for at, item in enumerate(items) if item.name in names and stim.GateTarget(0) in item.targets_copy()]
        for names in (("R", "RX"), ("M", "MX"))
    )
    assert [items[at + 1].gate_args_copy() for at in resets] == [preparation]
    assert [items[at].gate_args_copy() for at in measurements] == [readout]


def test_channels_in_a_round():
    def count(**settings):
        return channels(qt.memory_circuit(CODE, rounds=2, **settings))

    gates, depth = 1296, sum(item.name == "CX" for item in round_of(qt.memory_circuit(CODE, rounds=2, p=0.1)))
    idle = depth * 288 - 2 * gates + 2 * 144
    assert count(noise="none") == {}
    assert count(noise="code-capacity", p=0.01) == {("X_ERROR", 0.01): 144, ("Z_ERROR", 0.01): 144}
    assert (
        count(noise="phenomenological", p=0.01, q=0.02)
        == count(noise="phenomenological:q=2p", p=0.01)
        == {
            ("X_ERROR", 0.01): 144,
            ("Z_ERROR", 0.01): 144,
            ("M", 0.02): 72,
            ("MX", 0.02): 72,
        }
    )
    flips = {(name, 0.01): 72 for name in ("X_ERROR", "Z_ERROR", "M", "MX")}
    assert count(p=0.01) == {("DEPOLARIZE2", 0.01): gates, ("DEPOLARIZE1", 0.01): idle, **flips}
    separate = {
        ("DEPOLARIZE2", 0.01): gates,
        ("X_ERROR", 0.02): 72,
        ("Z_ERROR", 0.02): 72,
        ("M", 0.03): 72,
        ("MX", 0.03): 72,
    }
    assert count(noise=qt.NoiseModel(gate=0.01, reset=0.02, measurement=0.03)) == separate
    assert count(noise="custom:idle=0,reset=2p,measurement=0.03", p=0.01) == separate
    two_qubit = [0.01 if index in (3, 12, 15) else 0.001 for index in range(1, 16)]
    assert count(noise=qt.NoiseModel(gate=0.042, idle=0.012, bias=10)) == {
        ("PAULI_CHANNEL_2", *two_qubit): gates,
        ("PAULI_CHANNEL_1", 0.001, 0.001, 0.01): idle,
    }


@pytest.mark.parametrize("basis", "XZ")
def test_si1000(basis):
    circuit = qt.memory_circuit(CODE, rounds=4, p=0.01, noise="si1000", basis=basis)
    circuit.detector_error_model()
    gates = {item.name for item in circuit.without_noise().flattened()}
    assert gates - {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "TICK"} == {"R", "H", "CZ", "M"}
    # Whatever is not in a CZ, a reset or a measurement is idle or under an H, at p/10 either way.
    singles = round_of(circuit).num_ticks * 288 - 2 * 1296 - 2 * 144
    assert channels(circuit) == {
        ("DEPOLARIZE2", 0.01): 1296,
        ("DEPOLARIZE1", 0.001): singles,
        ("DEPOLARIZE1", 0.02): 288,
        ("X_ERROR", 0.02): 144,
        ("M", 0.05): 144,
    }


def test_coordinates():
    circuit = qt.memory_circuit(CODE, rounds=2, p=1e-3)
    assert len({tuple(point) for point in circuit.get_final_qubit_coordinates().values()}) == 288
    expected = [[check, at] for at, count in enumerate((72, 144, 72)) for check in range(count)]
    assert list(circuit.get_detector_coordinates().values()) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rounds": 0}, "rounds must be"),
        ({"rounds": 2.5}, "rounds must be"),
        ({"p": -0.1}, "from 0 to 0.5"),
        ({"p": float("nan")}, "from 0 to 0.5"),
        ({"p": None}, "needs its strength"),
        ({"p": 0.2, "noise": "si1000"}, "from 0 to 0.1"),
        ({"q": 0.1}, "phenomenological"),
        ({"noise": "unifrom"}, "Did you mean 'uniform'"),
        ({"noise": "custom:idel=0"}, "Did you mean 'idle'"),
        ({"noise": "custom:reset=0.9"}, "reset error probability"),
        ({"basis": "Y"}, "'X' or 'Z'"),
    ],
)
def test_impossible_values(settings, message):
    with pytest.raises(qt.InputError, match=message):
        qt.memory_circuit(CODE, **{"rounds": 2, "p": 1e-3, **settings})


@pytest.mark.parametrize("settings", [{}, {"overlap": True}, {"noise": "si1000"}])
@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("checks", [0, 1])
def test_a_code_with_only_empty_checks_has_a_valid_circuit(settings, basis, checks):
    code = qt.code_from_matrices(np.zeros((checks, 3)), np.zeros((checks, 3)))
    dem = qt.memory_circuit(code, rounds=3, p=1e-3, basis=basis, **settings).detector_error_model()
    assert all(f"L{index}" in str(dem) for index in range(3))


def test_a_strength_may_be_any_multiple_of_p():
    def circuit(noise):
        return qt.memory_circuit("qt-60-2-8", rounds=2, p=1e-3, noise=noise)

    for spelling in ("p/10", "p*0.1", "2p/20", "1/10000"):
        assert circuit(f"custom:idle={spelling}") == circuit("custom:idle=0.0001")
    for bad in ("custom:idle=p/0", "custom:idle=/2", "custom:idle="):
        with pytest.raises(qt.InputError, match="p/10"):
            circuit(bad)
    with pytest.raises(qt.InputError, match="takes no options") as refusal:
        circuit("si1000:bias=10")
    assert "PAULI_CHANNEL" in str(circuit(str(refusal.value).split()[-1].rstrip(".")))
