"""The decoders by name."""

import dataclasses
import json
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sinter

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.basics.text import PathLike, check_keys, read_text
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.matrix_text import data_lines
from qtanner_sinter.decoders.paper.decoders import HybridDecoder, ParallelDecoder, PotentialDecoder, SequentialDecoder
from qtanner_sinter.decoders.peers import BpLsdDecoder, BpOsdDecoder, RelayDecoder, TesseractDecoder
from qtanner_sinter.decoders.soft import (
    CorrelatedDecoder,
    FullDecoder,
    SingleShotDecoder,
    TwoShotDecoder,
    WindowDecoder,
)
from qtanner_sinter.dem.sectors import TINY_CHECKS

DEFAULT = "qtanner-single-shot"
CLASSES: dict[str, type] = {
    DEFAULT: SingleShotDecoder,
    "qtanner-window": WindowDecoder,
    "qtanner-full": FullDecoder,
    "qtanner-parallel": ParallelDecoder,
    "qtanner-sequential": SequentialDecoder,
    "qtanner-two-shot": TwoShotDecoder,
    "qtanner-hybrid": HybridDecoder,
    "qtanner-correlated": CorrelatedDecoder,
    "qtanner-potential": PotentialDecoder,
}
PEERS: dict[str, type] = {
    "bposd": BpOsdDecoder,
    "bplsd": BpLsdDecoder,
    "relay": RelayDecoder,
    "tesseract": TesseractDecoder,
}


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Every decoder with its default options, for `custom_decoders` or `--custom_decoders_module_function`.

    >>> import qtanner_sinter as qt
    >>> qt.sinter_decoders()["qtanner-window"].commit
    1
    """
    return {name: kind() for name, kind in CLASSES.items()}


def decoder_from_spec(
    spec: str, others: Iterable[str] = (), known: Mapping[str, type] = CLASSES
) -> tuple[str, sinter.Decoder]:
    """From `qtanner-window:window=5,commit=2`: the decoder, and a name that only those options share.

    Sinter's task ids cover a decoder's name and not its options, so the options must be in the name. `others` are
    more names to suggest.
    """
    typed, _, text = str(spec).partition(":")
    name = "qtanner-" + typed.strip().lower().replace("_", "-").removeprefix("qtanner-")
    name = name if name in known else re.sub("ldpc|[-_+ ]", "", typed.lower()).replace("relaybp", "relay")
    if name not in known:
        raise unknown("decoder", typed, [*known, *others])
    options = {}
    for pair in filter(None, text.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"Write a decoder's options as in qtanner-window:window=5,commit=2, not {spec!r}.")
        try:
            options[key.replace("-", "_")] = json.loads(value)
        except ValueError:
            options[key.replace("-", "_")] = value
    defaults = {field.name: field.default for field in dataclasses.fields(known[name])}
    check_keys(options, f"the options of {name}", defaults)
    decoder = known[name](**options)
    return name_of(decoder), decoder


def name_of(decoder: Any) -> str:
    """For one of ours: its name, with the options that are not the defaults."""
    name = next(name for name, kind in (CLASSES | PEERS).items() if type(decoder) is kind)
    options = {field.name: (getattr(decoder, field.name), field.default) for field in dataclasses.fields(decoder)}
    changed = ",".join(
        f"{key}={str(value) if np.isscalar(value) else short_hash(value)}"
        for key, (value, default) in sorted(options.items())
        if value is not default and not (np.isscalar(value) and value == default)
    )
    return f"{name}:{changed}" if changed else name


def detectors_for(decoder: Any, code: Code, basis: str) -> str:
    """As under Sinter, a decoder gets every detector, unless it is known to ignore the other sector."""
    if type(decoder) not in CLASSES.values() or getattr(decoder, "sectors", None) in ("all", "correlated"):
        return "both"
    is_surface_like = np.diff(code.checks(basis).tocsc().indptr).max(initial=0) <= 2
    is_tiny = code.hx.shape[0] + code.hz.shape[0] <= TINY_CHECKS
    may_use_both = isinstance(decoder, (WindowDecoder, FullDecoder)) and decoder.sectors == "auto"
    return "both" if (is_surface_like or is_tiny) and may_use_both else "observables"


def with_rounds_from(path: PathLike, decoders: list[Any]) -> list[Any]:
    """The file has a round for each detector in order, or on each line a detector and its round."""
    try:
        lines = [[float(word) for word in words] for _, words in data_lines(re.sub(r"\bD(?=\d)", "", read_text(path)))]
    except InputError as error:
        raise InputError(f"Cannot read the rounds in {path}: {error}") from None
    is_paired = all(len(line) == 2 for line in lines) and sorted(line[0] for line in lines) == [*range(len(lines))]
    rounds = tuple(line[1] for line in sorted(lines)) if is_paired else tuple(value for line in lines for value in line)
    if not any(hasattr(decoder, "detector_rounds") for decoder in decoders):
        warnings.warn(
            "The detectors' rounds are ignored: only single-shot, two-shot and window take them.", stacklevel=2
        )
    return [
        dataclasses.replace(decoder, detector_rounds=rounds) if hasattr(decoder, "detector_rounds") else decoder
        for decoder in decoders
    ]
