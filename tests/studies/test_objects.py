"""Studies of Python objects, and what they give back."""

import csv

import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.studies.show.results import Results
from tests.helpers import bicycle, generated, point, row

NAMES = [r"$\llbracket 72 \rrbracket$", "_mine", "=1+1", r"a|b<i>&\input{x}%"]


class Guess(sinter.Decoder):
    def __init__(self, value):
        self.value = value


def ids(**settings):
    return [task.strong_id() for task in qt.Study(**{"codes": "qt-60-2-8", "p": 1e-3, "rounds": 2, **settings}).tasks()]


def test_decoders_share_an_identity_exactly_when_their_options_agree():
    assert (
        ids(decoders=qt.WindowDecoder(window=5)) == ids(decoders="window:window=5,commit=1") != ids(decoders="window")
    )
    assert len(ids(decoders=[Guess(0), Guess(1), Guess(0)])) == 2 and ids(decoders=Guess(0)) == ids(decoders=Guess(0))
    for first, second in ((Guess(0), Guess(1)), (qt.FullDecoder(), qt.FullDecoder(legs=3))):
        assert ids(decoders={"mine": first}) != ids(decoders={"mine": second})
    assert len(ids(decoders=[qt.WindowDecoder(detector_rounds=[0] * 2000 + [at] + [1] * 2000) for at in (0, 1)])) == 2


def test_circuits_and_noise_models():
    circuits = [generated("repetition_code:memory", p) for p in (0.01, 0.02)]
    first, second, named = qt.Study(circuits=[*circuits, {"rep,p=0.01": circuits[0]}]).tasks()
    assert first.json_metadata["circuit"] != second.json_metadata["circuit"]
    assert (named.json_metadata["circuit"], named.json_metadata["p"]) == ("rep", 0.01)
    models = [qt.NoiseModel(gate=p, idle=p / 10, measurement=3 * p, bias=5) for p in (1e-3, 2e-3)]
    for model, (circuit, metadata) in zip(
        models, qt.Study(codes="qt-60-2-8", noise=models, detectors="both").experiments(), strict=True
    ):
        assert circuit == qt.memory_circuit("qt-60-2-8", rounds=12, noise=model)
        assert (metadata["noise"], metadata["p"]) == ("custom:idle=0.1p,reset=0,measurement=3p,bias=5", model.gate)


def test_the_distance_is_the_recipes_bound():
    code = qt.load_code("qt-60-2-8")
    unknown = qt.code_from_matrices(code.hx, code.hz)
    assert (code.d, unknown.d) == (8, None)
    assert [task.json_metadata["rounds"] for task in qt.Study(codes=unknown, p=1e-3, rounds="2d").tasks()] == [16]


def test_names_stay_text(tmp_path):
    stats = Results(point(p, p**2, code=name) for name in NAMES for p in (1e-3, 2e-3))
    figure = qt.plot_error_rates(stats, title="$x^$")
    figure.draw_without_rendering()
    assert set(NAMES) <= {text.get_text() for text in figure.axes[0].get_legend().get_texts()}
    for suffix in ("csv", "md", "tex"):
        qt.save_table(stats, tmp_path / f"t.{suffix}")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [line["code"] for line in rows[::2]] == [*NAMES[:2], "'=1+1", NAMES[3]]
    assert float(rows[0]["per_qubit_round"]) == pytest.approx(1e-6, rel=0.01)
    assert r"| a\|b\<i\>\&\\input{x}% |" in (tmp_path / "t.md").read_text()
    assert r"a\textbar{}b\textless{}i\textgreater{}\&\textbackslash{}input\{x\}\% &" in (tmp_path / "t.tex").read_text()
    assert "&lt;i&gt;" in stats._repr_html_() and "per round" in str(stats)


