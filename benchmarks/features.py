"""Both sectors, confidence, surface codes, plain matrices, the paper's decoders, and biased gates."""

import argparse

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness, races
from benchmarks.races import Race

PAPERS = [f"qtanner-{name}" for name in ("parallel", "sequential", "potential", "hybrid", "hybrid:noisy=potential")]


def sectors(options: argparse.Namespace) -> list[list[object]]:
    circuits = {
        "gross code, overlapping, p = 0.004": qt.memory_circuit("gross", rounds=12, p=0.004, overlap=True),
        "qt-144-12-11, p = 0.0025": qt.memory_circuit("qt-144-12-11", rounds=12, p=0.0025),
    }
    decoders = ["qtanner-full", "qtanner-correlated"]
    return races.table([Race(*case, decoders, options.seconds) for case in circuits.items()], options.seed)


def _judged_shots(seconds: float, seed: int) -> np.ndarray:
    """A row of confidences, and one that says which shots failed."""
    circuit = qt.memory_circuit("qt-144-12-11", rounds=6, p=0.003, detectors="observables")
    decoder = qt.FullDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())
    sampler, batches = circuit.compile_detector_sampler(seed=seed), []
    for _ in harness.steps_for(seconds):
        events, actual = sampler.sample(256, separate_observables=True)
        predicted, sure = decoder.decode_batch(events, return_confidence=True)
        batches.append([sure, (predicted != actual).any(axis=1)])
    return np.hstack(batches)


def confidence(options: argparse.Namespace) -> list[list[object]]:
    halves = [(options.seconds / 2, 2 * options.seed + half) for half in (0, 1)]
    sure, failed = np.hstack(harness.in_processes(_judged_shots, halves))
    rows: list[list[object]] = [["min_confidence", "shots dropped", "failures / shots kept", "failed (95 %)"]]
    for least in (-np.inf, *np.quantile(sure, [0.01, 0.02, 0.05, 0.1]).round(1)):
        kept = sure >= least
        counts = int(failed[kept].sum()), int(kept.sum())
        rows.append([f"{least:.1f}" if np.isfinite(least) else "none", f"{100 * (1 - kept.mean()):.1f} %"])
        rows[-1] += [harness.write_counts(*counts), harness.write_share(*counts)]
    return rows


def surface(options: argparse.Namespace) -> list[list[object]]:
    kinds = "after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability"

    def race(distance: int, p: float) -> Race:
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=distance, rounds=distance, **dict.fromkeys(kinds, p)
        )
        return Race(f"d = {distance}, p = {p}", circuit, ["qtanner-full", "pymatching"], options.seconds / 10)

    return races.table([race(5, 0.005), race(23, 0.001), race(23, 0.003)], options.seed)


def matrix(options: argparse.Namespace) -> list[list[object]]:
    import ldpc

    code, p, shots = qt.load_code("qt-432-20-22"), 0.05, 3000
    errors = (np.random.default_rng(options.seed).random((shots, code.n)) < p).astype(np.uint8)
    syndromes, ours = errors @ code.hz.T % 2, qt.MatrixDecoder(code.hz, p)
    ours.decode_batch(syndromes[:1])
    settings = {"error_rate": p, "bp_method": "ms", "ms_scaling_factor": 0.625, "max_iter": 100}
    peers = {
        "ldpc BP+OSD-CS7": ldpc.BpOsdDecoder(code.hz, osd_method="osd_cs", osd_order=7, **settings),
        "ldpc BP+LSD": ldpc.BpLsdDecoder(code.hz, **settings),
    }
    decoders = {"MatrixDecoder": lambda: ours.decode_batch(syndromes)}
    decoders |= {
        name: lambda peer=peer: np.array([peer.decode(row).copy() for row in syndromes]) for name, peer in peers.items()
    }
    rows: list[list[object]] = [races.HEADER[1:]]
    for name, decode in decoders.items():
        found, seconds = harness.timed(decode)
        residuals = found ^ errors
        failures = int(((residuals @ code.lz.T % 2).any(axis=1) | (residuals @ code.hz.T % 2).any(axis=1)).sum())
        rows.append(
            [
                name,
                harness.write_counts(failures, shots),
                harness.write_share(failures, shots),
                f"{1e3 * seconds / shots:.2g}",
            ]
        )
    return rows


def paper(options: argparse.Namespace) -> list[list[object]]:
    def race(noise: str, p: float) -> Race:
        circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=p, noise=noise, detectors="observables")
        return Race(f"{noise}, p = {p}", circuit, PAPERS, options.seconds / 5, harness.BATCH)

    return races.table([race("phenomenological", 0.003), race("uniform", 3e-4)], options.seed)


def bias(options: argparse.Namespace) -> list[list[object]]:
    def race(gate: str, basis: str) -> Race:
        device = qt.Device(gate=gate, two_qubit=0.008, bias=100)
        circuit = qt.memory_circuit("bb-72-12-6", rounds=6, noise=device, basis=basis, detectors="observables")
        return Race(f"{gate}, {basis} memory", circuit, ["qtanner-full"], options.seconds / 30)

    rows = races.table([race(gate, basis) for gate in ("cx", "cz") for basis in "XZ"], options.seed)
    return [[title, counts, rate] for title, _, counts, rate, _ in rows]


PARTS = {
    "sectors": harness.Part(sectors, "Z memories of 12 rounds", ["full", "correlated"]),
    "confidence": harness.Part(confidence, "qtanner-full on 6 rounds of qt-144-12-11 at p = 0.003", ["full"]),
    "surface": harness.Part(surface, "Stim's rotated surface code, d rounds", ["full"]),
    # MatrixDecoder has no revision of its own, and runs the stages of full.
    "matrix": harness.Part(matrix, "hz of qt-432-20-22, with errors of probability 0.05", ["full"]),
    "paper": harness.Part(paper, "qt-432-20-22, 12 rounds", PAPERS),
    "bias": harness.Part(bias, "6 rounds of bb-72-12-6, with only two_qubit = 0.008 and bias = 100", ["full"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="for sectors; the others take a share of that")
    harness.run_parts(parser, PARTS, "features")


if __name__ == "__main__":
    main()
