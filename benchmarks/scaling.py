"""How a round's cost grows with the code."""

import argparse

import numpy as np
from scipy.sparse import csgraph

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.dem.error_model import ErrorModel

PER_ROUND = ("qtanner-single-shot", "qtanner-window", "qtanner-parallel")
LARGEST = "psl2-23760-76"
FAMILY = ["lift-144-8", "lift-576-8", "lift-2304-8", "psl2-6048-48"]


def _compile(name: str, circuit: object) -> tuple[qt.CompiledDecoder, float]:
    decoder = qt.sinter_decoders()[name]
    decoder.compile_decoder_for_dem(dem=qt.memory_circuit("qt-60-2-8", rounds=2, p=1e-3).detector_error_model())
    dem = circuit.detector_error_model()
    return harness.timed(lambda: decoder.compile_decoder_for_dem(dem=dem))


def _by_size(code_name: str, name: str, duration: float) -> list[str]:
    code, p = qt.load_code(code_name), 1e-4 if name == "qtanner-parallel" else 1e-3
    circuit = qt.memory_circuit(code, rounds=12, p=p, detectors="observables")
    decoder, seconds = _compile(name, circuit)
    shots, failures, spent = harness.decode_for(
        circuit, decoder, duration, batch=256 if code.n > 1000 else harness.BATCH
    )
    each = 1e6 * spent / shots / 12
    costs = f"{each:,.1f}", f"{1e3 * each / code.n:.3g}", f"{seconds:.1f}", f"{harness.peak_megabytes():.0f}"
    return [name, code_name, f"{failures:,} / {shots:,}", *costs]


def size(options: argparse.Namespace) -> list[list[str]]:
    head = ["decoder", "code", "failures / shots", "µs a round", "ns a round and qubit", "set-up s", "peak MB"]
    cases = [(code, name, options.seconds) for name in PER_ROUND for code in options.codes]
    return [head, *(harness.in_fresh_process(_by_size, *case) for case in cases)]


def _pieces(code_name: str, shots: int, seed: int) -> list[object]:
    """The faults that are blamed in the second round are joined where they share a detector."""
    circuit = qt.memory_circuit(code_name, rounds=3, p=1e-3, detectors="observables")
    decoder = qt.SingleShotDecoder().compile_decoder_for_dem(dem=(dem := circuit.detector_error_model()))
    detectors, size = ErrorModel(dem).unroll().faults.detectors, dem.num_detectors // 4
    in_round, found = detectors[:, size : 2 * size].astype(np.int64), []
    for events in circuit.compile_detector_sampler(seed=seed).sample(shots):
        blamed = in_round[np.array(decoder.explain(events), np.int64)]
        blamed = blamed[np.diff(blamed.indptr) > 0]
        count, labels = csgraph.connected_components(blamed @ blamed.T)
        largest = blamed[labels == np.bincount(labels, minlength=1).argmax()]
        found.append([count, largest.shape[0], np.count_nonzero(in_round @ largest.sum(axis=0))])
    return [code_name, *(f"{mean:,.1f}" for mean in np.mean(found, axis=0))]


def pieces(options: argparse.Namespace) -> list[list[object]]:
    cases = [(name, options.shots, options.seed) for name in reversed([*options.codes, LARGEST])]
    head: list[object] = ["code", "pieces", "faults in the largest", "faults that could touch it"]
    return [head, *reversed(harness.in_processes(_pieces, cases))]


PARTS = {
    "pieces": harness.Part(pieces, "Means for one round at p = 0.001", ["single-shot"]),
    "size": harness.Part(size, "12 rounds at p = 0.001, or at 0.0001 for qtanner-parallel", PER_ROUND),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="+", default=FAMILY)
    parser.add_argument("--shots", type=int, default=20, help="for each row of pieces")
    parser.add_argument("--seconds", type=float, default=4, help="of decoding, for each row of size")
    harness.run_parts(parser, PARTS, "scaling")


if __name__ == "__main__":
    main()
