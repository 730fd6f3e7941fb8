"""Transversal CNOTs on Tanner, gross and surface codes: their rate, their cost, and preparation in one round."""

import argparse
import concurrent.futures
import math
import multiprocessing
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import sinter
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.logical.named import NamedProgram
from qtanner_sinter.decoders.via_files import compiled_for
from qtanner_sinter.studies.analyse.rates import error_rate, is_saturated
from qtanner_sinter.studies.define.named_decoders import named
from qtanner_sinter.studies.run.sampling import stats_of
from qtanner_sinter.studies.store.footprint import Footprint, footprint_of

BLOCK_CODES = [("qt-144-12-11", "ancilla"), ("qt-288-16-16", "morphing"), ("bb-144-12-12", "ancilla")]
DISTANCES, ROUNDS_A_GATE, FIRST_ROUNDS = (3, 5, 7), (1, 2, 4), (1, 4)
SOFT, PAPERS = ["single-shot", "two-shot", "window", "full"], ["parallel", "sequential", "hybrid", "potential"]
# Each decoder gets noise at which it both works and fails often enough to count.
STRENGTHS = {"single-shot": 0.0015, "two-shot": 0.0025, **dict.fromkeys(PAPERS, 0.0005)}
HIGH_P, SLOW_SHARE = 0.003, 3  # For the others, which fail so slowly that they get more time.
RACED = SOFT[:3]  # Where full fails often enough to count, it decodes only a few of these shots a second.
SURFACE_RIVALS = ["correlated", "full", "window:sectors=correlated,window=5", "tesseract", "pymatching"]
LEAST_FOR_A_FIT = 5  # Failures.
# Block 0 starts with random Z checks, and the CNOT copies them into block 1. The control has none to copy.
PREPARATIONS = {
    "control: no random checks": "R 0 1\n{rounds}CX 0 1\nTICK\nM 0 1",
    "CNOT, a round, readout": "RX 0\nR 1\n{rounds}CX 0 1\nTICK\nM 0 1",
    "CNOT, one block read at once": "RX 0\nR 1\n{rounds}CX 0 1\nM 0\nTICK\nM 1",
}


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
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with concurrent.futures.ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        new = {
            run: pool.submit(_measure, run, share * options.seconds, options) for run in runs if run not in _measured
        }
        _measured.update({run: future.result() for run, future in new.items()})
    lines = [stat.to_csv_line() for stat in _measured.values() if not isinstance(stat, str)]
    (options.out / "programs.csv").write_text("\n".join([sinter.CSV_HEADER, *lines, ""]))
    return {run: _measured[run] for run in runs}


def _strength(decoder: str) -> float:
    return STRENGTHS.get(decoder.partition(":")[0].removeprefix("qtanner-"), HIGH_P)


def _race(decoder: str, options: argparse.Namespace) -> Iterator[Run]:
    """The block codes under one decoder, and surface codes under their own best at the same noise."""
    entrants = [(*code, decoder) for code in BLOCK_CODES if code[0] in options.codes]
    entrants += [(f"surface-{distance}", "ancilla", options.surface_decoder) for distance in DISTANCES]
    return (Run(*entrant, _strength(decoder), rounds) for entrant in entrants for rounds in ROUNDS_A_GATE)


def _all_races(options: argparse.Namespace) -> dict[Run, Result]:
    runs = [run for decoder in options.decoders or RACED for run in _race(decoder, options)]
    measured((run for run in runs if run.p == HIGH_P and not run.code.startswith("surface")), options, SLOW_SHARE)
    return measured(sorted(runs, key=lambda run: (run.p, run.code.startswith("surface"))), options)


def _cell(result: Result, per: str) -> str:
    if isinstance(result, str):
        return result
    fit = error_rate(result, per)
    rate = f"{fit.best:.1e} ({fit.low:.1e} to {fit.high:.1e})" if fit.best else f"< {fit.high:.1e}"
    if is_saturated(result, per):
        rate = f"> {fit.low:.1e}"
    return f"{rate}; {result.errors} / {result.shots:,}"


