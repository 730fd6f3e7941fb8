"""Each measure of the paper's single-shot claims, as a table, numbers and figures."""

import dataclasses
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.basics.text import align
from qtanner_sinter.basics.writing import write_file
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.analyse.rates import SUSTAINED
from qtanner_sinter.studies.define.study import Study
from qtanner_sinter.studies.show.figure_files import save_figure
from qtanner_sinter.studies.single_shot.figures import (
    crossings_by_rounds,
    plot_histories,
    plot_iterations,
    plot_responses,
    plot_sustained,
    weight_label,
)
from qtanner_sinter.studies.single_shot.guarantees import theorem_constants
from qtanner_sinter.studies.single_shot.history import NOISES, residual_history
from qtanner_sinter.studies.single_shot.response import Response, residual_response

PAPER_DECODERS = ["qtanner-parallel", "qtanner-sequential"]
Outcome = tuple[str, Any, dict[str, Figure]]  # What to print, to save as JSON, and to draw.


@dataclasses.dataclass(frozen=True)
class Request:
    codes: list[Code]
    out: Path
    settings: Mapping[str, Any]  # Only those that the user set.
    progress: Callable[[str], None]
    collect: Callable[[Study, Path], list[sinter.TaskStats]]

    @property
    def code(self) -> Code:
        return self.codes[0]

    def given(self, *names: str) -> dict[str, Any]:
        return {name: self.settings[name] for name in names if name in self.settings}


def measure_and_save(request: Request, chosen: Sequence[str] | None) -> Iterator[str]:
    """Save each measure's numbers and figures, and yield its table."""
    measures = chosen or ["response", "iterations", "theorems", "history"]
    if not request.codes or (len(request.codes) > 1 and measures != ["sustain"]):
        raise InputError("Name one code with --code, or a family with --codes and --measure sustain.")
    if not chosen and request.code.structure is None:
        measures = ["response", "history"]
    request.out.mkdir(parents=True, exist_ok=True)
    for measure in measures:
        text, data, figures = _MEASURES[measure](request)
        names = [code.name for code in request.codes]
        record = {"format": 1, "codes": names, "basis": request.settings["basis"], measure: data}
        write_file(request.out / f"{measure}.json", json.dumps(record, default=_plain) + "\n", keep_old=True)
        for name, figure in figures.items():
            save_figure(figure, request.out / f"{name}.png")
        yield text


