"""Extrapolated rates beside known ones, both methods on the gross code, and what a stand-in saves."""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import stim
from scipy import stats

import qtanner_sinter as qt
from benchmarks import harness
from benchmarks.estimates import exact_rate, sampled, small_circuit
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.methods.rare.model import Model
from qtanner_sinter.studies.methods.rare.splitting.pilot import JUDGING, MOVES, POPULATIONS
from qtanner_sinter.studies.methods.rare.splitting.records import Plan
from qtanner_sinter.studies.methods.rare.splitting.replica import run_replica
from qtanner_sinter.studies.methods.rare.splitting.stand_in import stand_in_for

BELOW = 100  # How many times a truth must lie below the least share that was sampled, to count.
SPECTRUM_DECODES, SPLIT_DECODES, SAMPLED_FAILURES = 4000, 200_000, 12
# The constants of the curves were chosen on other cases.
SPLIT = [
    ("dihedral-72-14-4", "two-shot", {"rounds": 4, "p": 1e-6}),
    ("qt-72-2-9", "sequential", {"rounds": 3, "p": 1e-5, "noise": "phenomenological"}),
    ("qt-96-2-12", "potential", {"rounds": 1, "p": 1e-3, "noise": "code-capacity"}),
    ("qt-72-2-9", "single-shot", {"rounds": 1, "p": 1e-3, "noise": "code-capacity"}),
    ("bb-72-12-6", "single-shot", {"rounds": 3, "p": 2e-4, "noise": "phenomenological"}),
    ("dihedral-54-11-4", "full", {"rounds": 3, "p": 2e-6, "basis": "X"}),
]
STIMS = [
    ("surface_code:rotated_memory_z", 5, 1e-4, "pymatching"),
    ("surface_code:rotated_memory_x", 7, 3e-4, "pymatching"),
    ("surface_code:unrotated_memory_z", 5, 2e-5, "pymatching"),
    ("repetition_code:memory", 11, 2e-3, "pymatching"),
]
SAMPLED = [
    ("qt-128-6-12", "single-shot", {"rounds": 4, "p": 1e-4, "noise": "si1000"}),
    ("qt-144-8-12", "single-shot", {"rounds": 3, "p": 3e-5, "extraction": "morphing"}),
    ("lift-288-8", "single-shot", {"rounds": 3, "p": 8e-3, "noise": "phenomenological"}),
    ("bb-144-12-12", "single-shot", {"rounds": 4, "p": 4e-4, "overlap": True}),
    ("zsz-150-30-10", "single-shot", {"rounds": 3, "p": 7e-5}),
    ("lp-120-2", "two-shot", {"rounds": 4, "p": 6e-4}),
    ("qt-60-2-8", "two-shot", {"rounds": 20, "p": 1.6e-4, "basis": "X"}),
    ("qt-128-6-12", "hybrid", {"rounds": 3, "p": 1.6e-5}),
    ("qt-96-2-12", "full", {"rounds": 3, "p": 1.6e-3}),
    ("lp-120-2", "window", {"rounds": 4, "p": 1e-3, "basis": "X"}),
    ("dihedral-200-10-10", "full", {"rounds": 2, "p": 1.7e-3}),
    ("qt-216-8-18", "full", {"rounds": 1, "p": 0.025, "noise": "code-capacity"}),
]
# The noise from which each is split: where about a thirtieth of the stand-in's shots fail.
SLOW = [("bb-144-12-12", "full", 4.5), ("qt-144-12-11", "full", 3.2), ("qt-288-16-16", "window", 2.6)]


class Case(NamedTuple):
    title: str
    circuit: stim.Circuit
    decoder: str
    truth: Callable[[Any, argparse.Namespace], tuple[float, str]]


def _sampled(case: Case, options: argparse.Namespace) -> tuple[float, str]:
    return sampled(case.circuit, case.decoder, SAMPLED_FAILURES, options.seed)


def _split(case: Case, options: argparse.Namespace) -> tuple[float, str]:
    rate = qt.estimate_rate(
        case.circuit,
        case.decoder,
        method="splitting",
        decodes=SPLIT_DECODES,
        seed=options.seed,
        out=options.out / "extrapolation.json",
    )
    return rate.best, f"split, {rate.low:.0e} to {rate.high:.0e}" + ", NOT reliable" * (not rate.reliable)


