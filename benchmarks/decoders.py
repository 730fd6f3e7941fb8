"""Our decoders beside their peers, on the same shots: failures, time, latency and memory."""

import argparse
import json
from pathlib import Path

import numpy as np
import sinter
import stim
from matplotlib import colormaps
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness
from benchmarks.peers import BASELINE, PEERS
from qtanner_sinter.decoders.registry import decoder_from_spec

OURS = (
    "qtanner-single-shot",
    "qtanner-two-shot",
    "qtanner-window",
    "qtanner-full:effort=fast",
    "qtanner-full",
    "qtanner-full:effort=thorough",
)
STREAMED_SHOTS = 200
BASELINE_SHARE = 4  # Every ratio hangs on its mean time, which a few slow shots sway.


def _set_up(name: str, circuit: stim.Circuit) -> tuple[sinter.CompiledDecoder, harness.Tally]:
    dem = circuit.detector_error_model()
    decoder = PEERS[name](dem) if name in PEERS else decoder_from_spec(name)[1].compile_decoder_for_dem(dem=dem)
    # The peers decode one shot at a time whatever the batch, and some take seconds over one.
    return decoder, harness.Tally(circuit, decoder, 1 if name in PEERS else harness.BATCH)


def race(circuits: dict[str, stim.Circuit], seconds: float) -> list[dict]:
    """Each decoder, by name, on its circuit."""
    tallies = [_set_up(name, circuit)[1] for name, circuit in circuits.items()]
    harness.in_turns(tallies, [seconds * (BASELINE_SHARE if name == BASELINE else 1) for name in circuits])
    return [
        {"name": name, "shots": tally.shots, "failures": tally.failures, "seconds": tally.spent / tally.shots}
        for name, tally in zip(circuits, tallies, strict=True)
    ]


def latency_and_memory(name: str, circuit: stim.Circuit) -> dict:
    (decoder, tally), result = _set_up(name, circuit), {}
    tally.decode_until(0.5)
    if name in OURS[:3]:
        latencies = []
        for events in circuit.compile_detector_sampler(seed=1).sample(STREAMED_SHOTS):
            stream = decoder.stream()
            while stream.rounds_left:
                this_round, events = events[: stream.next_size], events[stream.next_size :]
                latencies.append(harness.timed(lambda: stream.push(this_round))[1])  # noqa: B023
        result["latency"] = np.percentile(latencies, [50, 99]).tolist()
    return {**result, "megabytes": harness.peak_megabytes()}


def table(results: list[dict], circuit: stim.Circuit) -> list[list[str]]:
    baseline = next(result["seconds"] for result in results if result["name"] == BASELINE)
    rows = [["decoder", "failures / shots", "failed (95 %)", "ms a shot", "speed", "p50, p99 µs a round", "peak MB"]]
    for result in results:
        counts = result["failures"], result["shots"]
        latency = ", ".join(f"{1e6 * value:.0f}" for value in result.get("latency", ()))
        times = f"{1e3 * result['seconds']:.4g}", f"{baseline / result['seconds']:.3g}×"
        rows.append(
            [
                result["name"],
                "{:,} / {:,}".format(*counts),
                harness.write_share(*counts),
                *times,
                latency,
                f"{result['megabytes']:.0f}",
            ]
        )
    return [*rows, ["Stim's sampling", "", "", f"{1e3 * harness.sampling_seconds(circuit):.2g}", "", "", ""]]


def plot(measured: dict[str, list[dict]]) -> Figure:
    figure = Figure(figsize=(2.2 + 4.2 * len(measured), 4.2), layout="constrained")
    for axes, (title, results) in zip(
        figure.subplots(1, len(measured), squeeze=False)[0], measured.items(), strict=True
    ):
        for index, result in enumerate(results):
            low, high = harness.interval(result["failures"], result["shots"])
            x, rate = 1e3 * result["seconds"], result["failures"] / result["shots"]
            style = {"color": colormaps["tab20"](index * 2 % 19), "label": result["name"]}
            if rate:
                axes.errorbar(
                    x,
                    rate,
                    [[rate - low], [high - rate]],
                    fmt="o" if result["name"] in OURS else "s",
                    capsize=3,
                    **style,
                )
            else:
                axes.plot(x, high, "v", fillstyle="none", **style)
        axes.set(
            xscale="log", yscale="log", title=title, xlabel="ms a shot", ylabel="failed shots (95 %; ▽ upper bound)"
        )
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", nargs="+", type=Path, help="(default: qt-144-12-11 at p = 0.001 and 0.002)")
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS), help="the baseline always runs")
    parser.add_argument("--seconds", type=float, default=30, help="of decoding, for each decoder and circuit")
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    circuits = {path.stem: stim.Circuit.from_file(path) for path in options.circuits or ()} or {
        f"qt-144-12-11, p = {p}": qt.memory_circuit("qt-144-12-11", rounds=12, p=p, detectors="observables")
        for p in (0.001, 0.002)
    }
    report, measured = harness.new_report(options.out, "decoders.md"), {}
    for title, circuit in circuits.items():
        names = dict.fromkeys([*OURS, BASELINE, *options.peers], circuit)
        measured[title] = [
            result | harness.in_fresh_process(latency_and_memory, result["name"], circuit)
            for result in harness.in_fresh_process(race, names, options.seconds)
        ]
        harness.publish(report, title, table(measured[title], circuit))
    (options.out / "decoders.json").write_text(json.dumps(measured, indent=1))
    plot(measured).savefig(options.out / "accuracy-against-time.png", dpi=120)


if __name__ == "__main__":
    main()
