"""What the benchmarks share: fresh processes, fair timing, and the parts that each is made of."""

import argparse
import concurrent.futures
import importlib
import multiprocessing
import os
import re
import resource
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim
from scipy import stats

from benchmarks import data_files, tables
from benchmarks.data_files import Cell

BATCH = 1024
TURNS = 20
WARM_UP = 64  # Shots.
SHARED = data_files.ROOT.parent / "shared" / "circuits"  # Not in a clone.


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """On one thread, and with a peak memory of its own."""
    return in_processes(function, [arguments], 1)[0]


def in_processes(function: Callable[..., Any], cases: Iterable[Sequence[Any]], workers: int = 2) -> list[Any]:
    """Each case is the arguments of a call, which gets one thread."""
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with concurrent.futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        return [future.result() for future in [pool.submit(function, *case) for case in cases]]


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

    def __init__(
        self, circuit: stim.Circuit, decoder: sinter.CompiledDecoder, batch: int = BATCH, seed: int = 2024
    ) -> None:
        self.shots, self.failures, self.spent = 0, 0, 0.0
        self._sampler, self._decoder, self._batch = circuit.compile_detector_sampler(seed=seed), decoder, batch
        events = circuit.compile_detector_sampler(seed=seed + 1).sample(min(batch, WARM_UP), bit_packed=True)
        decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)  # Loads the kernels.

    def decode_batch(self) -> None:
        if not (start := self.shots % BATCH):
            self._drawn = self._sampler.sample(BATCH, separate_observables=True, bit_packed=True)
        events, actual = (part[start : start + self._batch] for part in self._drawn)
        began = time.perf_counter()
        predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        self.spent += time.perf_counter() - began
        self.shots += len(events)
        self.failures += int(np.any(predicted != actual, axis=1).sum())

    def decode_until(self, seconds: float) -> None:
        while self.spent < seconds or not self.shots:
            self.decode_batch()


def steps_for(seconds: float) -> Iterator[None]:
    """At least one. A run that ends by the clock, and not by its failures, has intervals that hold exactly."""
    deadline = time.monotonic() + seconds
    yield
    while time.monotonic() < deadline:
        yield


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
    text = f"{100 * failures / shots:.3g} % ({100 * low:.2g}–{100 * high:.2g})" if failures else f"< {100 * high:.2g} %"
    return Cell.of(text, failures=failures, shots=shots)


def write_counts(failures: int, shots: int) -> str:
    return f"{failures:,} / {shots:,}"


def write_rate(fit: Any) -> str:
    """Of anything with a `best`, a `low` and a `high`."""
    text = f"{fit.best:.1e} ({fit.low:.1e} to {fit.high:.1e})" if fit.best else f"< {fit.high:.1e}"
    return re.sub(r"e([-+])0", r"e\1", text)


class Table(NamedTuple):
    """A part returns this in place of its rows, if it has more to keep: the points of a plot, say."""

    rows: Sequence[Sequence[object]]
    records: Sequence[Any] = ()


class Part(NamedTuple):
    """One table of the docs. A plain `(measure, title)` will do."""

    measure: Callable[[argparse.Namespace], Any]  # Gives rows, of which the first is the header.
    title: str
    decoders: Sequence[str] | None = None  # Ours that it runs. Without this, a new revision of any outdates it.
    draw: Callable[[list[Any]], Any] | None = None  # Makes a Figure of the records.
    needs: Sequence[Path] = ()  # Files that a clone lacks. The part is skipped without them.


def every_part() -> dict[tuple[str, str], Part]:
    """By module and name, from each module's `PARTS`."""
    modules = (path.stem for path in sorted(Path(__file__).parent.glob("[!_]*.py")))
    return {
        (module, key): Part(*part)
        for module in modules
        for key, part in getattr(importlib.import_module(f"benchmarks.{module}"), "PARTS", {}).items()
    }


def _command(parser: argparse.ArgumentParser, benchmark: str, part: str, settings: Mapping[str, Any]) -> str:
    words = ["python", "-m", f"benchmarks.{benchmark}", "--parts", part]
    for action in parser._actions:
        if action.dest in settings and (value := settings[action.dest]) != data_files.portable(action.default):
            values = [] if action.nargs == 0 else value if isinstance(value, list) else [value]
            words += [*action.option_strings[:1], *map(str, values)]
    return shlex.join(words)


def run_parts(parser: argparse.ArgumentParser, parts: Mapping[str, tuple[Any, ...]], name: str) -> None:
    """Each part makes a table from the options, and writes benchmarks/data/NAME-PART.json. `name` is the module's."""
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), help="for the files that a run resumes")
    parser.add_argument("--trial", action="store_true", help="write the data files there too, and not for the docs")
    options, benchmark = parser.parse_args(), Path(name).stem
    options.out.mkdir(parents=True, exist_ok=True)
    settings = {key: data_files.portable(value) for key, value in vars(options).items()}
    settings = {key: value for key, value in settings.items() if key not in ("parts", "out", "trial")}
    for key in options.parts:
        part = Part(*parts[key])
        if missing := [path for path in part.needs if not path.exists()]:
            print(f"Skipped {key}, which needs {data_files.portable(missing[0])}.\n")
            continue
        result, seconds = timed(lambda: part.measure(options))  # noqa: B023
        table = result if isinstance(result, Table) else Table(result)
        rows = data_files.stored_rows(table.rows)
        print(f"### {part.title}\n\n{tables.markdown(rows)}\n", flush=True)
        data = {
            "benchmark": benchmark,
            "part": key,
            "title": part.title,
            "command": _command(parser, benchmark, key, settings),
            "options": settings,
            "needs": data_files.portable(part.needs),
            "revisions": data_files.revisions_of(part.decoders, f"{part.title} {rows}"),
            "versions": data_files.versions(),
            "processor": data_files.processor(),
            "seconds": round(seconds, 1),
            "has_plot": part.draw is not None,
            "rows": rows,
            "records": list(table.records),
        }
        data_files.write((options.out if options.trial else data_files.FOLDER) / f"{benchmark}-{key}.json", data)
