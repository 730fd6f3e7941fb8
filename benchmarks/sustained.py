"""Long memories: rates against the rounds, and the search's score."""

import argparse

import numpy as np
from scipy import stats

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.studies.analyse.points import every_point
from qtanner_sinter.studies.search import breeding
from qtanner_sinter.studies.search.score import basis_score

P = 0.001
LENGTHS = [
    ("qt-432-20-22", "Z", (12, 200, "sustained")),
    ("lasting-432-20-22", "Z", ("sustained",)),
]
SCORED = ["qt-96-2-12", "qt-128-6-12", "qt-144-8-12", "qt-216-8-18", "qt-288-16-16", "lift-144-8", "lift-288-8"]


def lengths(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["code", "basis", "rounds", "failures / shots", "rate a round"]]
    for code, basis, rounds in LENGTHS:
        study = qt.Study(
            codes=code, p=P, basis=basis, rounds=rounds, max_shots=options.shots, max_errors=options.errors
        )
        for point in every_point(qt.collect(study, out=options.out / "lengths.csv", seed=options.seed)):
            rate = harness.write_rate(point.rate("round")) + ", not settled" * bool(point.caveat)
            counts = harness.write_counts(point.stat.errors, point.stat.shots)
            rows.append([code, basis, point.metadata["rounds"], counts, rate])
    return rows


def score(options: argparse.Namespace) -> list[list[object]]:
    """Catalog codes, and random codes of one size that differ only in their generators, as a search's candidates do."""
    model, dice, codes = qt.load_code("qt-144-12-11"), Dice(options.seed), list(map(qt.load_code, SCORED))
    while len(codes) < len(SCORED) + 7:
        code = breeding.with_random_generators("C6", breeding.bases_of(model.structure.checks), dice).code("C6")
        if code.k:
            name = f"random {len(codes) - len(SCORED) + 1}, [[{code.n},{code.k}]]"
            codes.append(qt.Code(code.hx, code.hz, code.structure, model.schedule, {"name": name}))
    rows: list[list[object]] = [["code", "score", "seconds", "sustained rate", "rounds", "failures / shots"]]
    pairs = []
    for code in codes:
        found, seconds = harness.timed(lambda: basis_score(code, "Z", 0.0012, options.seed))  # noqa: B023
        rate = qt.sustained_rate(code, p=P, max_shots=options.shots, max_errors=options.errors // 4, seed=options.seed)
        pairs.append((found, rate.best))
        interval = harness.write_rate(rate) + ", not settled" * (not rate.settled)
        counts = harness.write_counts(rate.errors, rate.shots)
        rows.append([code.name, f"{found:.1e}", f"{seconds:.1f}", interval, rate.rounds, counts])
    for title, part in (("all", pairs), ("the random ones", pairs[len(SCORED) :])):
        rows.append(
            [f"rank correlation, {title}", f"{stats.spearmanr(*np.transpose(part)).statistic:.2f}", "", "", "", ""]
        )
    return rows


PARTS = {
    "lengths": harness.Part(lengths, f"qtanner-single-shot under uniform noise at p = {P}", ["single-shot"]),
    "score": harness.Part(score, f"The search's score in Z, and the sustained rate at p = {P}", ["single-shot"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=80, help="for each rate; a quarter as many for the score's")
    parser.add_argument("--shots", type=int, default=10**6, help="at most, for each length")
    harness.run_parts(parser, PARTS, "sustained")


if __name__ == "__main__":
    main()
