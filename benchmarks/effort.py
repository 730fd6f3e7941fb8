"""The latency of a live decoder, and each effort against the project's targets."""

import argparse
import functools

import numpy as np
import stim

import qtanner_sinter as qt
from benchmarks import harness, races
from qtanner_sinter.decoders.presets import EFFORTS

LIVE_ROUNDS = 20_000
LIVE_DECODERS = "single-shot", "two-shot", "window", "parallel"
DECODERS = [f"full:effort={effort},sectors=observables" for effort in EFFORTS]
REFERENCE, GROSS = harness.SHARED / "qt-144-12-11-p0.001.stim", harness.SHARED / "gross-144-12-12-p0.003.stim"


def _table(circuits: list[tuple[str, stim.Circuit, float]], seed: int) -> list[list[object]]:
    rows = races.table([races.Race(title, circuit, DECODERS, seconds) for title, circuit, seconds in circuits], seed)
    names = {"decoder": "effort", **dict(zip(DECODERS, EFFORTS, strict=True))}
    return [[title, names[decoder], *cells] for title, decoder, *cells in rows]


def targets(options: argparse.Namespace) -> list[list[object]]:
    """The reference circuit fails most seldom, and has a core to itself."""
    circuits = [("reference, p = 0.001", stim.Circuit.from_file(REFERENCE), options.seconds)]
    for p in (0.002, 0.003, 0.004):
        circuit = stim.Circuit(GROSS.read_text().replace("0.003", str(p)))
        circuits.append((f"gross code, p = {p}", circuit, options.seconds / 3))
    return _table(circuits, options.seed)


def latency(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["circuit", "decoder", "median µs", "99 %", "worst", "readout"]]
    for name, extraction in (("qt-144-12-11", "ancilla"), ("qt-288-16-16", "morphing")):
        code, settings = qt.load_code(name), {"p": 0.001, "extraction": extraction}
        records = (
            qt.memory_circuit(code, rounds=100, **settings)
            .compile_sampler(seed=options.seed)
            .sample(LIVE_ROUNDS // 100)
        )
        for decoder in LIVE_DECODERS:
            live, pushes, finishes = qt.LiveDecoder(code, decoder, **settings), [], []
            for record in records:
                live.restart()
                rounds = record[: -code.n].reshape(100, -1)
                pushes += [harness.timed(functools.partial(live.push, measured))[1] for measured in rounds]
                finishes.append(harness.timed(functools.partial(live.finish, record[-code.n :]))[1])
            times = *np.percentile(pushes, [50, 99, 100]), np.median(finishes)
            rows.append([f"{name}, {extraction}", decoder, *(f"{float(f'{1e6 * each:.2g}'):,.0f}" for each in times)])
    return rows


PARTS = {
    "targets": harness.Part(targets, "qtanner-full, 12 rounds", ["full"], needs=[REFERENCE, GROSS]),
    "latency": harness.Part(latency, "200 experiments of 100 rounds at p = 0.001", LIVE_DECODERS),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=200, help="for targets")
    harness.run_parts(parser, PARTS, "effort")


if __name__ == "__main__":
    main()
