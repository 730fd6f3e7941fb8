"""Rankings. Most tests give the rates, so that the right order, verdicts and sizes are known."""

import csv
import dataclasses
import math
import types
from unittest import mock

import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.studies.define.study import given
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.ranking import race
from qtanner_sinter.studies.methods.ranking.contest import Rules, contests_of
from qtanner_sinter.studies.methods.ranking.race import Racing
from qtanner_sinter.studies.methods.rare.store import Records
from qtanner_sinter.studies.store.footprint import Footprint


class Given:
    """An estimator whose `rates` give the low, central and high rate a logical qubit and step for a task's metadata."""

    def __init__(self, rates):
        self.rates, self.work, self.engine, self.records = rates, {}, mock.Mock(), Records({})

    def estimate(self, task, decoder, limits, seed, method):
        metadata, size = task.json_metadata, Footprint.of(task.circuit)
        self.work[self.name(task)] = max(limits.work, self.work.get(self.name(task), 0))
        low, best, high = (end and end * size.steps * metadata["k"] for end in self.rates(metadata))
        fields = {"lower_bound": 0, "lightest": None, "blame": None, "replicas": 1, "decodes": 1, **size._asdict()}
        names = {"decoder": task.decoder, "metadata": metadata, "method": method}
        return qt.RateEstimate(low=low, best=best, high=high, reliable=True, reason=None, **fields, **names)

    def work_on(self, task, limits):
        return self.work[self.name(task)]

    @staticmethod
    def name(task):
        return tuple(task.json_metadata[key] for key in ("code", "extraction", "basis"))


def ranked(rates, codes=None, settings=None, deadline=math.inf, **rules):
    estimator = rates if isinstance(rates, Given) else Given(lambda metadata: rates[metadata["code"]])
    settings = given(**{"p": 1e-3, "rounds": 2, "decoders": "qtanner-full", "basis": "Z"} | (settings or {}))
    settings |= {key: rules.pop(key) for key in rules.keys() & {"overlap", "extraction", "reset"}}
    (contest,) = contests_of(list(rates) if isinstance(rates, dict) else codes, Rules(**rules), settings)
    return Racing(contest, estimator, Limits(seconds=9), 1, deadline).run()


def flat(_):
    return 1e-10, 1e-9, 1e-8


@pytest.fixture(scope="module")
def ranking():
    rates = {
        "surface-2": (1e-9, 2e-9, 3e-9),
        "surface-3": (1e-15, 1e-14, 9e-13),
        "dihedral-36-8-3": (1e-16, 1e-13, 1e-11),
        "surface-4": (0, None, 1e-10),
        "surface-5": (1e-19, 1e-18, 1e-17),
    }
    return ranked(rates, target=1e-12)


def test_only_a_whole_range_decides_a_verdict_or_an_order(ranking, tmp_path):
    ranking.save(tmp_path / "ranking.csv")
    rows = list(csv.DictReader((tmp_path / "ranking.csv").read_text().splitlines()))
    assert [(row["code"], row["qubits"], row["meets_target"], row["cannot_tell_from"]) for row in rows] == [
        ("surface-5", "49", "yes", "rows 4"),
        ("surface-3", "17", "yes", "rows 3-4"),
        ("dihedral-36-8-3", "68", "cannot tell", "rows 2, 4"),
        ("surface-4", "31", "cannot tell", "rows 1-3"),
        ("surface-2", "7", "no", ""),
    ]
    assert float(rows[2]["rate"]) == pytest.approx(1e-13, rel=1e-5, abs=0) and rows[3]["rate"] == ""
    text = " ".join(str(ranking).split())
    assert "surface-3 takes the fewest qubits per logical qubit: 17.0. Cheaper, but cannot tell: dihedral" in text
    assert "Failures per time step, divided by k" in text and "Z only" in text


def test_the_plot_has_each_rate_at_its_qubits_and_names_stay_text(ranking, tmp_path):
    (axes,) = ranking.plot().axes
    points = [tuple(line.get_xydata()[0]) for line in axes.lines[:5]]
    expected = [(49, 1e-18), (17, 1e-14), (8.5, 1e-13), (31, 1e-10), (7, 2e-9)]
    assert points == [pytest.approx(point, rel=1e-5, abs=0) for point in expected]
    odd = dataclasses.replace(ranking, entries=[dataclasses.replace(ranking.entries[0], code="=$\\bad{|$\n")])
    for ending, written in {"csv": "'=$", "md": r"=\$\\bad{\|\$", "tex": r"=\$\textbackslash{}bad", "svg": ""}.items():
        odd.save(tmp_path / f"odd.{ending}")
        assert written in (text := (tmp_path / f"odd.{ending}").read_text()) and "range" in text


