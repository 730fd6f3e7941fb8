"""What the benchmarks share: a fresh process for each measurement, and tables."""

import argparse
import concurrent.futures
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim
from scipy import stats

BATCH = 1024
TURNS = 20


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """On one thread, and with a peak memory of its own."""
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Unlike getrusage, this does not inherit the parent's peak.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(), time.perf_counter() - start


class Tally:
    """One decoder's shots, failures and decoding time. Every decoder gets the same shots."""

    def __init__(self, circuit: stim.Circuit, decoder: sinter.CompiledDecoder, batch: int = BATCH) -> None:
        self.shots, self.failures, self.spent = 0, 0, 0.0
        self._sampler, self._decoder, self._batch = circuit.compile_detector_sampler(seed=2024), decoder, batch

    def decode_until(self, seconds: float) -> None:
        while self.spent < seconds or not self.shots:
            if not (start := self.shots % BATCH):
                self._drawn = self._sampler.sample(BATCH, separate_observables=True, bit_packed=True)
            events, actual = (part[start : start + self._batch] for part in self._drawn)
            began = time.perf_counter()
            predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            self.spent += time.perf_counter() - began
            self.shots += self._batch
            self.failures += int(np.any(predicted != actual, axis=1).sum())


def decode_for(
    circuit: stim.Circuit, decoder: sinter.CompiledDecoder, seconds: float, *, batch: int = BATCH
) -> tuple[int, int, float]:
    tally = Tally(circuit, decoder, batch)
    tally.decode_until(seconds)
    return tally.shots, tally.failures, tally.spent


def in_turns(tallies: Sequence[Tally], seconds: float | Sequence[float]) -> None:
    """A shared machine's speed drifts, so decoders that are compared take short turns. Each may have its own time."""
    for turn in range(1, TURNS + 1):
        for tally, total in zip(tallies, np.broadcast_to(seconds, len(tallies)), strict=True):
            tally.decode_until(total * turn / TURNS)


def sampling_seconds(circuit: stim.Circuit) -> float:
    sampler = circuit.compile_detector_sampler()
    runs = [timed(lambda: sampler.sample(BATCH, separate_observables=True, bit_packed=True))[1] for _ in range(30)]
    return float(np.median(runs)) / BATCH


def interval(failures: int, shots: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 95 %."""
    return tuple(stats.binomtest(failures, shots).proportion_ci())


def write_share(failures: int, shots: int) -> str:
    low, high = interval(failures, shots)
    return f"{100 * failures / shots:.3g} % ({100 * low:.2g}–{100 * high:.2g})" if failures else f"< {100 * high:.2g} %"


def publish(path: Path, title: str, rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table, and add it to a file."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in rows]
    text = "\n".join([f"### {title}", "", lines[0], "|---" * len(rows[0]) + "|", *lines[1:], "", ""])
    print(text, end="", flush=True)
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def new_report(folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text("")
    return folder / name


def run_parts(parser: argparse.ArgumentParser, parts: Mapping[str, tuple[Callable[..., Any], str]], name: str) -> None:
    """Each part makes a table from the options."""
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    report = new_report(options.out, name)
    for part in options.parts:
        measure, title = parts[part]
        publish(report, title, measure(options))
