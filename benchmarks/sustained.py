"""Long memories: rates against the rounds, the search's score, and the paper's decoders on [8,4,4] local codes."""

import argparse
import warnings

import numpy as np
from scipy import stats

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.studies.analyse.points import every_point
from qtanner_sinter.studies.single_shot import breeding
from qtanner_sinter.studies.single_shot.score import basis_score

P = 0.001
LENGTHS = [
    ("qtanner-single-shot", "qt-144-12-11", "Z", (12, 200, "sustained")),
    ("qtanner-single-shot", "qt-144-12-11", "X", (200,)),
    ("qtanner-single-shot", "qt-432-20-22", "Z", (12, 200)),
    ("qtanner-single-shot", "lasting-432-20-22", "Z", ("sustained",)),
    ("qtanner-single-shot", "lasting-432-20-22", "X", ("sustained",)),
    ("qtanner-two-shot", "qt-144-12-11", "Z", (12, 200, 1000)),
]
SCORED = ["qt-96-2-12", "qt-128-6-12", "qt-144-12-11", "qt-216-8-18", "qt-288-16-16", "lift-144-8", "lift-288-8"]


def lengths(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["decoder", "code", "basis", "rounds", "failures / shots", "rate a round"]]
    for decoder, code, basis, rounds in LENGTHS:
        study = qt.Study(
            codes=code, p=P, basis=basis, rounds=rounds, decoders=decoder, max_shots=10**6, max_errors=options.errors
        )
        for point in every_point(qt.collect(study, out=options.out / "lengths.csv", seed=options.seed)):
            fit, counts = point.rate("round"), f"{point.stat.errors:,} / {point.stat.shots:,}"
            rate = f"{fit.best:.1e} ({fit.low:.1e} to {fit.high:.1e}){', not settled' * bool(point.caveat)}"
            rows.append([decoder, code, basis, point.metadata["rounds"], counts, rate])
    return rows


def score(options: argparse.Namespace) -> list[list[object]]:
    """Catalog codes, and random codes of one size that differ only in their generators, as a search's candidates do."""
    model, dice, codes = qt.load_code("qt-144-12-11"), Dice(options.seed), list(map(qt.load_code, SCORED))
    while len(codes) < len(SCORED) + 7:
        code = breeding.with_random_generators("C6", breeding.bases_of(model.structure.checks), dice).code("C6")
        if code.k:
            name = f"random {len(codes) - len(SCORED) + 1}, [[{code.n},{code.k}]]"
            codes.append(qt.Code(code.hx, code.hz, code.structure, model.schedule, {"name": name}))
    rows: list[list[object]] = [["code", "score", "seconds", "sustained rate", "rounds"]]
    pairs = []
    for code in codes:
        found, seconds = harness.timed(lambda: basis_score(code, "Z", 0.0012, options.seed))  # noqa: B023
        rate = qt.sustained_rate(code, p=P, max_errors=options.errors // 4, seed=options.seed)
        pairs.append((found, rate.best))
        interval = f"{rate.best:.1e} ({rate.low:.1e} to {rate.high:.1e}){', not settled' * (not rate.settled)}"
        rows.append([code.name, f"{found:.1e}", f"{seconds:.1f}", interval, rate.rounds])
    for title, part in (("all", pairs), ("the random ones", pairs[len(SCORED) :])):
        rows.append([f"rank correlation, {title}", f"{stats.spearmanr(*np.transpose(part)).statistic:.2f}", "", "", ""])
    return rows


def large_views(options: argparse.Namespace) -> list[list[object]]:
    local = "extended-hamming(8)"
    with warnings.catch_warnings(action="ignore"):
        code = qt.build_code(
            group="C2xC4", a="multiset(8,seed=1)", b="multiset(8,seed=2)", local_a=local, local_b=local
        )
    rows: list[list[object]] = [["noise", "p", "decoder", "failures / shots", "failed (95 %)", "ms a shot"]]
    for noise, p in (("phenomenological", 0.001), ("phenomenological", 0.003), ("uniform", 5e-5)):
        circuit = qt.memory_circuit(code, rounds=12, p=p, noise=noise, detectors="observables", schedule="colouring")
        for name in ("qtanner-parallel", "qtanner-sequential", "qtanner-hybrid"):
            decoder = qt.sinter_decoders()[name].compile_decoder_for_dem(dem=circuit.detector_error_model())
            shots, failures, spent = harness.decode_for(circuit, decoder, 1)
            counts, share = f"{failures:,} / {shots:,}", harness.write_share(failures, shots)
            rows.append([noise, p, name, counts, share, f"{1e3 * spent / shots:.2g}"])
    return rows


PARTS = {
    "lengths": (lengths, f"Failures a round against the rounds, uniform noise at p = {P}"),
    "score": (score, f"The search's score in Z, and the sustained rate at p = {P}"),
    "large-views": (large_views, "A [[512,44]] code with [8,4,4] local codes, 12 rounds"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=200, help="for each rate; a quarter as many for the score's")
    harness.run_parts(parser, PARTS, "sustained.md")


if __name__ == "__main__":
    main()
