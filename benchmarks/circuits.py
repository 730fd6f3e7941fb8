"""The catalog's circuits, and ours beside other schedules under the same noise and decoder."""

import argparse
import dataclasses

import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import why_not_morphing
from qtanner_sinter.codes.code import StoredSchedule, supports
from qtanner_sinter.dem.distance import memory_distances


def schedule_in(circuit: stim.Circuit, code: qt.Code) -> StoredSchedule:
    """The first round's gates, each as early as its qubits allow. Qubits must be data, X ancillas, Z ancillas."""
    free_at, layer_of = {}, {}
    for instruction in circuit.flattened():
        if instruction.name in ("M", "MX"):
            break
        for pair in instruction.target_groups() if instruction.name in ("CX", "CZ") else ():
            qubit, ancilla = sorted(target.value for target in pair)
            layer_of[ancilla, qubit] = max(free_at.get(qubit, 0), free_at.get(ancilla, 0))
            free_at[qubit] = free_at[ancilla] = layer_of[ancilla, qubit] + 1
    return {
        key: [[layer_of[first + check, qubit] for qubit in row] for check, row in enumerate(supports(checks))]
        for key, checks, first in (("x", code.hx, code.n), ("z", code.hz, code.n + code.hx.shape[0]))
    }


def _bounds(code: qt.Code, trials: int, **design: object) -> str:
    return ", ".join(str(found.upper_bound) for found in memory_distances(code, trials, **design).values())


def _catalog_row(name: str, trials: int) -> list[object]:
    code = qt.load_code(name)
    overlapping = _bounds(code, trials, overlap=True) if code.overlap_schedule else ""
    morphing = "" if why_not_morphing(code) else _bounds(code, trials, extraction="morphing")
    return [name, layers_for(code).depth, _bounds(code, trials), overlapping, morphing]


def catalog_table(options: argparse.Namespace) -> list[list[object]]:
    names = options.codes or [name for name in qt.catalog_names() if int(name.split("-")[1]) <= 650]
    rows = harness.in_processes(_catalog_row, [(name, options.trials) for name in names])
    return [["code", "layers", "with ancillas", "their schedule for overlap", "morphing"], *rows]


def comparison_table(options: argparse.Namespace) -> list[list[object]]:
    import qldpc

    code = qt.load_code("qt-144-12-11")
    theirs = qldpc.circuits.get_memory_experiment(qldpc.codes.CSSCode(code.hx.toarray(), code.hz.toarray()), basis="X")
    other = dataclasses.replace(code, schedule=schedule_in(theirs, code))
    circuits = {"the catalog's, overlapping": (code, True), "the catalog's": (code, False), "qldpc's": (other, False)}
    rows: list[list[object]] = [["schedule", "CX layers", "failures / shots", "failed (95 %)"]]
    for title, (scheduled, overlap) in circuits.items():
        study = qt.Study(codes=scheduled, p=0.002, basis="X", decoders="full", overlap=overlap, max_errors=40)
        (stat,) = qt.collect(study, seed=options.seed)
        counts, layers = (stat.errors, stat.shots), "" if overlap else layers_for(scheduled).depth
        rows.append([title, layers, harness.write_counts(*counts), harness.write_share(*counts)])
    return rows


def redundancy_table(options: argparse.Namespace) -> list[list[object]]:
    codes = [qt.load_code("qt-144-12-11").with_extra_checks(count) for count in (0, 7)]
    rows = [["noise", "decoder", "p", *(f"{len(code.structure.words['01'])} checks a vertex" for code in codes)]]
    paper = ["qtanner-parallel", "qtanner-parallel:inconsistent=nearest"]
    for noise, weak, strong in (("phenomenological", 0.003, 0.025), ("uniform", 0.0001, 0.0015)):
        for p, decoders in ((weak, paper), (strong, ["qtanner-single-shot"])):
            limits = {"max_shots": options.shots, "max_errors": 1000}
            study = qt.Study(codes=codes, noise=noise, p=p, rounds=12, decoders=decoders, **limits)
            stats = qt.collect(study, out=options.out / "redundancy.csv", seed=options.seed)
            for decoder in decoders:
                pair = [(stat.errors, stat.shots) for stat in stats if stat.decoder == decoder]
                rows.append(
                    [noise, decoder, p, *(f"{harness.write_share(*counts)} of {counts[1]:,}" for counts in pair)]
                )
    return [*rows, ["", "CX layers", "", *(layers_for(code).depth for code in codes)]]


PARTS = {
    "schedules": harness.Part(comparison_table, "X memory of qt-144-12-11, 12 rounds at p = 0.002", ["full"]),
    "redundancy": harness.Part(
        redundancy_table, "Failed 12-round shots of qt-144-12-11 (95 %)", ["parallel", "single-shot"]
    ),
    "catalog": harness.Part(catalog_table, "Upper bounds on the circuit distance of 3 rounds of X and of Z memory", []),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=20_000, help="for redundancy")
    parser.add_argument("--trials", type=int, default=15_000, help="for each circuit distance")
    parser.add_argument("--codes", nargs="+", help="for catalog (default: all of up to 650 qubits)")
    harness.run_parts(parser, PARTS, "circuits")


if __name__ == "__main__":
    main()
