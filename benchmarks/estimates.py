"""How often `estimate_rate`'s intervals hold the true rate."""

import argparse
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.define.tasks import sinter_error_model

HAMMING = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])
SAMPLED_FAILURES = 50
SAMPLED = [
    ("qt-60-2-8", "qtanner-single-shot", {"rounds": 8, "p": 1.2e-4}),
    ("qt-60-2-8", "qtanner-full", {"rounds": 8, "p": 1e-3}),
    ("qt-60-2-8", "qtanner-potential", {"rounds": 4, "p": 2e-5}),
    ("qt-72-2-9", "qtanner-two-shot", {"rounds": 9, "p": 2e-4, "noise": "si1000"}),
    ("qt-72-2-9", "qtanner-window", {"rounds": 6, "p": 5e-4, "noise": "custom:bias=10", "basis": "X"}),
    ("qt-96-2-12", "qtanner-single-shot", {"rounds": 6, "p": 4e-3, "noise": "phenomenological"}),
    ("qt-144-12-11", "qtanner-full", {"rounds": 1, "p": 0.015, "noise": "code-capacity"}),
    ("qt-144-12-11", "qtanner-parallel", {"rounds": 3, "p": 1e-4, "noise": "phenomenological"}),
    ("qt-144-12-11", "qtanner-hybrid", {"rounds": 6, "p": 1e-5}),
    ("bb-72-12-6", "qtanner-full", {"rounds": 6, "p": 4e-4}),
    ("bb-72-12-6", "qtanner-single-shot", {"rounds": 6, "p": 1.5e-4, "overlap": True}),
    ("dihedral-54-11-4", "qtanner-window", {"rounds": 4, "p": 4e-5}),
]


def small_circuit(checks: np.ndarray, chances: Sequence[float], everywhere: float = 0) -> stim.Circuit:
    """One round of a classical code. Its observable is the first bit of a chain, and else the parity of all."""
    n = checks.shape[1]
    lines = [f"X_ERROR({chance}) {bit}" for bit, chance in enumerate(chances)]
    lines += [f"E({everywhere}) " + " ".join(f"X{bit}" for bit in range(n)), "M " + " ".join(map(str, range(n)))]
    lines += ["DETECTOR " + " ".join(f"rec[{bit - n}]" for bit in np.flatnonzero(row)) for row in checks]
    bits = [0] if len(checks) == n - 1 else range(n)
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[{bit - n}]" for bit in bits)]))


def exact_rate(circuit: stim.Circuit, decoder: str) -> float:
    """Decode every set of faults."""
    dem = circuit.detector_error_model()
    errors = [item for item in dem.flattened() if item.type == "error"]
    names = [*(f"D{index}" for index in range(dem.num_detectors)), "L0"]
    effects = np.array([[name in map(str, error.targets_copy()) for name in names] for error in errors], np.uint8)
    sets = (np.arange(2 ** len(errors))[:, None] >> np.arange(len(errors)) & 1).astype(np.uint8)
    flips, chances = sets @ effects & 1, np.array([error.args_copy()[0] for error in errors])
    compiled = named(decoder).decoder.compile_decoder_for_dem(dem=sinter_error_model(circuit))
    events = np.packbits(flips[:, :-1], axis=1, bitorder="little")
    fails = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)[:, 0] != flips[:, -1]
    return math.fsum(np.where(sets[fails], chances, 1 - chances).prod(axis=1))


def _enumerable() -> Iterator[tuple[str, stim.Circuit, str]]:
    random = np.random.default_rng(0)
    sizes, draws = ((7, 3e-3), (11, 1e-2), (15, 3e-2)), itertools.count(1)
    for (n, top), decoder in itertools.product(sizes, ("qtanner-full", "pymatching")):
        chain = np.eye(n - 1, n, dtype=int) + np.eye(n - 1, n, 1, dtype=int)
        yield (
            f"chain of {n}, random priors no. {next(draws)}",
            small_circuit(chain, top * 30 ** -random.random(n)),
            decoder,
        )
    for decoder in ("qtanner-full", "bposd"):
        yield (
            f"Hamming code, random priors no. {next(draws)}",
            small_circuit(HAMMING, 1e-6 * 30 ** -random.random(7)),
            decoder,
        )
    for decoder in ("qtanner-single-shot", "qtanner-window"):
        noise = {"before_round_data_depolarization": 1e-6, "before_measure_flip_probability": 3e-7}
        yield (
            "repetition code, 2 rounds",
            stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2, **noise),
            decoder,
        )


def _written(rate: qt.RateEstimate) -> list[str]:
    figure = f"{rate.best:.1e} ({rate.low:.1e} to {rate.high:.1e})" if rate.best else f"< {rate.high:.1e}"
    return [figure, "yes" if rate.reliable else f"no: {rate.reason}"]


def sampled(circuit: stim.Circuit, decoder: str, failures: int, seed: int) -> tuple[float, str]:
    """The rate a shot, and its counts."""
    study = qt.Study(circuits=circuit, decoders=decoder, max_shots=2 * 10**7, max_errors=failures)
    (stat,) = qt.collect(study, seed=seed)
    return stat.errors / stat.shots, harness.write_counts(stat.errors, stat.shots)


def coverage(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["case", "decoder", "true rate a shot", "estimate", "reliable", "holds"]]
    cases = [(title, circuit, decoder, True) for title, circuit, decoder in _enumerable()]
    for code, decoder, settings in SAMPLED:
        title = ", ".join([code, *(f"{key}={value}" for key, value in settings.items())])
        cases.append((title, qt.memory_circuit(code, detectors="observables", **settings), decoder, False))
    for title, circuit, decoder, is_exact in cases:
        true, source = (
            (exact_rate(circuit, decoder), "exact")
            if is_exact
            else sampled(circuit, decoder, SAMPLED_FAILURES, options.seed)
        )
        rate = qt.estimate_rate(
            circuit, decoder, method="splitting", decodes=100_000 if is_exact else 200_000, seed=options.seed
        )
        holds = "yes" if rate.low <= true <= rate.high else "no"
        rows.append([title, decoder, f"{true:.1e} ({source})", *_written(rate), holds])
        print(*rows[-1], flush=True)
    reliable = [row for row in rows[1:] if row[4] == "yes"]
    held = f"{sum(row[5] == 'yes' for row in reliable)} of {len(reliable)}"
    return [*rows, ["**all that are reliable**", "", "", "", "", held]]


PARTS = {"coverage": harness.Part(coverage, "Estimates beside exact and sampled rates")}


def main() -> None:
    harness.run_parts(argparse.ArgumentParser(description=__doc__), PARTS, "estimates")


if __name__ == "__main__":
    main()