@pytest.mark.parametrize(
    ("with_ancillas", "circuit"), [((1e-14, None, 1e-11), "ancillas"), ((1e-14, None, 1e-9), "morphing")]
)
def test_morphing_stands_until_ancillas_are_shown_to_fail_less(with_ancillas, circuit):
    estimator = Given(lambda metadata: flat(metadata) if metadata["extraction"] == "morphing" else with_ancillas)
    (entry,) = ranked(estimator, ["qt-60-2-8"]).entries
    assert entry.circuit.startswith(circuit) and bool(entry.close_rivals) == (circuit == "morphing")


def test_a_settled_code_leaves_its_time_to_the_others():
    rates = {"surface-2": (1e-5, None, 5e-5), "surface-3": (1e-7, None, 5e-7), "surface-4": (2e-7, None, 9e-7)}
    ranked(estimator := Given(lambda metadata: rates[metadata["code"]]), list(rates))
    assert list(estimator.work.values()) == [3, 12, 12]
    ranked(estimator := Given(lambda metadata: rates[metadata["code"]]), list(rates), target=2e-5)
    assert list(estimator.work.values()) == [9, 9, 9]


def test_the_total_seconds_bound_the_work(monkeypatch):
    estimator = Given(flat)
    monkeypatch.setattr(
        race, "time", types.SimpleNamespace(monotonic=lambda: sum(estimator.work.values()) + len(estimator.work))
    )
    assert len(ranked(estimator, ["surface-2", "surface-3"], deadline=12).entries) == 2
    assert 8 < race.time.monotonic() <= 12
    estimator.work.clear()
    assert ranked(estimator, ["surface-2", "surface-3"], deadline=1).left_out == {"surface-3": race.NO_TIME}


def test_the_default_memory_is_short_unless_faults_wander_or_pile_up():
    def rounds(decoder):
        entries = ranked(Given(flat), ["surface-7", "dihedral-36-8-3"], {"rounds": None, "decoders": decoder}).entries
        return {entry.code: entry.estimates[0].metadata["rounds"] for entry in entries}

    assert rounds("full") == {"surface-7": 7, "dihedral-36-8-3": 4} and set(rounds("window").values()) == {12}


def test_the_limit_counts_ancillas():
    ranking = ranked(estimator := Given(flat), ["qt-60-2-8", "dihedral-72-14-4", "surface-7"], max_qubits=119)
    assert {entry.code: entry.qubits for entry in ranking.entries} == {"qt-60-2-8": 60, "surface-7": 97}
    assert ranking.left_out == {"dihedral-72-14-4": "it needs 136 physical qubits"} and len(estimator.work) == 2
    catalog = ranked(Given(flat), max_qubits=68)
    assert {entry.code for entry in catalog.entries} == {"qt-60-2-8", "dihedral-36-8-3", "surface-3", "surface-5"}


@pytest.mark.parametrize(
    ("noise", "rules", "circuit", "caution"),
    [
        ("uniform", {}, "ancillas, overlap", None),
        ("uniform", {"overlap": False}, "ancillas", None),
        ("si1000", {}, "ancillas", None),
        ("custom:idle=0", {"per": "qubit-step"}, "ancillas, overlap", "flatters slow circuits"),
        ("custom:idle=0", {}, "ancillas, overlap", None),
        ("custom:bias=10", {}, "ancillas, overlap", None),
        # Under overlap, more steps hold a slow measurement.
        (qt.Device(two_qubit=1e-3, t1=1, t2=1, seconds={"measurement": 1e-3}), {}, "ancillas", None),
    ],
)
def test_the_noise_decides_whether_rounds_overlap(noise, rules, circuit, caution):
    ranking = ranked(Given(flat), ["bb-72-12-6"], {"noise": noise, "basis": None}, extraction="ancilla", **rules)
    assert ranking.entries[0].circuit == circuit
    assert caution in " ".join(ranking.cautions) if caution else not ranking.cautions


@pytest.mark.parametrize(
    ("noise", "per", "basis"),
    [
        ("uniform", "qubit-step", "XZ"),
        ("custom:idle=0", "qubit-round", "XZ"),
        ("custom:bias=10", "qubit-step", "XZ"),
        ("trapped-ion", "qubit-second", "XZ"),
        (qt.Device(two_qubit=1e-3), "qubit-round", "XZ"),
    ],
)
def test_the_noise_decides_the_unit_and_the_bases(noise, per, basis):
    ranking = ranked(Given(flat), ["surface-3"], {"noise": noise, "basis": None})
    assert (ranking.per, ranking.settings["basis"], ranking.cautions) == (per, basis, [])
    assert len(ranking.entries[0].estimates) == len(basis)


