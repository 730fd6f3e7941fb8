"""Measure the paper's single-shot claims on a code, and save the figures and numbers."""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qtanner_sinter as qt
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import align, write_text
from qtanner_sinter.cli import collect, common

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER_DECODERS = ["qtanner-parallel", "qtanner-sequential"]
Outcome = tuple[str, Any, dict[str, "Figure"]]  # What to print, to save as JSON, and to draw.


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_code_options(parser, many=True)
    parser.add_argument(
        "--measure", nargs="+", choices=_MEASURES, help="(default: all but sustain, which takes a family)"
    )
    parser.add_argument("--out", required=True, metavar="DIR")
    parser.add_argument("--decoders", nargs="+", metavar="NAME", help="(default: every per-round decoder that fits)")
    parser.add_argument("--basis", type=str.upper, choices=("X", "Z"), default="Z", help="of the checks (default: Z)")
    parser.add_argument("--data-weights", type=int, nargs="+", help="response: each |e| (default: 0 1 2 3 4 6)")
    parser.add_argument("--syndrome-weights", type=int, nargs="+", help="response: each |D| (default: 0 1 2 4)")
    parser.add_argument("--samples", type=common.count, help="response: for each pair of weights (default: 200)")
    parser.add_argument("--p", type=float, nargs="+", help="history (default: 0.0003 0.01 0.04) and sustain")
    parser.add_argument(
        "--rounds", type=common.count, nargs="+", help="history (default: 1000), sustain (default: 2 8 32)"
    )
    parser.add_argument(
        "--noise",
        nargs="+",
        help="history: independent, bursts, stuck-checks, adversarial (default: all); sustain: a circuit's noise model "
        "(default: phenomenological)",
    )
    parser.add_argument("--shots", type=common.count, help="history: for each curve (default: 20)")
    parser.add_argument("--weights", type=int, nargs=2, metavar=("E", "D"), help="history: the adversary's |e| and |D|")
    collect.add_limit_options(parser)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.plots import save_figure

    codes = common.codes_from(options)
    measures = options.measure or ["response", "iterations", "theorems", "history"]
    if not codes or (len(codes) > 1 and measures != ["sustain"]):
        raise InputError("Name one code with --code, or a family with --codes and --measure sustain.")
    if not options.measure and codes[0].structure is None:
        measures = ["response", "history"]
    Path(options.out).mkdir(parents=True, exist_ok=True)
    for measure in measures:
        text, data, figures = _MEASURES[measure](codes, options)
        record = {"format": 1, "codes": [code.name for code in codes], "basis": options.basis, measure: data}
        write_text(Path(options.out, f"{measure}.json"), json.dumps(record, default=_plain) + "\n")
        for name, figure in figures.items():
            save_figure(figure, Path(options.out, f"{name}.png"))
        print(text, end="\n\n", flush=True)
    print(f"Saved in {options.out}")