def rounds(options: argparse.Namespace) -> list[list[object]]:
    results = _all_races(options)
    rows: list[list[object]] = [["p", "code", "circuit", "decoder"]]
    rows[0] += [f"{count} round{'s' * (count > 1)} a gate" for count in ROUNDS_A_GATE]
    for run in (run for run in results if run.rounds_per_gate == 1):
        cells = [_cell(results[run._replace(rounds_per_gate=count)], "qubit-gate") for count in ROUNDS_A_GATE]
        rows.append([run.p, run.code, run.extraction, run.decoder, *cells])
    _draw(results, options)
    return rows


def _draw(results: dict[Run, Result], options: argparse.Namespace) -> None:
    decoders = options.decoders or RACED
    columns = min(len(decoders), 2)
    figure = Figure(figsize=(6 * columns, 6 * math.ceil(len(decoders) / columns)), layout="constrained")
    for place, decoder in enumerate(decoders, 1):
        axes = figure.add_subplot(math.ceil(len(decoders) / columns), columns, place)
        stats = [results[run] for run in _race(decoder, options) if not isinstance(results[run], str)]
        qt.plot_error_rates(stats, per="qubit-gate", x="rounds_per_gate", ax=axes)
        axes.set_title(f"{decoder}, p = {_strength(decoder)}, basis {options.basis}, 11 CNOTs")
        if legend := axes.get_legend():
            legend.set(loc="upper center", bbox_to_anchor=(0.5, -0.14), frame_on=False)
    figure.savefig(options.out / "programs.png", dpi=90)


def _cost(stat: sinter.TaskStats) -> float:
    """Physical qubits × time steps, for each gate and each logical qubit of the two blocks."""
    footprint = footprint_of(stat)
    return footprint.qubits * footprint.steps / stat.json_metadata["gates"] / stat.json_metadata["k"]


def _surface_cost(results: dict[Run, Result], p: float, rate: float) -> str:
    """The log of the rate is taken to be straight in d. A fractional d is allowed, which favours surface codes."""
    found = []
    for count in ROUNDS_A_GATE:
        stats = {
            math.isqrt(stat.json_metadata["n"]): stat
            for run, stat in results.items()
            if run.code.startswith("surface") and (run.p, run.rounds_per_gate) == (p, count)
            if not isinstance(stat, str) and stat.errors >= LEAST_FOR_A_FIT and not is_saturated(stat, "gate")
        }
        if len(stats) < 2:
            continue
        rates, weights = zip(*((error_rate(one, "gate").best, one.errors**0.5) for one in stats.values()), strict=True)
        slope, start = np.polyfit(list(stats), np.log(rates), 1, w=weights)
        if slope < 0:
            distance, least = max((math.log(rate) - start) / slope, 1), min(stats)
            cost = _cost(stats[least]) * (2 * distance**2 - 1) / (2 * least**2 - 1)
            found.append((cost, distance, count, not least <= distance <= max(stats)))
    if not found:
        return "too few failures for a fit"
    cost, distance, count, is_outside = min(found)
    return f"{cost:,.0f} (d = {distance:.1f}{', extrapolated' * is_outside}; {count} a gate)"


def cost(options: argparse.Namespace) -> list[list[object]]:
    results = _all_races(options)
    rows: list[list[object]] = [["p", "code", "circuit", "decoder", "rounds a gate", "rate; failures / shots", "cost"]]
    rows[0] += ["surface code's cost at that rate", "at the rate's high end"]
    for run, stat in results.items():
        if not (run.code.startswith("surface") or isinstance(stat, str) or is_saturated(stat, "gate")):
            fit = error_rate(stat, "qubit-gate")
            theirs = [_surface_cost(results, run.p, rate) if rate else "-" for rate in (fit.best, fit.high)]
            rows.append(
                [run.p, *run[:3], run.rounds_per_gate, _cell(stat, "qubit-gate"), f"{_cost(stat):,.0f}", *theirs]
            )
    return rows