def test_both_bases_are_added():
    estimator = Given(lambda metadata: (1e-9, 2e-9, 3e-9) if metadata["basis"] == "X" else (1e-9, 1e-9, 1e-9))
    rate = ranked(estimator, ["surface-3"], {"basis": "both"}).entries[0].rate
    assert (rate.low, rate.best, rate.high) == pytest.approx((2e-9, 3e-9, 4e-9), rel=1e-5)


def test_a_family_gives_its_suppression_and_the_size_for_the_target():
    rates = {f"surface-{d}": (rate := 1e-4 / 10 ** ((d - 3) / 2), rate, rate) for d in (3, 5, 7)}
    (family,) = ranked(rates | {"surface-2": (1e-9,) * 3}, target=1.01e-12).families
    assert family.members == list(rates)
    # The ends may each lie a factor of 2 off the line, and they are two steps apart.
    assert (family.suppression.low, family.suppression.best, family.suppression.high) == pytest.approx(
        (5, 10, 20), 0.01
    )
    ends = [math.ceil(7 + 2 * math.log(rate / 1.01e-12, factor)) for rate, factor in ((5e-7, 20), (2e-6, 5))]
    assert (family.distance.best, [family.distance.low, family.distance.high]) == (19, ends)
    assert family.qubits.best == pytest.approx(2 * 19**2 - 1, rel=0.01)


def test_wide_ranges_bound_no_size_and_a_rising_family_has_none():
    wide = ranked({"surface-3": (1e-9, 1e-6, 1e-5), "surface-5": (0, 1e-7, 1e-5)}, target=1e-12)
    assert wide.families[0].distance.high == math.inf and "no limit" in " ".join(str(wide).split())
    rising = ranked({"surface-3": (1e-6,) * 3, "surface-5": (1e-5,) * 3}, target=1e-12)
    assert "No size is likely to meet the target" in " ".join(str(rising).split())


def test_codes_of_one_name_stay_apart_and_can_be_a_family():
    codes = [dataclasses.replace(qt.load_code(f"surface-{d}"), notes={"name": "css"}) for d in (3, 5, 3)]
    estimator = Given(lambda metadata: (1e-7 / metadata["n"],) * 3)
    assert not ranked(estimator, codes).families
    (family,) = ranked(estimator, codes, family=True).families
    assert family.members == ["css", "css (2)"] and family.suppression.best == pytest.approx(25 / 9, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_qubits": 10}, "smallest has 17"),
        ({"codes": "surface-5", "max_qubits": 48}, "needs 49 physical qubits"),
        ({"codes": []}, "no code"),
        ({"family": True}, "no family"),
        ({"codes": "surface-3", "extraction": "morphing"}, "four-class"),
        ({"codes": "surface-3", "target": 0}, "target"),
        ({"codes": "surface-3", "per": "qubit-second"}, "needs a device"),
        ({"codes": "surface-3", "rounds": "sustained", "decoder": "qtanner-window"}, "one number of rounds"),
        ({"codes": "surface-3", "total_seconds": 5, "decodes": 500}, "not both"),
        ({"codes": "surface-3", "p": 0}, "Without noise"),
        ({"codes": "surface-3", "p": [1e-3, 2e-3]}, "once for each"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.rank_codes(**{"p": 1e-3} | arguments)


def test_real_rates_agree_with_sampling():
    settings = {"p": 3e-3, "rounds": 3, "decoder": "pymatching", "overlap": False, "per": "qubit-round"}
    ranking = qt.rank_codes(["surface-3", "surface-5"], **settings, basis="Z", decodes=40_000, seed=1, workers=1)
    assert [entry.code for entry in ranking.entries] == ["surface-5", "surface-3"]
    for entry in ranking.entries:
        circuit = qt.memory_circuit(entry.code, rounds=3, p=3e-3)
        events, actual = circuit.compile_detector_sampler(seed=1).sample(50_000, separate_observables=True)
        dem = circuit.detector_error_model(decompose_errors=True)
        rate = (sinter.predict_observables(dem=dem, dets=events, decoder="pymatching") != actual).mean() / 3
        assert entry.rate.low < rate < entry.rate.high


class Picky(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        if dem.num_observables > 1:
            raise ValueError("one observable only")
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)


def test_a_code_that_fails_on_every_worker_takes_no_other_with_it():
    codes = ["dihedral-36-8-3", "surface-3"]
    ranking = qt.rank_codes(codes, p=3e-3, rounds=1, decoder=Picky(), overlap=False, decodes=200, seed=1, workers=3)
    assert [entry.code for entry in ranking.entries] == ["surface-3"]
    assert ranking.left_out == {"dihedral-36-8-3": "ValueError: one observable only"}
