"""What the flags of lost qubits gain and cost."""

import argparse
import itertools
import re
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.circuits.loss.tags import PREFIX
from qtanner_sinter.decoders.registry import decoder_from_spec

_GATES = re.compile(r"^ *C[XZ]( [\d ]+)$", re.MULTILINE)
_MEASURED = re.compile(r"^ *MX?(?:\(.*\))? ([\d ]+)$", re.MULTILINE)
ROUNDS = 8
SOFT = "single-shot", "two-shot", "window", "full", "correlated"


class Case(NamedTuple):
    code: str
    extraction: str
    p: float
    loss: float  # Of each qubit in each two-qubit gate.
    interval: int  # Rounds between checks for loss.
    shots: int = 4096
    decoders: Sequence[str] = ("single-shot", "window", "full")


CASES = [
    Case("qt-72-2-9", "ancilla", 0.002, 0.001, 1, decoders=SOFT),
    Case("qt-72-2-9", "ancilla", 0.002, 0.001, 4),
    Case("qt-72-2-9", "ancilla", 0.001, 0.001, 1),
    Case("qt-72-2-9", "morphing", 0.002, 0.001, 1),
    Case("qt-144-12-11", "ancilla", 0.001, 0.0005, 1, 2048),
    Case("qt-144-12-11", "ancilla", 0.001, 0.0005, 4, 2048),
]


def with_marks(circuit: stim.Circuit, loss: float, interval: int) -> stim.Circuit:
    """Each gate may lose either qubit. Every `interval` rounds, the qubits that were not measured get a free check."""
    rounds = re.findall(r"(?:(?!DETECTOR).*\n)+(?:DETECTOR.*\n)*", f"{circuit.flattened()}\n")  # Then the readout.
    for index in range(interval - 1, len(rounds) - 2, interval):
        measured = set(" ".join(_MEASURED.findall(rounds[index])).split())
        rounds[index] += (
            f"I[loss-check] {' '.join(str(q) for q in range(circuit.num_qubits) if str(q) not in measured)}\n"
        )
    return stim.Circuit(_GATES.sub(rf"\g<0>\nI_ERROR[loss]({loss})\1", "".join(rounds)))


def without_flags(dem: stim.DetectorErrorModel) -> stim.DetectorErrorModel:
    """The loss's faults stay, at their whole probabilities, and flip no flag."""
    text = str(dem.flattened())
    flags = set(re.findall(rf"\[{PREFIX}.* (D\d+)$", text, re.MULTILINE))
    lines = (
        " ".join(word for word in line.split() if word not in flags) if line.startswith("error") else line
        for line in text.splitlines()
    )
    return stim.DetectorErrorModel("\n".join(lines))


def _rows(case: Case, seed: int) -> list[list[object]]:
    plain = qt.memory_circuit(case.code, rounds=ROUNDS, p=case.p, extraction=case.extraction)
    sampler = LossSampler(with_marks(plain, case.loss, case.interval))
    lossy, dem = sampler.sample(case.shots, seed=seed), sampler.circuit.detector_error_model()
    lossless = plain.compile_detector_sampler(seed=seed).sample(case.shots, separate_observables=True)
    ways = [(plain.detector_error_model(), *lossless), (without_flags(dem), *lossy), (dem, *lossy)]
    rows: list[list[object]] = []
    for name in case.decoders:
        decoders = [decoder_from_spec(name)[1].compile_decoder_for_dem(dem=way[0]) for way in ways]
        failures, spent = np.zeros(3, int), np.zeros(3)
        for decoder, (_, events, _) in zip(decoders, ways, strict=True):
            decoder.decode_batch(events[:128])  # Loads the kernels.
        for start in range(0, case.shots, harness.BATCH):  # In turns, since a machine's speed drifts.
            for index, (decoder, (_, events, actual)) in enumerate(zip(decoders, ways, strict=True)):
                packed = np.packbits(events[start : start + harness.BATCH], axis=1, bitorder="little")
                began = time.process_time()
                predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
                spent[index] += time.process_time() - began
                flips = np.packbits(actual[start : start + harness.BATCH], axis=1, bitorder="little")
                failures[index] += (predicted != flips).any(axis=1).sum()
        shares = [harness.write_share(int(count), case.shots) for count in failures]
        circuit = f"{case.code}, {case.extraction}, p = {case.p}, loss {case.loss}"
        rows.append([circuit, case.interval, name, f"{case.shots:,}", *shares, f"{spent[2] / spent[0]:.1f}×"])
    return rows


def gain(options: argparse.Namespace) -> list[list[object]]:
    head = ["circuit", "rounds a check", "decoder", "shots", "without loss", "flags ignored", "flags used", "time"]
    return [head, *itertools.chain(*harness.in_processes(_rows, [(case, options.seed) for case in CASES]))]


PARTS = {"gain": harness.Part(gain, f"Failed shots (95 %) of {ROUNDS}-round Z memories under uniform noise", SOFT)}


def main() -> None:
    harness.run_parts(argparse.ArgumentParser(description=__doc__), PARTS, "loss")


if __name__ == "__main__":
    main()
