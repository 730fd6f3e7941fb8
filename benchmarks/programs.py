"""How many rounds a transversal CNOT needs."""

import argparse
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sinter
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness, sweeps
from qtanner_sinter.decoders.via_files import compiled_for
from qtanner_sinter.studies.analyse.rates import error_rate, is_saturated
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.define.tasks import stats_of
from qtanner_sinter.studies.store.footprint import Footprint, footprint_of

BLOCK_CODES = [("qt-144-12-11", "ancilla"), ("qt-288-16-16", "morphing"), ("bb-144-12-12", "ancilla")]
DISTANCES, ROUNDS_A_GATE, FIRST_ROUNDS = (3, 5, 7), (1, 2, 4), (1, 4)
SOFT, PAPERS = ["single-shot", "two-shot", "window", "full"], ["parallel", "sequential", "hybrid", "potential"]
# Each decoder gets noise at which it both works and fails often enough to count.
STRENGTHS = {"single-shot": 0.0015, "two-shot": 0.0025, **dict.fromkeys(PAPERS, 0.0005)}
HIGH_P = 0.003  # For the others.
RACED = SOFT[:2]  # Where the others fail often enough to count, they decode only a few of these shots a second.
LEAST_FOR_A_FIT = 5  # Failures.
# Block 0 starts with random Z checks, and the CNOT copies them into block 1. The control has none to copy.


class Run(NamedTuple):
    code: str
    extraction: str
    decoder: str
    p: float
    rounds_per_gate: int = 1
    program: str = "alternating"


Result = sinter.TaskStats | str  # Or the reason for a refusal.
_measured: dict[Run, Result] = {}


def _measure(run: Run, seconds: float, options: argparse.Namespace) -> Result:
    settings = {} if "\n" in run.program else {"basis": options.basis, "rounds_per_gate": run.rounds_per_gate}
    try:
        (task,) = qt.Study(
            codes=run.code, extraction=run.extraction, decoders=run.decoder, p=run.p, program=run.program, **settings
        ).tasks()
        decoder = compiled_for(named(run.decoder).decoder, task.detector_error_model)
        sampler, shots, errors, spent, batch = task.circuit.compile_detector_sampler(seed=options.seed), 0, 0, 0.0, 1
        while spent < seconds and errors < options.errors:
            events, actual = sampler.sample(batch, separate_observables=True, bit_packed=True)
            predicted, took = harness.timed(
                lambda: decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)  # noqa: B023
            )
            spent += took * bool(shots)  # The first batch may load kernels.
            shots, errors = shots + batch, errors + int((predicted != actual).any(axis=1).sum())
            batch = min(batch * (2 if took < seconds / 20 else 1), harness.BATCH)
    except (ValueError, ImportError) as error:
        return f"refused: {str(error).splitlines()[0]}"
    return stats_of(
        task, shots=shots, errors=errors, seconds=spent, custom_counts=Footprint.of(task.circuit).as_counts()
    )


def measured(runs: Iterable[Run], options: argparse.Namespace, share: float = 1) -> dict[Run, Result]:
    """Each run is bounded in time, so that the whole is too. Parts share the runs that they have in common."""
    runs = list(dict.fromkeys(runs))
    new = [run for run in runs if run not in _measured]
    results = harness.in_processes(_measure, [(run, share * options.seconds, options) for run in new], options.workers)
    _measured.update(zip(new, results, strict=True))
    return {run: _measured[run] for run in runs}


def _strength(decoder: str) -> float:
    return STRENGTHS.get(decoder.partition(":")[0].removeprefix("qtanner-"), HIGH_P)


def _race(decoder: str, options: argparse.Namespace) -> Iterator[Run]:
    """The block codes under one decoder, and surface codes under their own best at the same noise."""
    entrants = [(*code, decoder) for code in BLOCK_CODES if code[0] in options.codes]
    entrants += [(f"surface-{distance}", "ancilla", options.surface_decoder) for distance in DISTANCES]
    return (Run(*entrant, _strength(decoder), rounds) for entrant in entrants for rounds in ROUNDS_A_GATE)


def _all_races(options: argparse.Namespace, most_rounds: int = max(ROUNDS_A_GATE)) -> dict[Run, Result]:
    runs = [run for decoder in options.decoders or RACED for run in _race(decoder, options)]
    runs = [run for run in runs if run.rounds_per_gate <= most_rounds]
    return measured(sorted(runs, key=lambda run: (run.p, run.code.startswith("surface"))), options)


def _cell(result: Result, per: str) -> str:
    if isinstance(result, str):
        return result
    fit = error_rate(result, per)
    rate = harness.write_rate(fit)
    if is_saturated(result, per):
        rate = f"> {fit.low:.1e}"
    return f"{rate}; {result.errors} / {result.shots:,}"