def test_many_curves_get_panels_and_each_look_one_meaning():
    stats = [
        row(errors, 1000, decoder=decoder, code=code, schedule=schedule, noise=noise, p=p)
        for code in "abc"
        for decoder in "de"
        for schedule in "st"
        for noise in "mn"
        for p, errors in ((0.1, 5), (0.2, 50))
    ]
    figure = qt.plot_error_rates(stats, per="shot", size=(7, 6), ylim=(1e-4, 1))
    assert sorted(axes.get_title() for axes in figure.axes) == [
        f"{n} noise, schedule = {s}" for n in "mn" for s in "st"
    ]
    lines = [(line.get_label().split(", "), line) for axes in figure.axes for line in axes.lines]
    assert len(lines) == 24 and figure.axes[0].get_ylim() == (1e-4, 1)
    assert (
        len({(label[0], line.get_color(), line.get_marker()) for label, line in lines})
        == len({line.get_marker() for _, line in lines})
        == 3
    )
    assert {(label[1], line.get_linestyle()) for label, line in lines} == {("d", "-"), ("e", "--")}


def guessing_class(value):
    class Local(sinter.Decoder):
        def compile_decoder_for_dem(self, *, dem):
            return value

    return Local()


def guessing_itself(value):
    decoder = Guess(value)
    decoder.hook = decoder.compile_decoder_for_dem
    return decoder


@pytest.mark.parametrize(
    "make",
    [
        lambda value: Guess(lambda: value),
        lambda value: Guess(lambda value=value: value),
        lambda value: Guess((lambda: 0, lambda: 1)[value]),
        lambda value: Guess(Guess(value).compile_decoder_for_dem),
        lambda value: Guess({"a": value}.get),
        guessing_class,
        guessing_itself,
    ],
)
def test_decoders_that_differ_in_a_closure_or_a_method_have_two_ids(make):
    assert ids(decoders=make(0)) == ids(decoders=make(0)) != ids(decoders=make(1))


def test_an_id_holds_no_address_as_windows_prints_it_and_released_ids_stay():
    def printed_at(address):
        return type("Bare", (), {"__repr__": lambda _: f"<Bare object at 0x{address:016X}>"})()

    assert short_hash(printed_at(0xABC0)) == short_hash(printed_at(0xDEF0))
    assert short_hash([csv.writer, sinter.BUILT_IN_DECODERS["pymatching"], {"f": sinter.collect}]) == "9288f752"


@pytest.mark.filterwarnings("ignore:.*plain CSS")
def test_a_decoder_gets_both_sectors_unless_it_is_known_to_ignore_one():
    class Derived(qt.FullDecoder):
        pass

    def counts(code, **decoders):
        tasks = qt.Study(codes=code, p=1e-3, rounds=2, decoders=[decoders, "pymatching"]).tasks()
        return [task.circuit.num_detectors for task in tasks]

    ours = {"full": qt.FullDecoder(), "renamed": qt.CorrelatedDecoder(), "derived": Derived(), "theirs": Guess(0)}
    assert counts("bb-72-12-6", **ours) == [108, 144, 144, 144, 144]
    toric = qt.code_from_matrices(*bicycle(3, 3, [(0, 0), (1, 0)], [(0, 0), (0, 1)]))
    assert counts(toric, full=qt.FullDecoder(), single=qt.SingleShotDecoder()) == [36, 27, 36]


def test_rows_that_differ_in_their_detectors_say_so():
    rows = [row(1, 10, decoder="a", code="c"), row(1, 10, decoder="b", code="c", detectors="both")]
    assert [line.split()[0] for line in str(Results(rows)).splitlines()[1:4]] == ["detectors", "observables", "both"]


def test_k_counts_the_observables_that_are_used():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]\nOBSERVABLE_INCLUDE(3)")
    assert qt.Study(circuits={"r=3": circuit}).tasks()[0].json_metadata["k"] == 1
    with pytest.warns(UserWarning, match="says k=4, but the circuit uses 1 observable"):
        assert qt.Study(circuits={"k=4": circuit}).tasks()[0].json_metadata["k"] == 1


def test_a_short_window_is_noticed_whichever_observable_is_used():
    text = str(generated("repetition_code:memory", distance=15, rounds=8))
    dem = stim.Circuit(text.replace("OBSERVABLE_INCLUDE(0)", "OBSERVABLE_INCLUDE(1)")).detector_error_model()
    with pytest.warns(UserWarning, match="too short .* about 15"):
        qt.WindowDecoder(window=3).compile_decoder_for_dem(dem=dem)