def _plain(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else value.tolist()


def _decoders(code: "qt.Code", options: argparse.Namespace) -> list[str]:
    return options.decoders or ["qtanner-single-shot", "qtanner-window", *(PAPER_DECODERS if code.structure else ())]


def _respond(code: "qt.Code", decoder: str, options: argparse.Namespace, **fixed: Any) -> Any:
    settings = common.given(options, "data_weights", "syndrome_weights", "samples", "basis", "seed")
    with common.Progress(options.quiet) as progress:
        progress(f"response of {decoder}")
        return qt.residual_response(code, decoder, **{**settings, **fixed})


def _fit_table(responses: list[Any]) -> str:
    rows = [["decoder", "alpha (fit)", "beta (fit)", "alpha (all samples)", "beta (all samples)", "exact weights"]]
    for r in responses:
        rows.append(
            [r.decoder, *(f"{x:.3f}" for x in (r.mean_alpha, r.mean_beta, r.alpha, r.beta)), f"{r.exact_share:.1%}"]
        )
    return f"{align(rows)}\nReduced weights that are not exact are upper bounds."


def _response(codes: list["qt.Code"], options: argparse.Namespace) -> Outcome:
    from qtanner_sinter.studies.single_shot.figures import plot_responses

    responses = [_respond(codes[0], decoder, options) for decoder in _decoders(codes[0], options)]
    return _fit_table(responses), responses, {"response": plot_responses(codes[0].name, responses)}


def _iterations(codes: list["qt.Code"], options: argparse.Namespace) -> Outcome:
    from qtanner_sinter.studies.single_shot.figures import plot_iterations

    responses = {
        k: _respond(codes[0], f"qtanner-parallel:iterations={k}", options, syndrome_weights=[0])
        for k in (1, 2, 3, 4, 6)
    }
    rows = [["iterations", "alpha (fit)", "alpha (all samples)"]]
    rows += [[str(k), f"{response.mean_alpha:.3f}", f"{response.alpha:.3f}"] for k, response in responses.items()]
    return (
        f"qtanner-parallel, |D| = 0\n{align(rows)}",
        responses,
        {"iterations": plot_iterations(codes[0].name, responses)},
    )


def _theorems(codes: list["qt.Code"], options: argparse.Namespace) -> Outcome:
    constants = qt.theorem_constants(codes[0])
    parallel, sequential = (_respond(codes[0], decoder, options) for decoder in PAPER_DECODERS)
    rows = [
        ["", "theorem", "measured, over all samples"],
        ["parallel alpha (2 iterations)", f"{constants.parallel_alpha:.3g}", f"{parallel.alpha:.3g}"],
        ["parallel beta", f"{constants.parallel_beta:.3g}", f"{parallel.beta:.3g}"],
        ["sequential alpha", "0", f"{sequential.alpha:.3g}"],
        ["sequential beta", f"{constants.sequential_beta:.3g}", f"{sequential.beta:.3g}"],
        ["for |e| up to", f"{constants.guaranteed_data_weight:.2g}", str(max(parallel.data_weights))],
        ["for |D| up to", f"{constants.guaranteed_syndrome_weight:.2g}", str(max(parallel.syndrome_weights))],
    ]
    lines = [
        align(rows),
        f"A = {constants.a:.3g}, B = {constants.b:.3g}, C = {constants.c:.3g}, at delta = {constants.delta} and kappa "
        f"{'=' if constants.kappa_is_exact else '<='} {constants.kappa:.3g}.",
    ]
    if constants.vacuous:
        lines.append("The theorems are vacuous for this code: they do not cover even one error.")
    return "\n".join(lines), constants, {}


def _history(codes: list["qt.Code"], options: argparse.Namespace) -> Outcome:
    from qtanner_sinter.studies.single_shot.figures import plot_histories, weight_label
    from qtanner_sinter.studies.single_shot.history import NOISES

    settings = {**common.given(options, "shots", "weights", "basis", "seed"), "rounds": max(options.rounds or [1000])}
    histories, rows = [], [["decoder", "noise", "p = q", "rounds", "mean at the end", "heaviest seen"]]
    with common.Progress(options.quiet) as progress:
        for decoder in _decoders(codes[0], options):
            for noise in options.noise or NOISES:
                for p in options.p or (0.0003, 0.01, 0.04):
                    progress(f"history of {decoder}, {noise} noise, p = {p:g}")
                    h = qt.residual_history(codes[0], decoder, p=p, noise=noise, **settings)
                    histories.append((p, h))
                    rows.append(
                        [
                            h.decoder,
                            noise,
                            f"{p:g}",
                            str(h.rounds[-1]),
                            f"{h.residuals[-1].mean():.2f}",
                            str(h.residuals.max()),
                        ]
                    )
    text = f"Residual {weight_label([history.exact_share for _, history in histories])}\n{align(rows)}"
    data = [{"p": p, **vars(history)} for p, history in histories]
    return text, data, {"history": plot_histories(codes[0].name, histories)}


def _sustain(codes: list["qt.Code"], options: argparse.Namespace) -> Outcome:
    import sinter

    from qtanner_sinter.studies.single_shot.figures import crossings_by_rounds, plot_sustained

    if len({code.n for code in codes}) < max(len(codes), 2) or not options.p:
        raise InputError("sustain needs two or more --codes of different sizes, and --p values around the threshold.")
    settings = common.given(options, "p", "basis", "decoders", "max_shots", "max_errors")
    study = qt.Study(
        codes=codes, rounds=options.rounds or (2, 8, 32), noise=options.noise or "phenomenological", **settings
    )
    stats = collect.collect_and_print(study, str(Path(options.out, "sustain.csv")), options)
    lines, data, figures = [], [], {}
    for (decoder, noise), group in sinter.group_by(stats, key=lambda s: (s.decoder, s.json_metadata["noise"])).items():
        for rounds, crossing in crossings_by_rounds(group).items():
            lines.append(f"Crossing point of {decoder}, {noise}, {rounds} rounds: {crossing or 'the data has none'}")
            data.append({"decoder": decoder, "noise": noise, "rounds": rounds, "crossing": crossing})
        figures[f"sustain-{decoder}-{noise}".replace(":", "+")] = plot_sustained(group)
    return "\n".join(lines), data, figures


_MEASURES = {
    "response": _response,
    "iterations": _iterations,
    "theorems": _theorems,
    "history": _history,
    "sustain": _sustain,
}