def _plain(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else value.tolist()


def _decoders(request: Request) -> list[str]:
    return request.settings.get("decoders") or [
        "qtanner-single-shot",
        "qtanner-window",
        *([*PAPER_DECODERS, "qtanner-potential"] if request.code.structure or request.code.product_of else ()),
    ]


def _respond(request: Request, decoder: str, **fixed: Any) -> Response:
    settings = request.given("data_weights", "syndrome_weights", "samples", "basis", "seed")
    request.progress(f"response of {decoder}")
    return residual_response(request.code, decoder, **{**settings, **fixed})


def _fit_table(responses: list[Response]) -> str:
    rows = [["decoder", "alpha (fit)", "beta (fit)", "alpha (all samples)", "beta (all samples)", "exact weights"]]
    for r in responses:
        rows.append(
            [r.decoder, *(f"{x:.3f}" for x in (r.mean_alpha, r.mean_beta, r.alpha, r.beta)), f"{r.exact_share:.1%}"]
        )
    return f"{align(rows)}\nbeta is per wrong check, |D|. Reduced weights that are not exact are upper bounds."


def _response(request: Request) -> Outcome:
    responses = [_respond(request, decoder) for decoder in _decoders(request)]
    return _fit_table(responses), responses, {"response": plot_responses(request.code.name, responses)}


def _iterations(request: Request) -> Outcome:
    responses = {
        k: _respond(request, f"qtanner-parallel:iterations={k}", syndrome_weights=[0]) for k in (1, 2, 3, 4, 6)
    }
    rows = [["iterations", "alpha (fit)", "alpha (all samples)"]]
    rows += [[str(k), f"{response.mean_alpha:.3f}", f"{response.alpha:.3f}"] for k, response in responses.items()]
    return (
        f"qtanner-parallel, |D| = 0\n{align(rows)}",
        responses,
        {"iterations": plot_iterations(request.code.name, responses)},
    )


def _theorems(request: Request) -> Outcome:
    constants = theorem_constants(request.code)
    parallel, sequential = (_respond(request, decoder, per="vertex") for decoder in PAPER_DECODERS)
    rows = [
        ["", "theorem", "measured, over all samples"],
        ["parallel alpha (2 iterations)", f"{constants.parallel_alpha:.3g}", f"{parallel.alpha:.3g}"],
        ["parallel beta, per vertex", f"{constants.parallel_beta:.3g}", f"{parallel.beta:.3g}"],
        ["sequential alpha", "0", f"{sequential.alpha:.3g}"],
        ["sequential beta, per vertex", f"{constants.sequential_beta:.3g}", f"{sequential.beta:.3g}"],
        ["for |e|_R up to", f"{constants.guaranteed_data_weight:.2g}", str(max(parallel.data_weights))],
        ["for |D|_V up to", f"{constants.guaranteed_syndrome_weight:.2g}", str(max(parallel.syndrome_weights))],
    ]
    lines = [
        align(rows),
        "Both columns count syndrome errors as the theorems do: |D|_V is the number of vertices with a wrong check.",
        f"A = {constants.a:.3g}, B = {constants.b:.3g}, C = {constants.c:.3g}, at delta = {constants.delta} and kappa "
        f"{'=' if constants.kappa_is_exact else '<='} {constants.kappa:.3g}.",
    ]
    if constants.vacuous:
        lines.append("The theorems are vacuous for this code: they do not cover even one error.")
    return "\n".join(lines), constants, {}


def _history(request: Request) -> Outcome:
    lengths = request.settings.get("rounds", ())
    if any(isinstance(length, str) for length in lengths):
        raise InputError("history needs a number of rounds. 'sustained' and 'd' go with --measure sustain.")
    if len(set(lengths)) > 1:
        warnings.warn(
            f"history makes one run, of {max(lengths)} rounds, which passes through the others.", stacklevel=1
        )
    if "weights" in request.settings and "adversarial" not in (request.settings.get("noise") or NOISES):
        warnings.warn("--weights is ignored: only adversarial noise takes it.", stacklevel=1)
    settings = {
        **request.given("shots", "weights", "basis", "seed"),
        "rounds": max(request.settings.get("rounds") or [1000]),
    }
    histories, rows = [], [["decoder", "noise", "p = q", "rounds", "mean at the end", "heaviest seen"]]
    for decoder in _decoders(request):
        for noise in request.settings.get("noise") or NOISES:
            for p in request.settings.get("p") or (0.0003, 0.01, 0.04):
                request.progress(f"history of {decoder}, {noise} noise, p = {p:g}")
                h = residual_history(request.code, decoder, p=p, noise=noise, **settings)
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
    return text, data, {"history": plot_histories(request.code.name, histories)}


def _sustain(request: Request) -> Outcome:
    if len({code.n for code in request.codes}) < max(len(request.codes), 2) or not request.settings.get("p"):
        raise InputError("sustain needs two or more --codes of different sizes, and --p values around the threshold.")
    settings = request.given("p", "basis", "decoders", "max_shots", "max_errors", "extraction")
    study = Study(
        codes=request.codes,
        rounds=request.settings.get("rounds") or (2, 8, 32, SUSTAINED),
        noise=request.settings.get("noise") or "phenomenological",
        **settings,
    )
    stats = request.collect(study, request.out / "sustain.csv")
    lines, data, figures = [], [], {}
    for (decoder, noise), group in sinter.group_by(stats, key=lambda s: (s.decoder, s.json_metadata["noise"])).items():
        for rounds, crossing in crossings_by_rounds(group).items():
            length = rounds if rounds == SUSTAINED else f"{rounds} rounds"
            lines.append(f"Crossing point of {decoder}, {noise}, {length}: {crossing or 'the data has none'}")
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
