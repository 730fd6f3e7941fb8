import itertools
import math
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim
from scipy import sparse, special, stats

import qtanner_sinter as qt
from benchmarks.estimates import exact_rate, small_circuit
from qtanner_sinter.cli.main import main
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.sampling import FaultSampler
from qtanner_sinter.studies.methods.rare import light_sets
from qtanner_sinter.studies.methods.rare.mix import Mix
from qtanner_sinter.studies.methods.rare.model import Model, as_sets
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.spectrum import curves
from qtanner_sinter.studies.methods.rare.spectrum.ladder import Ladder
from qtanner_sinter.studies.methods.rare.spectrum.records import Rung, Spectrum
from qtanner_sinter.studies.methods.rare.store import read_estimates
from tests.helpers import compiled, generated, sample
from tests.studies.test_estimates import SMALL

SETTINGS = {"method": "spectrum", "decodes": 4000, "seed": 1, "workers": 1}


def chain(bits, p):
    return small_circuit(np.eye(bits - 1, bits, dtype=int) + np.eye(bits - 1, bits, 1, dtype=int), [p] * bits)


def test_hits_in_poisson_numbers_are_the_circuits_own_noise():
    chances, random = np.array([0.4, 0.1, 0.25]), np.random.default_rng(0)
    sampler = FaultSampler(Faults(sparse.csr_array(np.eye(3, dtype=np.uint8)), sparse.csr_array((3, 0)), chances))
    drawn = sampler.effects(sampler.shots(60_000, random))[0][:, 0]
    exact = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, chances, 1 - chances).prod(axis=1)
    assert stats.chisquare(np.bincount(drawn), 60_000 * exact).pvalue > 0.01


@pytest.mark.parametrize("case", SMALL)
def test_the_range_holds_the_enumerated_rate(case):
    circuit, decoder = SMALL[case]
    exact, rate = exact_rate(circuit, decoder), qt.estimate_rate(circuit, decoder, **SETTINGS)
    assert rate.reliable and rate.low <= exact <= rate.high and rate.best == pytest.approx(exact, rel=0.3)
    assert rate.method == "spectrum" and "extrapolated" in str(rate)


@pytest.fixture(scope="module")
def majority():
    """It fails where 11 of 21 bits flip. Those sets are too many to try."""
    return qt.estimate_rate(chain(21, 0.01), "pymatching", **SETTINGS, metadata={"p": 0.01})


@pytest.mark.parametrize("p", [1e-4, 0.01, 0.1, 0.25])
def test_one_run_gives_the_rate_at_any_p(majority, p):
    rate, exact = majority.at(p), stats.binom.sf(10, 21, p)
    assert rate.metadata["p"] == p and rate.low <= exact <= rate.high and len(rate.lightest) == 11
    assert abs(math.log(rate.best / exact)) < math.log(5)
    assert majority.at(0.2).at(p).best == pytest.approx(rate.best)
    assert p > 0.01 or majority.at(factor=p / 0.01).best == pytest.approx(rate.best, rel=0.15)


def test_the_range_holds_where_faults_are_so_few_that_hits_cancel():
    rate = qt.estimate_rate(chain(41, 0.08), "pymatching", **SETTINGS)
    exact = stats.binom.sf(20, 41, 0.08)
    assert rate.low < exact < rate.high and exact / 20 < rate.best < 20 * exact


def test_another_noise_needs_a_spectrum_and_a_p(majority):
    plain = qt.RateEstimate(**vars(majority) | {"spectrum": None, "method": "splitting"})
    nameless = qt.RateEstimate(**vars(majority) | {"metadata": {}})
    for rate, arguments, message in (
        (plain, [0.1], "Only the methods"),
        (nameless, [0.1], "factor"),
        (majority, [], "p or"),
    ):
        with pytest.raises(qt.InputError, match=message):
            rate.at(*arguments)
    with pytest.raises(qt.InputError, match="spectrum"):
        qt.estimate_rate(chain(3, 0.1), method="spectra")


def share(counts, cores):
    """`cores` gives the hazard of each size at 100 faults."""
    hazard = sum(at_100 * special.comb(counts, size) / special.comb(100, size) for size, at_100 in cores.items())
    return -np.expm1(-hazard)


@pytest.mark.parametrize("cores", [{6: 0.1}, {6: 1e-3, 20: 0.1}, {3: 1e-3, 6: 1e-5, 14: 0.1}, {14: 0.1, 6: 1e-12}])
def test_the_range_covers_a_floor_that_the_counts_cannot_show(cores):
    """The lightest known set has 6 faults."""
    rungs = tuple(Rung(faults, round(40 / share(faults, cores)), 40) for faults in (80, 90, 100))
    low, best, high = curves.rate_of(Spectrum(rungs, 5.0, 1.0, 1, (0,) * 6 + (1e-30,)))
    counts = np.arange(200)
    assert low <= stats.poisson.pmf(counts, 5.0) @ share(counts, cores) <= high and low < best < high
    assert high < rungs[0].share * (5 / 80) ** 2


