"""Export the circuits of memories and programs for Stim, as OpenQASM, for Crumble or as diagrams."""

import argparse
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.writing import write_file
from qtanner_sinter.circuits.export.formats import SUFFIXES, format_for, is_picture
from qtanner_sinter.cli import common
from qtanner_sinter.cli.parsing import names, warn_ignored
from qtanner_sinter.studies.experiment import OPTIONS

PICTURED_ROUNDS = 2
LOSS_NOTE = (
    "This noise loses qubits, which Stim cannot sample. Use `qtanner collect --circuits FILE`, or give "
    "`sinter collect` --custom_decoders_module_function qtanner_sinter:sinter_samplers."
)


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_code_options(parser, many=True)
    parser.add_argument(
        "--circuits", "--circuit", nargs="+", metavar="FILE", help="noiseless .stim files, for --add-noise"
    )
    common.add_experiment_options(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--out", metavar="FILE", help="for one circuit (default: standard output)")
    where.add_argument("--out-dir", metavar="DIR", help="for every combination, under key=value names")
    parser.add_argument("--dem", action="store_true", help="also write each detector error model, as .dem")
    parser.add_argument(
        "--format",
        choices=SUFFIXES,
        metavar="FORMAT",
        help=f"{', '.join(SUFFIXES)} (default: by the suffix .qasm, .html, .svg or .gltf, or else stim). All but "
        f"stim are noiseless unless noise is given, and a picture has {PICTURED_ROUNDS} rounds",
    )
    parser.add_argument("--ticks", "--tick", type=_ticks, metavar="A[:B]", help="a slice's panels: A, or A up to B - 1")
    parser.add_argument(
        "--show",
        nargs="+",
        type=names,
        metavar="NAME",
        help="in a detector slice, like D40 L0 (default: all detectors)",
    )
    parser.add_argument(
        "--coordinates",
        action="store_true",
        help="give a program's qubits the coordinates of its picture, as a memory's have",
    )


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.circuits.drawing.layout import with_layout
    from qtanner_sinter.circuits.export.saving import circuit_text
    from qtanner_sinter.circuits.loss.tags import has_flags
    from qtanner_sinter.dem.error_model import detector_error_model
    from qtanner_sinter.studies.define.study import Study

    if options.circuits and not options.add_noise:
        raise InputError("Given circuits would be written as they are. Give --add-noise, with --noise or --p.")
    codes, settings = common.codes_from(options), common.given(options, *OPTIONS, "circuits")
    form = _format(options)
    study = Study(codes=codes, **(_defaults(options, form) if codes else {}) | settings)
    if "sustained" in study.rounds:
        raise InputError("A circuit needs a number of rounds. 'sustained' goes with collect.")
    common.say_distances(study, sys.stderr)
    experiments = list(study.experiments())
    if form == "stim" and any(has_flags(circuit) for circuit, _ in experiments):
        print(LOSS_NOTE, file=sys.stderr)
    placed = {(code.name, code.n, code.k): code for code in codes if options.coordinates or is_picture(form)}

    def text_of(circuit: Any, metadata: dict[str, Any]) -> str:
        code = placed.get((metadata.get("code", ""), metadata.get("n", 0), metadata.get("k", 0)))
        return circuit_text(with_layout(circuit, code) if code else circuit, form, options.ticks, options.show or ())

    if options.out_dir:
        stems = (_file_stem(metadata, study.program_files) for _, metadata in experiments)
        paths = [Path(options.out_dir, stem + SUFFIXES[form]) for stem in stems]
        if len(set(paths)) < len(paths):
            raise InputError("Two of these circuits would get one file name. Give each code its own name, once.")
    elif len(experiments) > 1:
        raise InputError(f"These options make {len(experiments)} circuits. Use --out-dir.")
    elif options.dem and Path(options.out or "-.dem").suffix == ".dem":
        raise InputError("--dem writes beside the circuit, so it needs --out NAME.stim or --out-dir.")
    elif not options.out:
        print(text_of(*experiments[0]), end="")
        return
    else:
        paths = [Path(options.out)]
    files = [*common.code_names(options), *(options.program or ()), *(options.circuits or ()), *(options.noise or ())]
    for path in paths:
        common.refuse_overwriting(str(path), options.hx, options.hz, *files)
    for path, (circuit, metadata) in zip(paths, experiments, strict=True):
        write_file(path, text_of(circuit, metadata))
        if options.dem:
            write_file(path.with_suffix(".dem"), f"{detector_error_model(circuit)}\n")
        if options.out_dir:
            print(path)


def _format(options: argparse.Namespace) -> str:
    form = format_for(options.out, options.format)
    if not options.format and Path(options.out or "").suffix.lower() in (".png", ".pdf"):
        warnings.warn(f"{options.out} gets Stim's text. For a picture, write .svg, or use qtanner draw.", stacklevel=1)
    if form != "stim" or not (common.code_names(options) or options.hx):
        warn_ignored(options, "it is for the Stim text of a code's circuit", "coordinates")
    return form


def _defaults(options: argparse.Namespace, form: str) -> dict[str, Any]:
    defaults: dict[str, Any] = {"detectors": "both"}
    if form != "stim" and not (options.p or options.q or options.dem):
        defaults["noise"] = "none"
    if is_picture(form) and not options.program:
        defaults["rounds"] = PICTURED_ROUNDS
    return defaults


def _ticks(text: str) -> range:
    if not (match := re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", text)):
        raise argparse.ArgumentTypeError(f"Give a tick like 3, or a range like 3:8, not {text!r}.")
    return range(int(match[1]), int(match[2] or int(match[1]) + 1))


def _file_stem(metadata: dict[str, Any], program_files: dict[str, str]) -> str:
    """Sinter splits names at commas and equals signs, so values must hold neither."""
    from qtanner_sinter.studies.analyse.labels import USUAL

    safe = str.maketrans({",": "+", "=": "_", ":": "+", "/": "_", "\\": "_", "*": "", " ": "_"})
    usual = {**USUAL, "detectors": "both"}
    shown = {key: value for key, value in metadata.items() if (key, value) not in usual.items()}
    if name := program_files.get(metadata.get("program_id", "")):
        shown["program"] = Path(name).stem
    return ",".join(f"{key}={str(value).translate(safe)}" for key, value in shown.items())
