"""Tanner codes beside the gross code and surface codes, and beside the table of Radebold, Bartlett and Doherty."""

import argparse
import dataclasses
import warnings

import numpy as np
import sinter
import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.studies.analyse.rates import error_rate

# X plus Z failures a round and logical qubit, from arXiv:2508.05095.
PUBLISHED = {
    "dihedral-36-8-3": 6.52e-4,
    "dihedral-54-11-4": 2.38e-4,
    "dihedral-72-14-4": 4.83e-4,
    "dihedral-200-10-10": 8.2e-5,
    "dihedral-250-10-15": 2.44e-5,
}
COMPARED = ["bb-144-12-12", "qt-144-12-11", "qt-288-16-16", "lp-288-12"]


def surface_code(distance: int) -> qt.Code:
    """With the checks and the four layers of Stim's own circuit, so that our noise can be put on it."""
    template = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=1)
    data = [target.value for target in next(item for item in reversed(template) if item.name == "M").targets_copy()]
    gates: dict[str, dict[int, dict[int, int]]] = {"x": {}, "z": {}}
    for layer, item in enumerate(item for item in template if item.name == "CX"):
        for control, target in ([one.value for one in pair] for pair in item.target_groups()):
            kind, ancilla, qubit = ("z", target, control) if control in data else ("x", control, target)
            gates[kind].setdefault(ancilla, {})[data.index(qubit)] = layer
    hx, hz = (
        np.array([[qubit in check for qubit in range(len(data))] for check in gates[kind].values()]) for kind in "xz"
    )
    schedule = {kind: [[check[qubit] for qubit in sorted(check)] for check in gates[kind].values()] for kind in "xz"}
    with warnings.catch_warnings(action="ignore"):  # It says that this is no Tanner code.
        code = qt.code_from_matrices(hx, hz, name=f"surface, d = {distance}")
    return dataclasses.replace(code, schedule=schedule)


def _counts(stats: list[sinter.TaskStats]) -> str:
    return ", ".join(f"{stat.errors} / {stat.shots:,}" for stat in stats)


def fair(options: argparse.Namespace) -> list[list[object]]:
    """Twelve logical qubits of each code, taking its blocks to fail independently."""
    rows: list[list[object]] = [
        ["code", "qubits a logical qubit", "failures / shots in X, Z", "rate a round for 12 logical qubits"]
    ]
    for code in [*map(qt.load_code, COMPARED), *map(surface_code, (5, 7, 9))]:
        shots = options.shots * (40 if code.k == 1 else 1 if code.structure else 3)
        study = qt.Study(
            codes=code, p=0.003, basis="both", overlap=True, decoders="qtanner-full", max_shots=shots, max_errors=60
        )
        stats = qt.collect(study, out=options.out / "fair.csv", seed=options.seed)
        pooled = stats[0].with_edits(shots=sum(stat.shots for stat in stats), errors=sum(stat.errors for stat in stats))
        fit, qubits = error_rate(pooled, "qubit-round"), code.n + code.hx.shape[0] + code.hz.shape[0]
        rate = (
            f"{12 * fit.best:.1e} ({12 * fit.low:.1e} to {12 * fit.high:.1e})"
            if pooled.errors
            else f"< {12 * fit.high:.1e}"
        )
        rows.append([code.name, f"{qubits / code.k:.0f}", _counts(stats), rate])
    return rows


def published(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [
        ["code", "published", "our schedule", "failures / shots in X, Z", "X then Z", "failures / shots in X, Z"]
    ]
    for name, theirs in PUBLISHED.items():
        rows.append([name, f"{theirs:.2e}"])
        for schedule in (None, "colouring"):
            settings = {
                "noise": "custom:idle=0.1p",
                "p": 1e-3,
                "rounds": "d",
                "basis": "both",
                "decoders": "qtanner-full",
            }
            study = qt.Study(codes=name, schedule=schedule, max_shots=2 * options.shots, max_errors=200, **settings)
            stats = qt.collect(study, out=options.out / "published.csv", seed=options.seed)
            low, best, high = np.sum([dataclasses.astuple(error_rate(stat, "qubit-round")) for stat in stats], axis=0)
            rows[-1] += [f"{best:.1e} ({low:.1e} to {high:.1e})" if best else f"< {high:.1e}", _counts(stats)]
    return rows


def overlap(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["code", "p", "rounds overlap", "failures / shots", "failed (95 %)"]]
    for name, p, errors in (("bb-144-12-12", 0.003, 50), ("qt-144-12-11", 0.0025, 250)):
        for does in (False, True):
            study = qt.Study(codes=name, p=p, overlap=does, decoders="qtanner-full", max_shots=10**6, max_errors=errors)
            (stat,) = qt.collect(study, out=options.out / "overlap.csv", seed=options.seed)
            rows.append(
                [name, p, "yes" if does else "no", _counts([stat]), harness.write_share(stat.errors, stat.shots)]
            )
    return rows


PARTS = {
    "fair": (fair, "uniform noise at p = 0.003, 12 overlapping rounds, qtanner-full"),
    "published": (published, "X plus Z failures a round and logical qubit, p = 0.001, idle noise p/10, d rounds"),
    "overlap": (overlap, "Z memory, 12 rounds, qtanner-full"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=5000, help="a basis, for a Tanner code; others scale from it")
    harness.run_parts(parser, PARTS, "comparison.md")


if __name__ == "__main__":
    main()
