"""Circuits that a study is given, and what their names say of them."""

import contextlib
import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.basics.text import split_outside_brackets
from qtanner_sinter.circuits.annotation import PREFIX
from qtanner_sinter.circuits.files import read_circuit

_USED_OBSERVABLE = re.compile(r"^ *OBSERVABLE_INCLUDE(?:\[[^\]]*\])?\((\d+)\) \S", re.MULTILINE)


class Described(NamedTuple):
    """A circuit, with the metadata that goes into its rows."""

    circuit: stim.Circuit
    metadata: dict[str, Any]


def given_circuits(source: Any) -> Iterator[Described]:
    """From a path, a circuit, or a mapping from names to circuits."""
    if isinstance(source, Described):
        yield source
    elif isinstance(source, Mapping):
        yield from (described(circuit, str(name)) for name, circuit in source.items())
    elif isinstance(source, (str, os.PathLike)):
        name = Path(source).name
        yield described(read_circuit(source), re.sub(r"\.[A-Za-z]\w*$", "", name))
    else:
        yield described(source, None)


def described(circuit: Any, name: str | None) -> Described:
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"A circuit must be a stim.Circuit or the path of a .stim file, not {type(circuit).__name__}.")
    text = str(circuit)
    refuse_huge(text, name or "The circuit")
    k = len(set(_USED_OBSERVABLE.findall(text)))
    if not k:
        raise InputError(f"{name or 'The circuit'} has no observable, so no shot can fail. Add OBSERVABLE_INCLUDE.")
    metadata: dict[str, Any] = {"k": k}
    if PREFIX in text and circuit.num_detectors:
        (point,) = circuit.get_detector_coordinates(only=[circuit.num_detectors - 1]).values()
        metadata |= {"rounds": int(point[-1])} if len(point) in (2, 3) else {}
    metadata |= metadata_in(name or f"circuit-{short_hash(text)}")
    if metadata["k"] != k:
        warnings.warn(
            f"The name {name} says k={metadata['k']}, but the circuit uses {k} observable{'s' * (k > 1)}. Its rates "
            f"are for k={k}.",
            stacklevel=2,
        )
    return Described(circuit, metadata | {"k": k})


def metadata_in(name: str) -> dict[str, Any]:
    """As Sinter reads `d=5,p=0.001`. Commas inside brackets stay, and terms with no key name the circuit."""
    terms = [term.partition("=") for term in split_outside_brackets(name, ",")]
    metadata = {key: _value(text) for key, equals, text in terms if equals}
    if bare := ",".join(key for key, equals, _ in terms if not equals):
        metadata = {"circuit": bare} | metadata
    return metadata


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            if math.isfinite(kind(text)):
                return kind(text)
    return text
