"""Both sectors, confidence, erasure, large surface codes, plain matrices, and the paper's decoders."""

import argparse
import functools
from pathlib import Path

import numpy as np
import sinter
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.define.tasks import sinter_error_model

HEADER = ["circuit", "decoder", "failures / shots", "failed (95 %)", "ms a shot"]


def _race(title: str, circuit: stim.Circuit, decoders: list[str], shots: int, seed: int) -> list[list[object]]:
    """On the same shots."""
    dem, rows = sinter_error_model(circuit), []
    events, actual = circuit.compile_detector_sampler(seed=seed).sample(
        shots, separate_observables=True, bit_packed=True
    )
    for name in decoders:
        decoder: sinter.CompiledDecoder = named(name).decoder.compile_decoder_for_dem(dem=dem)
        decode = functools.partial(decoder.decode_shots_bit_packed, bit_packed_detection_event_data=events)
        predicted, seconds = harness.timed(decode)
        failures = int((predicted != actual).any(axis=1).sum())
        rows.append(
            [
                title,
                name,
                f"{failures:,} / {shots:,}",
                harness.write_share(failures, shots),
                f"{1e3 * seconds / shots:.2g}",
            ]
        )
    return rows


def sectors(options: argparse.Namespace) -> list[list[object]]:
    gross = (
        stim.Circuit.from_file(options.gross)
        if options.gross
        else qt.memory_circuit("gross", rounds=12, p=0.004, overlap=True)
    )
    decoders, tanner = ["qtanner-full", "qtanner-correlated"], qt.memory_circuit("qt-144-12-11", rounds=12, p=0.0025)
    rows = _race("gross code, p = 0.004", gross, decoders, 40_000, options.seed)
    return [HEADER, *rows, *_race("qt-144-12-11, p = 0.0025", tanner, decoders, 8000, options.seed)]


def confidence(options: argparse.Namespace) -> list[list[object]]:
    circuit, shots = qt.memory_circuit("qt-144-12-11", rounds=12, p=0.0025, detectors="observables"), 16_000
    events, actual = circuit.compile_detector_sampler(seed=options.seed + 100).sample(shots, separate_observables=True)
    decoder = qt.FullDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())
    predicted, sure = decoder.decode_batch(events, return_confidence=True)
    order = np.argsort(sure)
    failed = (predicted != actual).any(axis=1)[order]
    rows: list[list[object]] = [["shots dropped", "min_confidence", "failures left"]]
    for cut in (0, shots // 100, shots // 50, shots // 20, shots // 10):
        rows.append(
            [f"{cut / shots:.0%}", f"{sure[order[cut]]:.1f}" if cut else "", f"{failed[cut:].sum()} of {shots - cut:,}"]
        )
    return rows


def erasure(options: argparse.Namespace) -> list[list[object]]:
    noise = qt.NoiseModel(gate=2e-4, idle=2e-4, reset=1e-3, measurement=1e-3, erasure=0.004)
    circuit = qt.memory_circuit("qt-144-12-11", rounds=12, noise=noise, detectors="observables")
    decoders = [f"qtanner-{name}" for name in ("single-shot", "two-shot", "window", "full")]
    return [HEADER, *_race("qt-144-12-11", circuit, decoders, 4096, options.seed)]


def surface(options: argparse.Namespace) -> list[list[object]]:
    kinds = "after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability"
    rows: list[list[object]] = [HEADER]
    for distance, p, shots in ((5, 0.005, 100_000), (23, 0.001, 256), (23, 0.003, 256)):
        circuit = stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=distance, rounds=distance, **dict.fromkeys(kinds, p)
        )
        rows += _race(f"d = {distance}, p = {p}", circuit, ["qtanner-full", "pymatching"], shots, options.seed)
    return rows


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
    rows: list[list[object]] = [HEADER[1:]]
    for name, decode in decoders.items():
        found, seconds = harness.timed(decode)
        residuals = found ^ errors
        failures = int(((residuals @ code.lz.T % 2).any(axis=1) | (residuals @ code.hz.T % 2).any(axis=1)).sum())
        rows.append(
            [name, f"{failures:,} / {shots:,}", harness.write_share(failures, shots), f"{1e3 * seconds / shots:.2g}"]
        )
    return rows


def paper(options: argparse.Namespace) -> list[list[object]]:
    decoders = [
        f"qtanner-{name}" for name in ("parallel", "sequential", "potential", "hybrid", "hybrid:noisy=potential")
    ]
    rows: list[list[object]] = [HEADER]
    for noise, p, shots in (("phenomenological", 0.003, 20_000), ("uniform", 3e-4, 10_000)):
        circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=p, noise=noise, detectors="observables")
        rows += _race(f"{noise}, p = {p}", circuit, decoders, shots, options.seed)
    return rows


def lifted(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [HEADER]
    for p, decoders in ((3e-4, ["qtanner-potential"]), (1e-3, ["qtanner-single-shot"]), (3e-3, ["qtanner-full"])):
        for code in ("qt-144-12-11", "lp-288-12"):
            circuit = qt.memory_circuit(code, rounds=12, p=p, detectors="observables")
            rows += _race(f"{code}, p = {p}", circuit, decoders, 2048, options.seed)
    return rows


PARTS = {
    "sectors": (sectors, "Both sectors, 12 rounds"),
    "confidence": (confidence, "qtanner-full on qt-144-12-11, 12 rounds, p = 0.0025"),
    "erasure": (erasure, "Erasure of 0.004 on each qubit of each gate, beside Pauli noise, 12 rounds"),
    "surface": (surface, "Stim's rotated surface code, d rounds"),
    "matrix": (matrix, "hz of qt-432-20-22, with errors of probability 0.05"),
    "paper": (paper, "The paper's decoders on qt-432-20-22, 12 rounds"),
    "lifted": (lifted, "A lifted product beside its Tanner code, 12 rounds"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gross", type=Path, help="a circuit of the gross code at p = 0.004, in place of ours")
    harness.run_parts(parser, PARTS, "features.md")


if __name__ == "__main__":
    main()
