"""How cost grows with rounds, code size and workers, and what it is on other processors."""

import argparse
import hashlib
import os
import tempfile
import tracemalloc
from pathlib import Path
from unittest import mock

import qtanner_sinter as qt
from benchmarks import harness

PER_ROUND = ("qtanner-single-shot", "qtanner-window", "qtanner-parallel")


def _compile(name: str, circuit: object) -> tuple[qt.CompiledDecoder, float]:
    decoder = qt.sinter_decoders()[name]
    decoder.compile_decoder_for_dem(dem=qt.memory_circuit("qt-60-2-8", rounds=2, p=1e-3).detector_error_model())
    dem = circuit.detector_error_model()
    return harness.timed(lambda: decoder.compile_decoder_for_dem(dem=dem))


def set_up(name: str, rounds: int) -> list[str]:
    circuit = qt.memory_circuit("qt-432-20-22", rounds=rounds, p=1e-3)
    seconds, dem = _compile(name, circuit)[1], circuit.detector_error_model()
    tracemalloc.start()
    decoder = qt.sinter_decoders()[name].compile_decoder_for_dem(dem=dem)
    held = tracemalloc.get_traced_memory()[0] / 2**20
    del decoder
    return [name, f"{rounds:,}", f"{seconds:.2f}", f"{held:.1f}"]


def by_size(code_name: str, name: str) -> list[str]:
    code, p = qt.load_code(code_name), 1e-4 if name == "qtanner-parallel" else 1e-3
    circuit = qt.memory_circuit(code, rounds=12, p=p, detectors="observables")
    decoder, seconds = _compile(name, circuit)
    shots, failures, spent = harness.decode_for(circuit, decoder, 4, batch=256 if code.n > 1000 else harness.BATCH)
    each = 1e6 * spent / shots / 12
    costs = f"{each:,.1f}", f"{1e3 * each / code.n:.3g}", f"{seconds:.1f}", f"{harness.peak_megabytes():.0f}"
    return [name, code_name, f"{failures:,} / {shots:,}", *costs]


def against_sampling(name: str) -> list[str]:
    circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=1e-4, detectors="observables")
    shots, failures, spent = harness.decode_for(circuit, _compile(name, circuit)[0], 2)
    ratio = spent / shots / harness.sampling_seconds(circuit)
    return [
        name,
        f"{failures:,} / {shots:,}",
        harness.write_share(failures, shots),
        f"{1e6 * spent / shots:.1f}",
        f"{ratio:.2f}",
    ]


def largest() -> list[str]:
    name = qt.catalog_names()[-1]
    seconds = harness.timed(lambda: qt.memory_circuit(name, rounds=12, p=1e-3))[1]
    return [name, f"{seconds:.0f}", f"{harness.peak_megabytes():.0f}"]


def on_this_processor() -> list[str]:
    circuit = qt.memory_circuit("qt-144-12-11", rounds=12, p=1e-3, detectors="observables")
    events = circuit.compile_detector_sampler(seed=1).sample(8192)
    hasher, times = hashlib.sha256(), []
    for name in ("qtanner-single-shot", "qtanner-window", "qtanner-full"):
        decoder = _compile(name, circuit)[0]
        predictions, seconds = harness.timed(lambda: decoder.decode_batch(events))  # noqa: B023
        hasher.update(predictions.tobytes())
        times.append(f"{1e6 * seconds / len(events):.0f}")
    return [*times, hasher.hexdigest()[:12]]


def cluster_rate(workers: int) -> float:
    import distributed

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=workers, **settings) as cluster, distributed.Client(cluster) as client:
        studies = [
            qt.Study(codes="qt-144-12-11", p=1e-3, max_shots=shots, max_errors=shots) for shots in (20_000, 400_000)
        ]
        qt.collect(studies[0], client=client)
        return studies[1].max_shots / harness.timed(lambda: qt.collect(studies[1], client=client))[1]


def main() -> None:
    parts = ("set-up", "size", "paper", "largest", "processors", "cluster")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    report, fresh = harness.new_report(options.out, "scaling.md"), harness.in_fresh_process
    if "set-up" in options.parts:
        rows = [fresh(set_up, name, rounds) for name in PER_ROUND for rounds in (12, 1200)]
        rows.append(fresh(set_up, "qtanner-full", 12))
        harness.publish(
            report, "Set-up: qt-432-20-22, both sectors", [["decoder", "rounds", "seconds", "MB held"], *rows]
        )
    if "size" in options.parts:
        names = ["lift-144-8", "lift-576-8", "lift-2304-8", "psl2-6048-48"]
        head = ["decoder", "code", "failures / shots", "µs a round", "ns a round and qubit", "set-up s", "peak MB"]
        harness.publish(
            report, "Code size", [head, *(fresh(by_size, code, name) for name in PER_ROUND for code in names)]
        )
    if "paper" in options.parts:
        rows = [fresh(against_sampling, name) for name in ("qtanner-parallel", "qtanner-sequential")]
        head = ["decoder", "failures / shots", "failed (95 %)", "µs a shot", "× Stim's sampling"]
        harness.publish(report, "The paper's decoders: qt-432-20-22, p = 0.0001", [head, *rows])
    if "largest" in options.parts:
        harness.publish(report, "Code, logicals and circuit", [["code", "seconds", "peak MB"], fresh(largest)])
    if "processors" in options.parts:
        rows = [["compiled for", "single-shot µs", "window µs", "full µs", "digest of predictions"]]
        rows.append(["this machine", *fresh(on_this_processor)])
        for processor, instructions in (("haswell", "AVX2"), ("nehalem", "SSE4.2")):
            with tempfile.TemporaryDirectory() as cache:
                settings = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
                with mock.patch.dict(os.environ, settings):
                    rows.append([f"{processor} ({instructions})", *fresh(on_this_processor)])
        harness.publish(report, "Other x86 processors: qt-144-12-11, p = 0.001", rows)
    if "cluster" in options.parts:
        one, two = cluster_rate(1), cluster_rate(2)
        rows = [["workers", "shots a second", "ratio"], [1, f"{one:,.0f}", "1"], [2, f"{two:,.0f}", f"{two / one:.2f}"]]
        harness.publish(report, "Dask on loopback: qt-144-12-11, p = 0.001", rows)


if __name__ == "__main__":
    main()