def rounds(options: argparse.Namespace) -> harness.Table:
    results = _all_races(options)
    rows: list[list[object]] = [["p", "code", "circuit", "decoder"]]
    rows[0] += [f"{count} round{'s' * (count > 1)} a gate" for count in ROUNDS_A_GATE]
    for run in (run for run in results if run.rounds_per_gate == 1):
        cells = [_cell(results[run._replace(rounds_per_gate=count)], "qubit-gate") for count in ROUNDS_A_GATE]
        rows.append([run.p, run.code, run.extraction, run.decoder, *cells])
    panels = []
    for decoder in options.decoders or RACED:
        stats = [results[run] for run in _race(decoder, options) if not isinstance(results[run], str)]
        title = f"{decoder}, p = {_strength(decoder)}, basis {options.basis}, 11 CNOTs"
        panels.append({"title": title, "stats": sweeps.as_records(stats)})
    return harness.Table(rows, panels)


def draw(panels: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(6 * len(panels), 6), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        qt.plot_error_rates(sweeps.as_stats(panel["stats"]), per="qubit-gate", x="rounds_per_gate", ax=axes)
        axes.set_title(panel["title"])
        if legend := axes.get_legend():
            legend.set(loc="upper center", bbox_to_anchor=(0.5, -0.14), frame_on=False)
    return figure


def _cost(stat: sinter.TaskStats) -> float:
    """Physical qubits × time steps, for each gate and each logical qubit of the two blocks."""
    footprint = footprint_of(stat)
    return footprint.qubits * footprint.steps / stat.json_metadata["gates"] / stat.json_metadata["k"]


def _surface_cost(results: dict[Run, Result], p: float, rate: float) -> str:
    """The log of the rate is taken to be straight in d. A fractional d is allowed, which favours surface codes."""
    stats = {
        math.isqrt(stat.json_metadata["n"]): stat
        for run, stat in results.items()
        if run.code.startswith("surface") and run.p == p
        if not isinstance(stat, str) and stat.errors >= LEAST_FOR_A_FIT and not is_saturated(stat, "gate")
    }
    if len(stats) < 2:
        return "too few failures for a fit"
    rates, weights = zip(*((error_rate(one, "gate").best, one.errors**0.5) for one in stats.values()), strict=True)
    slope, start = np.polyfit(list(stats), np.log(rates), 1, w=weights)
    if slope >= 0:
        return "no gain from distance"
    distance, least = max((math.log(rate) - start) / slope, 1), min(stats)
    cost = _cost(stats[least]) * (2 * distance**2 - 1) / (2 * least**2 - 1)
    return f"{cost:,.0f} (d = {distance:.1f}{', extrapolated' * (not least <= distance <= max(stats))})"


def cost(options: argparse.Namespace) -> harness.Table:
    results = _all_races(options, most_rounds=1)
    rows: list[list[object]] = [["p", "code", "circuit", "decoder", "cost"]]
    rows[0] += ["surface code's cost at its rate", "at the rate's high end"]
    for run, stat in results.items():
        if not (run.code.startswith("surface") or isinstance(stat, str) or is_saturated(stat, "gate")):
            fit = error_rate(stat, "qubit-gate")
            theirs = [_surface_cost(results, run.p, rate) if rate else "-" for rate in (fit.best, fit.high)]
            rows.append([run.p, *run[:3], f"{_cost(stat):,.0f}", *theirs])
    return harness.Table(rows, sweeps.as_records(stat for stat in results.values() if not isinstance(stat, str)))


_PROGRAM = "11 CNOTs of alternating direction on two blocks, uniform noise, one basis"
_RACERS = [*RACED, "correlated"]
PARTS = {
    "rounds": harness.Part(rounds, f"Failures a logical CNOT, and failures / shots. {_PROGRAM}", _RACERS, draw),
}


def main() -> None:
    codes = [name for name, _ in BLOCK_CODES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--decoders", nargs="+", help=f"default: {', '.join(RACED)}; for preparation, also full and the paper's"
    )
    parser.add_argument("--surface-decoder", default="correlated")
    parser.add_argument("--codes", nargs="+", choices=codes, default=codes, help="to race against surface codes")
    parser.add_argument("--basis", choices=("X", "Z"), default="Z", help="of the CNOTs")
    parser.add_argument("--seconds", type=float, default=8, help="of decoding for each point, or a multiple of that")
    parser.add_argument("--errors", type=int, default=200, help="failures that end a point sooner")
    parser.add_argument("--workers", type=int, default=2)
    harness.run_parts(parser, PARTS, "programs")


if __name__ == "__main__":
    main()
