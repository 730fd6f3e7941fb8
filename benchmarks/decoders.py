"""Our decoders beside their peers, on the same shots: failures, time and memory."""

import argparse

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
HEADER = ["p", "decoder", "failures / shots", "failed (95 %)", "ms a shot", "speed"]
REFERENCES = {p: harness.SHARED / f"qt-144-12-11-p{p}.stim" for p in (0.001, 0.002)}
RIVALS = ("Relay-BP, 5 solutions", "Tesseract, climbing to 7", "ldpc BP+OSD-CS7")
ACCURACY = {
    "qt-144-12-11, p = 0.005": ("qt-144-12-11", {"rounds": 3, "p": 0.005}),
    "gross code, p = 0.008": ("gross", {"rounds": 4, "p": 0.008, "overlap": True}),
}
SHARED_BATCH = 32
BASELINE_SHARE = 4  # Every ratio hangs on its mean time, which a few slow shots sway.


def _tally(name: str, circuit: stim.Circuit, seed: int, batch: int = harness.BATCH) -> harness.Tally:
    dem = circuit.detector_error_model()
    decoder = PEERS[name](dem) if name in PEERS else decoder_from_spec(name)[1].compile_decoder_for_dem(dem=dem)
    # The peers decode one shot at a time whatever the batch, and some take seconds over one.
    return harness.Tally(circuit, decoder, 1 if name in PEERS else batch, seed)


def race(circuits: dict[str, stim.Circuit], seconds: float, seed: int, baseline: str = BASELINE) -> list[dict]:
    """Each decoder, by name, on its circuit. `speed` is a multiple of the baseline's."""
    tallies = {name: _tally(name, circuit, seed) for name, circuit in circuits.items()}
    harness.in_turns(
        list(tallies.values()), [seconds * (BASELINE_SHARE if name == baseline else 1) for name in tallies]
    )
    times = {name: tally.spent / tally.shots for name, tally in tallies.items()}
    return [
        {"name": name, "shots": tally.shots, "failures": tally.failures}
        | {"seconds": times[name], "speed": times[baseline] / times[name]}
        for name, tally in tallies.items()
    ]


def _megabytes(name: str, circuit: stim.Circuit, seed: int) -> float:
    _tally(name, circuit, seed).decode_batch()
    return harness.peak_megabytes()


def write_speed(speed: float) -> str:
    return f"{float(f'{speed:.3g}'):,g}×"


def _row(result: dict) -> list[object]:
    counts = result["failures"], result["shots"]
    times = f"{1e3 * result['seconds']:.3g}", write_speed(result["speed"])
    return [result["p"], result["name"], harness.write_counts(*counts), harness.write_share(*counts), *times]


def peers(options: argparse.Namespace) -> harness.Table:
    rows: list[list[object]] = [[*HEADER, "peak MB"]]
    names, records, megabytes = list(dict.fromkeys([*OURS, BASELINE, *options.peers])), [], {}
    for p in (0.001, 0.002):
        circuit = qt.memory_circuit("qt-144-12-11", rounds=12, p=p, detectors="observables")
        results = harness.in_fresh_process(race, dict.fromkeys(names, circuit), options.seconds, options.seed)
        results = [{"p": p, **result} for result in results]
        # Memory hardly depends on p, so it is measured once.
        megabytes = {
            name: harness.in_fresh_process(_megabytes, name, circuit, options.seed) for name in names if not records
        }
        rows += [[*_row(one), f"{megabytes[one['name']]:.0f}" if megabytes else ""] for one in results]
        rows.append([p, "Stim's sampling", "", "", f"{1e3 * harness.sampling_seconds(circuit):.2g}", "", ""])
        records += results
    return harness.Table(rows, records)


def reference(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [HEADER]
    for p, baseline in ((0.001, BASELINE), (0.002, "Relay-BP")):
        circuits = dict.fromkeys([*OURS[3:5], baseline], stim.Circuit.from_file(REFERENCES[p]))
        results = harness.in_fresh_process(race, circuits, options.seconds, options.seed, baseline)
        rows += [_row({"p": p, **result}) for result in results]
    return rows


def _on_shared_shots(case: str, errors: int, seed: int) -> list[dict]:
    """Batch by batch, until each rival has failed so often. Ours get the same shots."""
    code, settings = ACCURACY[case]
    circuit = qt.memory_circuit(code, detectors="observables", **settings)
    tallies = {name: _tally(name, circuit, seed, SHARED_BATCH) for name in (*OURS[3:], *RIVALS)}
    while min(tallies[name].failures for name in RIVALS) < errors:
        shots = tallies[RIVALS[0]].shots + SHARED_BATCH
        for tally in tallies.values():
            while tally.shots < shots:
                tally.decode_batch()
    return [
        {"case": case, "name": name, "shots": one.shots, "failures": one.failures, "seconds": one.spent / one.shots}
        for name, one in tallies.items()
    ]


def accuracy(options: argparse.Namespace) -> harness.Table:
    cases = [(case, options.errors, options.seed) for case in ACCURACY]
    records = [result for results in harness.in_processes(_on_shared_shots, cases) for result in results]
    rows: list[list[object]] = [["circuit", "decoder", "failures / shots", "failed (95 %)", "ms a shot"]]
    for one in records:
        counts, time = (one["failures"], one["shots"]), f"{float(format(1e3 * one['seconds'], '.3g')):,g}"
        rows.append([one["case"], one["name"], harness.write_counts(*counts), harness.write_share(*counts), time])
    return harness.Table(rows, records)


def plot(records: list[dict]) -> Figure:
    measured = sinter.group_by(records, key=lambda result: result.get("case") or f"p = {result['p']}")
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


PARTS = {
    "peers": harness.Part(peers, "Z memory of qt-144-12-11, 12 rounds of uniform noise", OURS, plot),
    "accuracy": harness.Part(accuracy, "Short Z memories under uniform noise, on the same shots", ["full"], plot),
    "reference": harness.Part(reference, "The reference circuits", ["full"], needs=list(REFERENCES.values())),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS), help="the baseline always runs")
    parser.add_argument("--seconds", type=float, default=6, help="of decoding, for each decoder and circuit")
    parser.add_argument("--errors", type=int, default=30, help="of each rival, on shared shots")
    harness.run_parts(parser, PARTS, "decoders")


if __name__ == "__main__":
    main()
