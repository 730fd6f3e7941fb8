"""What the flags of lost qubits gain and cost: `python -m benchmarks.loss`. It takes one or two minutes."""

import argparse
import re
import time

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.circuits.loss.tags import PREFIX
from qtanner_sinter.decoders.registry import decoder_from_spec

_GATES = re.compile(r"^ *C[XZ]( [\d ]+)$", re.MULTILINE)
_MEASURED = re.compile(r"^ *MX?(?:\(.*\))? ([\d ]+)$", re.MULTILINE)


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


def gain(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [
        ["circuit", "decoder", "without loss", "flags ignored", "flags used", "µs a shot, in that order", "ratio"]
    ]
    for extraction in options.extractions:
        plain = qt.memory_circuit(options.code, rounds=options.rounds, p=options.p, extraction=extraction)
        sampler = LossSampler(with_marks(plain, options.loss, options.interval))
        lossy, dem = sampler.sample(options.shots, seed=options.seed), sampler.circuit.detector_error_model()
        lossless = plain.compile_detector_sampler(seed=options.seed).sample(options.shots, separate_observables=True)
        cases = [(plain.detector_error_model(), *lossless), (without_flags(dem), *lossy), (dem, *lossy)]
        for name in options.decoders:
            decoders = [decoder_from_spec(name)[1].compile_decoder_for_dem(dem=case[0]) for case in cases]
            failures, spent = np.zeros(3, int), np.zeros(3)
            for decoder, (_, events, _) in zip(decoders, cases, strict=True):
                decoder.decode_batch(events[:128])  # Loads the kernels.
            for start in range(0, options.shots, harness.BATCH):  # In turns, since a machine's speed drifts.
                for index, (decoder, (_, events, actual)) in enumerate(zip(decoders, cases, strict=True)):
                    packed = np.packbits(events[start : start + harness.BATCH], axis=1, bitorder="little")
                    began = time.process_time()
                    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
                    spent[index] += time.process_time() - began
                    flips = np.packbits(actual[start : start + harness.BATCH], axis=1, bitorder="little")
                    failures[index] += (predicted != flips).any(axis=1).sum()
            shares = [harness.write_share(int(count), options.shots) for count in failures]
            times = ", ".join(f"{1e6 * seconds / options.shots:.0f}" for seconds in spent)
            rows.append([extraction, name, *shares, times, f"{spent[2] / spent[0]:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", default="qt-72-2-9")
    parser.add_argument("--extractions", nargs="+", default=["ancilla", "morphing"])
    parser.add_argument("--decoders", nargs="+", default=["single-shot", "two-shot", "window", "full", "correlated"])
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--p", type=float, default=0.002)
    parser.add_argument("--loss", type=float, default=0.001, help="of each qubit in each two-qubit gate")
    parser.add_argument("--interval", type=int, default=1, help="rounds between checks for loss")
    parser.add_argument("--shots", type=int, default=4096)
    harness.run_parts(parser, {"gain": (gain, "Loss: failed shots, and decoding time a shot")}, "loss.md")


if __name__ == "__main__":
    main()
