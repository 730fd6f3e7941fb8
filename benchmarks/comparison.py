"""Tanner codes beside the gross code and surface codes, and beside the table of Radebold, Bartlett and Doherty."""

import argparse
import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import sinter

import qtanner_sinter as qt
from benchmarks import harness, sweeps
from qtanner_sinter.studies.analyse.rates import error_rate

# X plus Z failures a round and logical qubit, from arXiv:2508.05095.
PUBLISHED = {
    "dihedral-36-8-3": 6.52e-4,
    "dihedral-54-11-4": 2.38e-4,
    "dihedral-72-14-4": 4.83e-4,
    "dihedral-200-10-10": 8.2e-5,
    "dihedral-250-10-15": 2.44e-5,
}
RIVAL = "bb-288-12-18"
MORPHING = [RIVAL, "qt-288-16-16", "morph-432-18-14", "qt-540-28-23"]
WITH_ANCILLAS = ["bb-144-12-12", "surface-9"]
# Each decoder's noise, the time steps of a shot, and the most shots in a basis, as a multiple of --shots.
RACES = {"single-shot": (0.0016, 4000, 5), "window": (0.0035, 400, 50), "full": (0.0045, 80, 100)}
RARE_P = 0.003


def _counts(stats: list[sinter.TaskStats]) -> str:
    return ", ".join(harness.write_counts(stat.errors, stat.shots) for stat in stats)


def _rivals(decoder: str) -> Iterator[tuple[str, qt.Code, dict[str, Any]]]:
    for code in map(qt.load_code, [*MORPHING, "morph-648-28-21" if decoder == "single-shot" else "morph-576-24-20"]):
        yield "morphing", code, {"extraction": "morphing"}
    for code in map(qt.load_code, WITH_ANCILLAS):
        yield "ancillas", code, {"overlap": True}


def _pooled(stats: list[sinter.TaskStats]) -> sinter.TaskStats:
    return stats[0].with_edits(shots=sum(stat.shots for stat in stats), errors=sum(stat.errors for stat in stats))


def _in_both_bases(study: qt.Study, options: argparse.Namespace) -> list[sinter.TaskStats]:
    """Z gets as many shots as X had, so that their pooled counts give their mean."""
    (x,) = sweeps.collect_for(dataclasses.replace(study, basis="X"), options.seconds / 2, options)
    in_z = dataclasses.replace(study, basis="Z", max_shots=x.shots, max_errors=x.shots)
    return [x, *qt.collect(in_z, seed=options.seed)]


def fair(options: argparse.Namespace, decoder: str) -> list[list[object]]:
    """Every circuit runs for the same time steps."""
    rows: list[list[object]] = [["code", "circuit", "qubits", "qubits / k", "rounds × steps"]]
    rows[0] += ["failures / shots in X, Z", "a round / k", "a step / k"]
    p, duration, share = RACES[decoder]
    for kind, code, settings in _rivals(decoder):
        shorter, longer = (qt.memory_circuit(code, rounds=rounds, noise="none", **settings) for rounds in (20, 21))
        steps = longer.num_ticks - shorter.num_ticks
        # Single-shot soon loses a surface code, so that run is short.
        rounds = round(duration / steps / (20 if decoder == "single-shot" and code.k == 1 else 1))
        limits = {"max_shots": options.shots * share, "max_errors": 40}
        study = qt.Study(codes=code, p=p, rounds=rounds, decoders=decoder, **limits, **settings)
        stats = _in_both_bases(study, options)
        pooled = _pooled(stats)
        rows.append([code.name, kind, longer.num_qubits, f"{longer.num_qubits / code.k:.0f}", f"{rounds} × {steps}"])
        rows[-1] += [
            _counts(stats),
            *(harness.write_rate(error_rate(pooled, f"qubit-{per}")) for per in ("round", "step")),
        ]
    return rows


def _rare_study(name: str, **settings: Any) -> qt.Study:
    """Shots of 80 steps, at a noise where the best circuits fail one in a hundred thousand."""
    code = qt.load_code(name)
    rounds = 4 if code.structure else 5
    return qt.Study(codes=code, p=RARE_P, rounds=rounds, extraction="morphing", decoders="full", **settings)


def _rare_table(counts: dict[str, list[sinter.TaskStats]]) -> list[list[object]]:
    rows: list[list[object]] = [["code", "qubits / k", "failures / shots in X, Z", "a step / k"]]
    for name, stats in counts.items():
        code, rate = qt.load_code(name), harness.write_rate(error_rate(_pooled(stats), "qubit-step"))
        rows.append([name, f"{code.n / code.k:.0f}", _counts(stats), rate])
    return rows


def rare(options: argparse.Namespace) -> list[list[object]]:
    longer = argparse.Namespace(seconds=15 * options.seconds, seed=options.seed)
    studies = {name: _rare_study(name, max_shots=10**9, max_errors=15) for name in (RIVAL, "morph-432-18-14")}
    return _rare_table({name: _in_both_bases(study, longer) for name, study in studies.items()})


def rarest(options: argparse.Namespace) -> list[list[object]]:
    """This takes hours, so it resumes."""
    study = _rare_study(name := "morph-576-24-20", basis="both", max_shots=1000 * options.shots, max_errors=10**6)
    return _rare_table({name: qt.collect(study, out=options.out / "rarest.csv", seed=options.seed)})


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
            study = qt.Study(codes=name, schedule=schedule, max_shots=4 * options.shots, max_errors=200, **settings)
            stats = qt.collect(study, out=options.out / "published.csv", seed=options.seed)
            low, best, high = np.sum([dataclasses.astuple(error_rate(stat, "qubit-round")) for stat in stats], axis=0)
            rows[-1] += [harness.write_rate(sinter.Fit(low=low, best=best, high=high)), _counts(stats)]
    return rows


PARTS = {
    **{
        name: harness.Part(functools.partial(fair, decoder=name), f"qtanner-{name}, uniform noise at p = {p}", [name])
        for name, (p, _, _) in RACES.items()
    },
    "rare": harness.Part(rare, f"qtanner-full on 80 steps of morphing, uniform noise at p = {RARE_P}", ["full"]),
    "rarest": harness.Part(rarest, "The same, for the code that fails least", ["full"]),
    "published": harness.Part(published, "X plus Z failures a round and logical qubit", ["full"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=2000, help="the limits of all parts scale from it")
    parser.add_argument("--seconds", type=float, default=45, help="roughly the most, for each row of a fair comparison")
    harness.run_parts(parser, PARTS, "comparison")


if __name__ == "__main__":
    main()
