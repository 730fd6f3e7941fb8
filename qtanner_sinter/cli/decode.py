"""Predict observable flips from a file of detection events, as `pymatching predict` does."""

import argparse
from pathlib import Path
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli.common import refuse_overwriting

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dem", required=True, metavar="FILE")
    parser.add_argument("--in", dest="source", metavar="FILE", help="(default: standard input)")
    parser.add_argument("--in_format", "--in-format", choices=FORMATS, help="(default: b8)")
    parser.add_argument("--in_includes_appended_observables", action="store_true", help="they are ignored")
    parser.add_argument("--out", metavar="FILE", help="(default: standard output)")
    parser.add_argument("--out_format", "--out-format", choices=FORMATS, default="01", help="(default: 01)")
    parser.add_argument("--decoder", default="qtanner-full", help="with options as in collect (default: qtanner-full)")
    parser.add_argument(
        "--detector_rounds", "--detector-rounds", metavar="FILE", help="each detector's round, in order"
    )
    parser.add_argument("--unconverged_out", "--unconverged-out", metavar="FILE", help="list those shots, from 0")
    parser.add_argument("--confidence_out", "--confidence-out", metavar="FILE", help="each shot's, one a line")
    parser.add_argument("--explain_out", "--explain-out", metavar="FILE", help="each shot's blamed errors, by index")
    parser.add_argument("--circuit", metavar="FILE", help="the DEM's, so that --explain_out gives places in it")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.basics.writing import refuse_collected, write_file
    from qtanner_sinter.decoders import shot_files
    from qtanner_sinter.decoders.registry import decoder_from_spec, with_rounds_from

    outs = [out for out in (options.out, options.unconverged_out, options.confidence_out, options.explain_out) if out]
    for out in outs:
        refuse_overwriting(out, options.dem, options.source, options.detector_rounds, options.circuit)
        refuse_collected(out)
    if len({Path(out).resolve() for out in outs}) < len(outs):
        raise InputError("--out, --unconverged_out, --confidence_out and --explain_out must be different files.")
    if options.circuit and not options.explain_out:
        raise InputError("--circuit serves only --explain_out. Add that, or leave --circuit out.")
    decoder, dem = decoder_from_spec(options.decoder)[1], shot_files.read_dem(options.dem)
    if getattr(decoder, "min_confidence", None) is not None:
        raise InputError("decode discards no shot, so it has no use for min_confidence. Use --confidence_out.")
    if options.detector_rounds:
        (decoder,) = with_rounds_from(options.detector_rounds, [decoder])
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    events = shot_files.read_events(options.source, options.in_format, dem, options.in_includes_appended_observables)
    predictions, converged, *confidence = compiled.decode_batch(
        events, bit_packed=True, return_converged=True, return_confidence=bool(options.confidence_out)
    )
    if options.explain_out:
        write_file(options.explain_out, _explanations(compiled, events, options.circuit))
    shot_files.write_predictions(options.out, options.out_format, predictions, dem.num_observables)
    if options.unconverged_out:
        write_file(options.unconverged_out, "".join(f"{shot}\n" for shot in (~converged).nonzero()[0]))
    if options.confidence_out:
        write_file(options.confidence_out, "".join(f"{value:.6g}\n" for value in confidence[0]))


def _explanations(compiled: Any, events: Any, path: str | None) -> str:
    import numpy as np

    from qtanner_sinter.studies.define.circuit_files import read_circuit

    circuit, texts = read_circuit(path) if path else None, []
    for number, packed in enumerate(events):
        shot = np.unpackbits(packed, count=compiled.num_detectors, bitorder="little")
        blamed = [str(fault) for fault in compiled.explain(shot, circuit=circuit)]
        texts.append("\n".join([f"# shot {number}", *blamed]) if path else " ".join(blamed))
    return "".join(f"{text}\n" for text in texts)
