"""Export the circuits of memories and programs as .stim files."""

import argparse
import sys
from pathlib import Path
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.writing import write_file
from qtanner_sinter.cli import common


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_code_options(parser, many=True)
    parser.add_argument(
        "--circuits", "--circuit", nargs="+", metavar="FILE", help="noiseless .stim files, for --add-noise"
    )
    common.add_circuit_options(parser, detectors="both")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--out", metavar="FILE", help="for one circuit (default: standard output)")
    where.add_argument("--out-dir", metavar="DIR", help="for every combination, under key=value names")
    parser.add_argument("--dem", action="store_true", help="also write each detector error model, as .dem")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.dem.error_model import detector_error_model
    from qtanner_sinter.studies.define.study import Study

    if options.circuits and not options.add_noise:
        raise InputError("Given circuits would be written as they are. Give --add-noise, with --noise or --p.")
    codes, settings = common.codes_from(options), common.given(options, *common.CIRCUIT_OPTIONS, "circuits")
    if codes:
        settings.setdefault("detectors", "both")
    study = Study(codes=codes, **settings)
    if "sustained" in study.rounds:
        raise InputError("A circuit needs a number of rounds. 'sustained' goes with collect.")
    common.say_distances(study, sys.stderr)
    experiments = list(study.experiments())
    if options.out_dir:
        paths = [
            Path(options.out_dir, _file_name(metadata, study.program_files, not codes)) for _, metadata in experiments
        ]
        if len(set(paths)) < len(paths):
            raise InputError("Two of these circuits would get one file name. Give each code its own name, once.")
    elif len(experiments) > 1:
        raise InputError(f"These options make {len(experiments)} circuits. Use --out-dir.")
    elif options.dem and Path(options.out or "-.dem").suffix == ".dem":
        raise InputError("--dem writes beside the circuit, so it needs --out NAME.stim or --out-dir.")
    elif not options.out:
        print(experiments[0][0])
        return
    else:
        paths = [Path(options.out)]
    files = [*common.code_names(options), *(options.program or ()), *(options.circuits or ()), *(options.noise or ())]
    for path in paths:
        common.refuse_overwriting(str(path), options.hx, options.hz, *files)
    for path, (circuit, _) in zip(paths, experiments, strict=True):
        write_file(path, f"{circuit}\n")
        if options.dem:
            write_file(path.with_suffix(".dem"), f"{detector_error_model(circuit)}\n")
        if options.out_dir:
            print(path)


def _file_name(metadata: dict[str, Any], program_files: dict[str, str], is_given: bool) -> str:
    """Sinter splits names at commas and equals signs, so values must hold neither."""
    safe = str.maketrans({",": "+", "=": "_", ":": "+", "/": "_", "\\": "_", "*": "", " ": "_"})
    # A given circuit's detectors are its own.
    shown = {**metadata, "detectors": metadata.get("detectors", "both" if is_given else "observables")}
    if name := program_files.get(metadata.get("program_id", "")):
        shown["program"] = Path(name).stem
    return ",".join(f"{key}={str(value).translate(safe)}" for key, value in shown.items() if value != "both") + ".stim"
