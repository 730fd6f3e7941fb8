"""A bench of hard shots, which judges a change to the soft decoders in minutes.

Run it before the change, which draws the shots and keeps that decoder's answers. Run it again afterwards, and it says
which shots were mended and broken. Tuning fits one draw, so make the final check with another `--seed`, drawn before
the change too.
"""

import argparse
import functools
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.basics.text import align
from qtanner_sinter.decoders.compiled import CompiledDecoder
from qtanner_sinter.decoders.registry import decoder_from_spec

BATCH = 1024
ORDINARY_SECONDS, DOUBTFUL_SECONDS, FAILED_SECONDS = 0.4, 0.5, 3.0  # That the default effort takes on each set.
LOGICAL_FAULTS, TRIALS, PLANTED = 6, 3000, 600


class Case(NamedTuple):
    decoder: str
    title: str
    circuit: Callable[[], stim.Circuit]

    def compiled(self, options: str = "") -> CompiledDecoder:
        with warnings.catch_warnings(action="ignore"):
            return decoder_from_spec(self.decoder + options)[1].compile_decoder_for_dem(dem=_dem_of(self))


@functools.cache
def _dem_of(case: Case) -> stim.DetectorErrorModel:
    return case.circuit().detector_error_model()


def _memory(decoder: str, code: str, p: float, rounds: int, **settings: Any) -> Case:
    title = ", ".join([code, *settings.values(), f"p = {p}", f"{rounds} rounds"])
    make = functools.partial(qt.memory_circuit, code, p=p, rounds=rounds, detectors="observables", **settings)
    return Case(decoder, title, make)


def _generated(kind: str, p: float, distance: int) -> stim.Circuit:
    noise = "after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability"
    return stim.Circuit.generated(kind, distance=distance, rounds=distance, **dict.fromkeys(noise, p))


def _stims(decoder: str, kind: str, p: float, distance: int) -> Case:
    title = f"Stim's {kind.partition('_')[0]} code, d = {distance}, p = {p}"
    return Case(decoder, title, functools.partial(_generated, kind, p, distance))


CASES = [
    _memory("full", "qt-288-16-16", 0.0015, 4, extraction="morphing"),
    _memory("full", "qt-144-12-11", 0.001, 4, extraction="morphing"),
    _memory("full", "gross", 0.0025, 6),
    _memory("full", "qt-252-20-12", 0.001, 4, extraction="morphing"),
    _memory("full", "qt-288-16-16", 0.003, 4, extraction="morphing"),
    _memory("full", "qt-324-18-18", 0.004, 3, extraction="morphing"),
    _memory("full", "qt-144-12-11", 0.003, 4),
    _memory("full", "gross", 0.004, 30),
    _memory("full", "qt-144-12-11", 0.04, 1, noise="code-capacity"),
    _stims("full", "surface_code:rotated_memory_z", 0.006, 7),
    _stims("full", "color_code:memory_xyz", 0.003, 5),
    _memory("window", "qt-252-20-12", 0.0015, 10, extraction="morphing"),
    _memory("window", "qt-144-12-11", 0.0025, 10),
    _memory("two-shot", "qt-144-12-11", 0.0015, 20),
    _memory("two-shot", "qt-288-16-16", 0.002, 20, extraction="morphing"),
    _memory("single-shot", "qt-144-12-11", 0.0005, 30),
    _memory("single-shot", "qt-288-16-16", 0.002, 20, extraction="morphing"),
    _memory("single-shot", "qt-540-28-23", 0.0025, 12, extraction="morphing"),
    _memory("single-shot", "qt-432-20-22", 0.0015, 15),
    _memory("single-shot", "gross", 0.0008, 30),
    _memory("single-shot", "qt-144-12-11", 0.012, 30, noise="phenomenological"),
]


class Shots(NamedTuple):
    events: np.ndarray
    flips: np.ndarray

    def wrong(self, decoder: CompiledDecoder) -> np.ndarray:
        return (decoder.decode_batch(self.events, bit_packed=True) != self.flips).any(axis=1)

    def take(self, members: Any) -> "Shots":
        return Shots(self.events[members], self.flips[members])


def _joined(parts: list[Shots]) -> Shots:
    return Shots(*map(np.concatenate, zip(*parts, strict=True)))


class Verdict(NamedTuple):
    doubtful: np.ndarray  # Whether each shot was decoded wrongly.
    failed: np.ndarray
    planted: np.ndarray
    seconds: float  # For the ordinary shots.


