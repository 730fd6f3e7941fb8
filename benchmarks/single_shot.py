"""The residual error over a thousand rounds."""

import argparse
import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.studies.single_shot import figures
from qtanner_sinter.studies.single_shot.history import NOISES, History, residual_history
from qtanner_sinter.studies.single_shot.response import Response

CODE, LONG_CODE = "qt-432-20-22", "qt-144-12-11"
DECODERS = [f"qtanner-{name}" for name in ("single-shot", "window", "parallel", "sequential", "potential")]
STRENGTHS = 0.0003, 0.005, 0.03


def _record(result: Response | History) -> dict[str, Any]:
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(result).items()}


def _restored(kind: type, record: dict[str, Any]) -> Any:
    return kind(**record | {key: np.array(record[key]) for key in ("residuals", "rounds") if key in record})


def _history(decoder: str, noise: str, p: float, options: argparse.Namespace) -> History:
    settings = {"rounds": options.rounds, "shots": options.shots, "seed": options.seed}
    return residual_history(qt.load_code(LONG_CODE), decoder, p=p, noise=noise, **settings)


def history(options: argparse.Namespace) -> harness.Table:
    cases = list(itertools.product(DECODERS[:4], NOISES, STRENGTHS))
    found = dict(zip(cases, harness.in_processes(_history, [(*case, options) for case in cases]), strict=True))
    rows: list[list[object]] = [["decoder", "p = q", *NOISES]]
    for decoder, p in itertools.product(DECODERS[:4], STRENGTHS):
        rows.append([f"`{decoder}`", p, *(f"{found[decoder, noise, p].residuals[-1].mean():.1f}" for noise in NOISES)])
    return harness.Table(rows, [[case[-1], _record(one)] for case, one in found.items()])


def draw_histories(records: list[Any]) -> Figure:
    return figures.plot_histories(LONG_CODE, [(p, _restored(History, record)) for p, record in records])


PARTS = {
    "history": harness.Part(
        history, f"The mean residual of {LONG_CODE} after the last round", DECODERS[:4], draw_histories
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=8, help="for each curve of history")
    parser.add_argument("--rounds", type=int, default=1000, help="of history")
    harness.run_parts(parser, PARTS, "single_shot")


if __name__ == "__main__":
    main()
