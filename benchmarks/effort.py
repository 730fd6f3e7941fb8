"""qtanner-full at each effort, and the time that a live decoder takes over a round."""

import argparse
import functools
from pathlib import Path

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.decoders.belief.presets import EFFORTS

LIVE_ROUNDS = 20_000


def efforts(options: argparse.Namespace) -> list[list[object]]:
    """On the same shots, a batch each in turn."""
    circuits = {path.stem: stim.Circuit.from_file(path) for path in options.circuits or ()} or {
        f"{code}, p = {p}": qt.memory_circuit(code, rounds=12, p=p, detectors="observables")
        for code, p in (("qt-144-12-11", 0.002), ("gross", 0.004))
    }
    rows: list[list[object]] = [["circuit", "effort", "failures / shots", "failed (95 %)", "ms a shot"]]
    for title, circuit in circuits.items():
        dem = circuit.detector_error_model()
        decoders = (qt.FullDecoder(effort=effort, sectors="observables") for effort in options.efforts)
        tallies = [harness.Tally(circuit, decoder.compile_decoder_for_dem(dem=dem)) for decoder in decoders]
        while (
            sum(one.spent for one in tallies) < options.seconds
            and min(one.failures for one in tallies) < options.failures
        ):
            for tally in tallies:
                tally.decode_until(tally.spent + 1e-12)
        for effort, tally in zip(options.efforts, tallies, strict=True):
            low, high = harness.interval(tally.failures, tally.shots)
            share = f"{tally.failures / tally.shots:.1e} ({low:.1e} to {high:.1e})"
            rows.append(
                [title, effort, f"{tally.failures} / {tally.shots:,}", share, f"{1e3 * tally.spent / tally.shots:.3g}"]
            )
    return rows


def latency(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["circuit", "decoder", "median µs", "99 %", "worst", "readout"]]
    for name, extraction in (("qt-144-12-11", "ancilla"), ("qt-288-16-16", "morphing")):
        code, settings = qt.load_code(name), {"p": 0.001, "extraction": extraction}
        records = (
            qt.memory_circuit(code, rounds=100, **settings)
            .compile_sampler(seed=options.seed)
            .sample(LIVE_ROUNDS // 100)
        )
        for decoder in ("single-shot", "two-shot", "window", "parallel"):
            live, pushes, finishes = qt.LiveDecoder(code, decoder, **settings), [], []
            for record in records:
                live.restart()
                rounds = record[: -code.n].reshape(100, -1)
                pushes += [harness.timed(functools.partial(live.push, measured))[1] for measured in rounds]
                finishes.append(harness.timed(functools.partial(live.finish, record[-code.n :]))[1])
            times = *np.percentile(pushes, [50, 99, 100]), np.median(finishes)
            rows.append([f"{name}, {extraction}", decoder, *(f"{float(f'{1e6 * each:.2g}'):,.0f}" for each in times)])
    return rows


PARTS = {"efforts": (efforts, "qtanner-full from one sector"), "latency": (latency, "LiveDecoder at p = 0.001")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", nargs="+", type=Path, help="(default: qt-144-12-11 and the gross code)")
    parser.add_argument("--efforts", nargs="+", choices=EFFORTS, default=EFFORTS)
    parser.add_argument("--seconds", type=float, default=120, help="at most, for each circuit")
    parser.add_argument("--failures", type=int, default=200, help="that are enough")
    harness.run_parts(parser, PARTS, "effort.md")


if __name__ == "__main__":
    main()