class Bench(NamedTuple):
    ordinary: Shots
    doubtful: Shots  # The least sure of those that the fast effort got right. They show what a change breaks.
    failed: Shots  # Those that it got wrong. Its own settings look worse on them than they are.
    planted: Shots

    def judge(self, decoder: CompiledDecoder) -> Verdict:
        wrong, began = [shots.wrong(decoder) for shots in self[1:]], time.process_time()
        self.ordinary.wrong(decoder)
        return Verdict(*wrong, time.process_time() - began)


def _draw(case: Case, seconds: float, seed: int) -> Bench:
    sampler = case.circuit().compile_detector_sampler(seed=seed)
    fast, default = case.compiled(":effort=fast"), case.compiled()
    drawn, confidences, failures = [], [], []
    for _ in harness.steps_for(seconds):
        drawn.append(Shots(*sampler.sample(BATCH, separate_observables=True, bit_packed=True)))
        predicted, _, confidence = fast._decode(drawn[-1].events, wants_confidence=False)
        confidences.append(confidence)
        failures.append((predicted != drawn[-1].flips).any(axis=1))
    shots, by_doubt = _joined(drawn), np.argsort(np.concatenate(confidences))

    def within(budget: float, order: np.ndarray) -> Shots:
        count, deadline = 0, time.process_time() + budget
        while count < len(order) and time.process_time() < deadline:
            start, count = count, count + 32 + count // 4
            shots.take(order[start:count]).wrong(default)
        return shots.take(order[:count])

    is_failed = np.concatenate(failures)
    ordinary = within(ORDINARY_SECONDS, np.arange(len(is_failed)))
    doubtful = within(DOUBTFUL_SECONDS, by_doubt[~is_failed[by_doubt]])
    failed = within(FAILED_SECONDS, np.flatnonzero(is_failed))
    return Bench(ordinary, doubtful, failed, _planted(_dem_of(case), ordinary.take(slice(PLANTED)), seed))


def _planted(dem: stim.DetectorErrorModel, shots: Shots, seed: int) -> Shots:
    """Each shot gets just under half of a light logical fault."""
    random, width = np.random.default_rng(seed), 8 * shots.events.shape[1]
    witnesses = [qt.circuit_distance(dem, trials=TRIALS, seed=seed << 8 | n).witness for n in range(LOGICAL_FAULTS)]
    flips = np.zeros((len(shots.events), width + 8 * shots.flips.shape[1]), bool)
    for row in flips:
        faults = witnesses[random.integers(LOGICAL_FAULTS)]
        for place in random.permutation(len(faults))[: (len(faults) - 1) // 2]:
            for target in faults[int(place)].targets_copy():
                row[target.val + width * target.is_logical_observable_id()] ^= True
    events, observables = np.hsplit(np.packbits(flips, axis=1, bitorder="little"), [width // 8])
    return Shots(shots.events ^ events, shots.flips ^ observables)


def kept(case: Case, options: argparse.Namespace) -> tuple[Bench, Verdict]:
    """With the verdict on the decoder as it was when they were drawn."""
    name = re.sub("[^a-z0-9]+", "-", f"{case.decoder} {case.title} {options.seed}")
    path = options.out / "hard-shots" / f"{name}.npz"
    if not path.exists():
        bench = _draw(case, options.seconds, options.seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(path, *(part for shots in bench for part in shots), *bench.judge(case.compiled()))
    *parts, doubtful, failed, planted, seconds = np.load(path).values()
    return Bench(*map(Shots, parts[::2], parts[1::2])), Verdict(doubtful, failed, planted, float(seconds))


def _row(case: Case, options: argparse.Namespace) -> list[object]:
    bench, before = kept(case, options)
    after = bench.judge(case.compiled())
    pairs = zip(before[:3], after[:3], strict=True)
    cells = [f"{old.sum()} − {(old & ~new).sum()} + {(new & ~old).sum()} of {len(old)}" for old, new in pairs]
    return [case.decoder, case.title, *cells, f"{after.seconds / before.seconds:.2f}×"]


def parse_options(description: str, decoders: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--decoders", nargs="+", choices=decoders, default=decoders)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=25, help="to draw each circuit's shots")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), help="for the shots")
    return parser.parse_args()


def main() -> None:
    options = parse_options(__doc__, sorted({case.decoder for case in CASES}))
    calls = [(case, options) for case in CASES if case.decoder in options.decoders]
    header = ["decoder", "circuit", "doubtful: wrong − mended + broken", "failed", "planted", "time"]
    print(align([header, *harness.in_processes(_row, calls, options.workers)]))


if __name__ == "__main__":
    main()
