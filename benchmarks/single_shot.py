"""The paper's claims on one code: the residual of one round, the theorems' constants, and a thousand rounds."""

import argparse
import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.studies.single_shot import figures
from qtanner_sinter.studies.single_shot.guarantees import theorem_constants
from qtanner_sinter.studies.single_shot.history import NOISES, History, residual_history
from qtanner_sinter.studies.single_shot.response import Response, residual_response

CODE, LONG_CODE = "qt-432-20-22", "qt-144-12-11"
DECODERS = [f"qtanner-{name}" for name in ("single-shot", "window", "parallel", "sequential", "potential")]
WEIGHTS = {"data_weights": (0, 2, 4, 8, 12), "syndrome_weights": (0, 2, 4)}
STRENGTHS = 0.0003, 0.005, 0.03


def _respond(options: argparse.Namespace, decoder: str, **changes: Any) -> Response:
    settings = WEIGHTS | {"samples": options.samples, "seed": options.seed} | changes
    return residual_response(qt.load_code(CODE), decoder, **settings)


def _record(result: Response | History) -> dict[str, Any]:
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(result).items()}


def _restored(kind: type, record: dict[str, Any]) -> Any:
    return kind(**record | {key: np.array(record[key]) for key in ("residuals", "rounds") if key in record})


def response(options: argparse.Namespace) -> harness.Table:
    responses = [_respond(options, decoder) for decoder in DECODERS]
    rows = [["decoder", "α, β by least squares", "α, β that bound every sample", "weights that are exact"]]
    for one in responses:
        fits = f"{one.mean_alpha:.3f}, {one.mean_beta:.3f}", f"{one.alpha:.3g}, {one.beta:.3g}"
        rows.append([f"`{one.decoder}`", *fits, f"{100 * one.exact_share:.3g} %"])
    return harness.Table(rows, list(map(_record, responses)))


def theorems(options: argparse.Namespace) -> list[list[str]]:
    constants = theorem_constants(qt.load_code(CODE))
    proved = {
        "qtanner-parallel": (constants.parallel_alpha, constants.parallel_beta),
        "qtanner-sequential": (0, constants.sequential_beta),
    }
    rows = [["decoder", "α, β a vertex that bound every sample", "α, β a vertex of the theorems", "for errors up to"]]
    for decoder, pair in proved.items():
        found, theirs = _respond(options, decoder, per="vertex"), (f"{float(f'{one:.2g}'):,g}" for one in pair)
        rows.append([f"`{decoder}`", f"{found.alpha:.3g}, {found.beta:.3g}", " and ".join(theirs)])
        rows[-1].append(f"{constants.guaranteed_data_weight:.1g}")
    return rows


def iterations(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["iterations", "α by least squares", "α that bounds every sample"]]
    for count in (1, 2, 3, 4, 6):
        found = _respond(options, f"qtanner-parallel:iterations={count}", syndrome_weights=[0])
        rows.append([count, f"{found.mean_alpha:.3f}", f"{found.alpha:.3g}"])
    return rows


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


def draw_responses(records: list[dict[str, Any]]) -> Figure:
    return figures.plot_responses(CODE, [_restored(Response, record) for record in records])


def draw_histories(records: list[Any]) -> Figure:
    return figures.plot_histories(LONG_CODE, [(p, _restored(History, record)) for p, record in records])


PARTS = {
    "response": harness.Part(response, f"The residual of one round of {CODE}", DECODERS, draw_responses),
    "theorems": harness.Part(theorems, f"The theorems' constants for {CODE}", DECODERS[2:4]),
    "iterations": harness.Part(iterations, f"qtanner-parallel on {CODE}, with no wrong check", ["parallel"]),
    "history": harness.Part(
        history, f"The mean residual of {LONG_CODE} after the last round", DECODERS[:4], draw_histories
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100, help="for each pair of weights")
    parser.add_argument("--shots", type=int, default=8, help="for each curve of history")
    parser.add_argument("--rounds", type=int, default=1000, help="of history")
    harness.run_parts(parser, PARTS, "single_shot")


if __name__ == "__main__":
    main()