def _cases() -> Iterator[Case]:
    for bits, p, decoder in ((35, 0.02, "pymatching"), (15, 0.004, "full")):
        chain = small_circuit(np.eye(bits - 1, bits, dtype=int) + np.eye(bits - 1, bits, 1, dtype=int), [p] * bits)
        exact = exact_rate(chain, decoder) if decoder == "full" else float(stats.binom.sf(bits // 2, bits, p))
        yield Case(f"chain of {bits}, p={p}", chain, decoder, lambda *_, exact=exact: (exact, "exact"))
    for name, d, p, decoder in STIMS:
        kinds = ("after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability")
        circuit = stim.Circuit.generated(name, distance=d, rounds=d, **dict.fromkeys(kinds, p))
        yield Case(f"Stim's {name}, d={d}, p={p}", circuit, decoder, _split)
    for listed, truth in ((SPLIT, _split), (SAMPLED, _sampled)):
        for code, decoder, settings in listed:
            title = ", ".join([code, *(f"{key}={value}" for key, value in settings.items())])
            yield Case(title, qt.memory_circuit(code, **{"detectors": "observables"} | settings), decoder, truth)


def _written(rate: qt.RateEstimate) -> str:
    return f"{rate.best:.1e} ({rate.low:.0e} to {rate.high:.0e})" + ", NOT reliable" * (not rate.reliable)


def backtest(options: argparse.Namespace) -> list[list[object]]:
    head = ["case", "decoder", "true rate a shot", "least share", "extrapolated (range)", "over the truth", "holds"]
    rows: list[list[object]] = []
    ratios, held = [], 0
    for case in _cases():
        true, source = case.truth(case, options)
        rate = qt.estimate_rate(
            case.circuit, case.decoder, method="spectrum", decodes=SPECTRUM_DECODES, seed=options.seed
        )
        least = min(rung.share for rung in rate.spectrum.rungs if rung.failures)
        verdict = "yes" if (holds := rate.low <= true <= rate.high) else "no"
        if 0 < BELOW * true <= least and "NOT" not in source:
            ratios, held = [*ratios, rate.best / true], held + holds
        else:
            verdict += ", not counted"
        figures = f"{true:.1e} ({source})", f"{least:.0e}", _written(rate), f"{rate.best / true:.2g}" if true else ""
        rows.append([case.title, case.decoder, *figures, verdict])
        print(*rows[-1], flush=True)
    typical = math.exp(statistics.median(abs(math.log(ratio)) for ratio in ratios))
    spread = f"{min(ratios):.2g} to {max(ratios):.2g}; half are within a factor of {typical:.2g}"
    return [head, *rows, ["**all that count**", "", "", "", "", spread, f"{held} of {len(ratios)}"]]


def _memory(code: str, p: float) -> stim.Circuit:
    return qt.memory_circuit(code, rounds=12, p=p, overlap=code.startswith("bb"), detectors="observables")


def gross(options: argparse.Namespace) -> list[list[object]]:
    """One spectrum, sampled for the lowest p, serves every row."""
    settings = {"seconds": options.seconds, "seed": options.seed, "metadata": {"p": 0.001}}
    spectrum = qt.estimate_rate(_memory("bb-144-12-12", 0.001), method="spectrum", **settings)
    rows: list[list[object]] = [["p", "sampled", "estimated by splitting (interval)", "extrapolated (range)"]]
    for p, failures in ((0.001, 0), (0.002, 30), (0.003, 100)):
        circuit = _memory("bb-144-12-12", p)
        counted = "{:.1e} ({})".format(*sampled(circuit, "full", failures, options.seed)) if failures else ""
        split = _written(qt.estimate_rate(circuit, method="splitting", **settings)) if p < 0.003 else ""
        rows.append([p, counted, split, _written(spectrum.at(p))])
        print(*rows[-1], flush=True)
    return rows


def _replica_seconds(code: str, name: str, factor: float, with_stand_in: bool, seed: int) -> tuple[float, int]:
    """The mean for the smallest replicas, and the failing sets that they end with."""
    dem, decoder = _memory(code, 0.001).detector_error_model(), named(name).decoder
    real, random = Model(dem, decoder.compile_decoder_for_dem(dem=dem)), np.random.default_rng(seed)
    quick = real.with_decoder(stand_in_for(decoder).compile_decoder_for_dem(dem=dem)) if with_stand_in else None
    plan = Plan(real.level_of(factor * real.mean_count(1)), 500, POPULATIONS[0], MOVES[0])
    for _ in range(2 if quick else 1):  # The first sizes the real decoder's share.
        start = time.process_time()
        replica = run_replica(real, plan, random, quick)
        seconds = time.process_time() - start
        plan = plan._replace(judging=seconds * JUDGING / (1 - JUDGING))
    return seconds, replica.confirmed if quick else POPULATIONS[0]


def stand_in(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["code", "decoder", "seconds alone", "with a stand-in", "ratio", "sets confirmed"]]
    for code, name, factor in SLOW:
        (alone, _), (helped, confirmed) = (
            _replica_seconds(code, name, factor, flag, options.seed) for flag in (False, True)
        )
        rows.append([code, name, f"{alone:.0f}", f"{helped:.1f}", f"{alone / helped:.1f}", confirmed])
        print(*rows[-1], flush=True)
    return rows


PARTS = {
    "backtest": harness.Part(backtest, f"Extrapolations from {SPECTRUM_DECODES:,} shots each, beside known rates"),
    "gross": harness.Part(gross, "Failures a shot: 12 overlapping rounds of the gross code, qtanner-full", ["full"]),
    "stand-in": harness.Part(stand_in, "One replica of 24 sets, down to p = 0.001", ["full", "window"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=75, help="for each estimate of gross")
    harness.run_parts(parser, PARTS, "extrapolation")


if __name__ == "__main__":
    main()