def test_the_ladder_goes_down_only_while_fewer_faults_matter():
    costs = {Rung(40, 1000, 250): 1.0, Rung(30, 4000, 250): 1.0, Rung(23, 16_000, 250): 1.0}
    assert Ladder(costs, 2.0, 100, 1000).next_step().faults in (17, 18)
    assert Ladder(costs, 33.0, 100, 1000).next_step().faults >= 23
    overshot = {Rung(40, 1000, 250): 1.0, Rung(20, 100_000, 0): 1.0}
    assert 20 < Ladder(overshot, 2.0, 100, 1000).next_step().faults < 40


def test_a_rate_that_could_be_sampled_gets_a_narrow_range():
    circuit = generated("surface_code:rotated_memory_z", p=0.004, distance=5, rounds=3)
    events, actual = sample(circuit, 100_000)
    sampled = (
        pymatching.Matching(circuit.detector_error_model(decompose_errors=True)).decode_batch(events) != actual
    ).mean()
    rate = qt.estimate_rate(circuit, "pymatching", **SETTINGS | {"decodes": 30_000})
    assert rate.low < sampled < rate.high < 5 * rate.low


def test_light_sets_reach_half_the_distance():
    circuit = generated("surface_code:rotated_memory_z", p=0.003, distance=5, rounds=5)
    dem, random = independent_model(circuit), np.random.default_rng(0)
    model = Model(dem, compiled("full", dem))
    heavy = model.sampler.hits(np.full(40, 25), random)
    rows = list(map(heavy.standing, model.failing(heavy)[:3]))
    halves, lightened = (
        light_sets.parts_of_a_logical(model, dem, random),
        light_sets.lighten(model, rows, lambda: 1, random),
    )
    assert min(map(len, halves)) == 3 and len(lightened[0]) in (3, 4)
    assert model.fails(as_sets(halves + lightened, len(model.weights))).all()


@pytest.mark.parametrize("noise", ["", "X_ERROR(0.01) 1"])
def test_a_circuit_that_cannot_fail_gets_no_central_value(noise):
    circuit = stim.Circuit(f"{noise}\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]")
    rate = qt.estimate_rate(circuit, **SETTINGS)
    assert rate.best == 0 and rate.high < 1e-3 and not rate.reliable


def test_a_seed_repeats_on_any_workers_and_after_an_interruption(tmp_path, majority):
    def interrupt(message):
        if message[0].isdigit() and next(stages) > 2:
            raise KeyboardInterrupt

    out, stages = tmp_path / "e.json", itertools.count()
    settings = SETTINGS | {"metadata": {"p": 0.01}, "out": out, "workers": 2}
    with pytest.raises(KeyboardInterrupt):
        qt.estimate_rate(chain(21, 0.01), "pymatching", **settings, progress=interrupt)
    assert not read_estimates(out)
    assert [qt.estimate_rate(chain(21, 0.01), "pymatching", **settings)] == read_estimates(out) == [majority]
    assert qt.estimate_rate(chain(21, 0.01), "pymatching", **settings, progress=pytest.fail) == majority
    longer = qt.estimate_rate(chain(21, 0.01), "pymatching", **settings | {"decodes": 5000})
    assert 1.2 * majority.decodes < longer.decodes < 1.3 * majority.decodes


def test_only_noise_in_proportion_shares_a_spectrum():
    def mix(p, **settings):
        return Mix(independent_model(qt.memory_circuit("qt-60-2-8", rounds=2, p=p, **settings)))

    assert mix(3e-3).factor_over(mix(1e-4)) == pytest.approx(30, rel=0.01)
    fixed = {"noise": "phenomenological", "q": 1e-3}
    assert mix(3e-3, **fixed).factor_over(mix(1e-3, **fixed)) is None


def test_the_command_samples_once_for_every_p(tmp_path, capsys):
    flags = "qt-60-2-8 --noise code-capacity --rounds 1 --p 0.03 0.001 --decoders full --method spectrum --decodes 3000"
    out, table = tmp_path / "e.json", tmp_path / "table.md"
    main(["estimate", *flags.split(), "--seed", "1", "--workers", "1", "--out", str(out)])
    qt.save_table(out, table)
    assert (
        f"Estimates by qtanner-sinter {qt.__version__}, stim {stim.__version__}: qtanner estimate" in table.read_text()
    )
    rates = {rate.metadata["p"]: rate for rate in read_estimates(out)}
    assert rates[0.03].spectrum.rungs == rates[0.001].spectrum.rungs and "extrapolat" in capsys.readouterr().out
    circuit = qt.memory_circuit("qt-60-2-8", noise="code-capacity", rounds=1, p=0.03)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(50_000, separate_observables=True)
    sampled = (compiled("full", circuit).decode_batch(events) != actual).any(axis=1).mean()
    assert rates[0.03].low < sampled < rates[0.03].high < 100 * rates[0.03].low


@pytest.mark.parametrize(
    ("old", "new"),
    [('"rungs": [[', '"rungs": [[0, 1, 2], ['), ('"scale": 1.0', '"scale": -1'), ('"costs": [', '"costs": [1, ')],
)
def test_a_stored_spectrum_opens_and_a_damaged_one_is_refused(tmp_path, old, new):
    stored = Path(__file__).parents[1] / "stored" / "format-4-estimates.json"
    split, extrapolated = read_estimates(stored)
    assert split.replicas and extrapolated.at(factor=0.5).best < extrapolated.best / 2
    (damaged := tmp_path / "e.json").write_text(stored.read_text().replace(old, new))
    with pytest.raises(qt.InputError, match="damaged"):
        read_estimates(damaged)