def preparation(options: argparse.Namespace) -> list[list[object]]:
    def run(decoder: str, text: str, count: int) -> Run:
        program = text.format(rounds="TICK\n" * count) + "\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
        return Run(*BLOCK_CODES[0], decoder, _strength(decoder), program=program)

    table = {
        (decoder, name): [run(decoder, text, count) for count in FIRST_ROUNDS]
        for decoder in options.decoders or SOFT + PAPERS
        for name, text in PREPARATIONS.items()
    }
    results = measured((one for runs in table.values() for one in runs), options, share=0.5)
    header = ["decoder", "p", "after preparing", *(f"{count} round{'s' * (count > 1)} first" for count in FIRST_ROUNDS)]
    cells = {key: [_cell(results[one], "shot") for one in runs] for key, runs in table.items()}
    return [[*header], *([decoder, _strength(decoder), name, *row] for (decoder, name), row in cells.items())]


def surface_decoders(options: argparse.Namespace) -> list[list[object]]:
    """It shows whether `--surface-decoder` is still the best. Slow rivals get few shots: give them more seconds."""
    codes = ["surface-3", "surface-5"]
    results = measured((Run(code, "ancilla", name, HIGH_P) for name in SURFACE_RIVALS for code in codes), options)
    cells = {
        name: [_cell(results[Run(code, "ancilla", name, HIGH_P)], "gate") for code in codes] for name in SURFACE_RIVALS
    }
    return [["decoder", *codes], *([name, *row] for name, row in cells.items())]


def blocks(options: argparse.Namespace) -> list[list[object]]:
    """In one process and in turns, since the times are compared."""
    code, settings = BLOCK_CODES[0][0], {"p": 0.001, "detectors": "observables"}
    circuits = {"a memory": (1, qt.memory_circuit(code, rounds=12, basis=options.basis, **settings))}
    for count, name in (2, "alternating"), (6, "random:blocks=6,layers=11"), (20, "random:blocks=20,layers=11"):
        circuits[name] = count, qt.logical_circuit(code, NamedProgram.of(name).circuit(options.basis), **settings)
    rows: list[list[object]] = [
        ["decoder", "program", "failures / shots", "failed (95 %)", "µs a block and round", "×"]
    ]
    for name in options.decoders or SOFT[:2]:
        decoder = named(name).decoder
        tallies = [
            harness.Tally(one, compiled_for(decoder, one.detector_error_model())) for _, one in circuits.values()
        ]
        harness.in_turns(tallies, options.seconds)
        times = [
            tally.spent / tally.shots / count / 12 for tally, (count, _) in zip(tallies, circuits.values(), strict=True)
        ]
        for title, tally, each in zip(circuits, tallies, times, strict=True):
            counts = f"{tally.failures:,} / {tally.shots:,}", harness.write_share(tally.failures, tally.shots)
            rows.append([name, title, *counts, f"{1e6 * each:.3g}", f"{each / times[0]:.1f}"])
    return rows


_PROGRAM = "11 CNOTs of alternating direction on two blocks, uniform noise, one basis"
PARTS = {
    "blocks": (blocks, f"12 rounds of {BLOCK_CODES[0][0]} at p = 0.001, with CNOTs between all rounds"),
    "rounds": (rounds, f"Failures a logical CNOT, and failures / shots. {_PROGRAM}"),
    "cost": (cost, f"Physical qubits × steps that a CNOT costs a logical qubit, at a rate a logical CNOT. {_PROGRAM}"),
    "preparation": (preparation, f"Failed shots of the parity ZZ of two blocks of {BLOCK_CODES[0][0]}, uniform noise"),
    "surface-decoders": (surface_decoders, f"Failures a CNOT at one round a gate and p = {HIGH_P}. {_PROGRAM}"),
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
    harness.run_parts(parser, PARTS, "programs.md")


if __name__ == "__main__":
    main()
