"""A study's decoders, each with a name and metadata that only its options share."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.codes.code import Code
from qtanner_sinter.decoders.registry import CLASSES, PEERS, decoder_from_spec, detectors_for, name_of
from qtanner_sinter.decoders.soft import FullDecoder


class NamedDecoder(NamedTuple):
    name: str
    decoder: sinter.Decoder
    metadata: Mapping[str, Any]

    @property
    def needs_both_sectors(self) -> bool:
        return getattr(self.decoder, "sectors", None) in ("all", "correlated")

    def detectors_for(self, code: Code, basis: str) -> str:
        return detectors_for(self.decoder, code, basis)


def named(choice: Any, custom: Mapping[str, sinter.Decoder] | None = None) -> NamedDecoder:
    """From a name, which may be one of the `custom` ones, or from a decoder."""
    if not isinstance(choice, str):
        return _from_object(None, choice)
    if custom and choice in custom:
        return _from_object(choice, custom[choice])
    if (name := choice.lower()) in sinter.BUILT_IN_DECODERS:
        return NamedDecoder(name, sinter.BUILT_IN_DECODERS[name], {})
    return _from_object(*decoder_from_spec(choice, [*(custom or ()), *sinter.BUILT_IN_DECODERS], CLASSES | PEERS))


def all_named(choices: Iterable[Any], custom: Mapping[str, sinter.Decoder] | None) -> list[NamedDecoder]:
    """Without repeats. A mapping among the choices gives its decoders their names."""
    found: dict[str, NamedDecoder] = {}
    for choice in choices:
        for one in [named(name, choice) for name in choice] if isinstance(choice, Mapping) else [named(choice, custom)]:
            if found.setdefault(one.name, one).metadata != one.metadata:
                raise InputError(f"Two different decoders have the name {one.name!r}. Give each its own.")
    return list(found.values())


def _from_object(name: str | None, decoder: Any) -> NamedDecoder:
    decodes = hasattr(decoder, "compile_decoder_for_dem") or hasattr(decoder, "decode_via_files")
    if isinstance(decoder, type) or not decodes:
        kind = f"the class {decoder.__name__}: add ()" if isinstance(decoder, type) else type(decoder).__name__
        raise InputError(f"A decoder must be a name or a sinter.Decoder, not {kind}.")
    metadata = {"revision": decoder.revision} if hasattr(decoder, "revision") else {}
    if type(decoder) in (CLASSES | PEERS).values() and name in (None, name_of(decoder)):
        return NamedDecoder(name_of(decoder), decoder, metadata)
    options = short_hash(decoder)
    return NamedDecoder(name or f"{type(decoder).__name__}-{options}", decoder, metadata | {"decoder_id": options})


def refuse_whole_history(decoders: Iterable[NamedDecoder]) -> None:
    for one in decoders:
        if isinstance(one.decoder, FullDecoder):
            raise InputError(
                f"{re.sub(':.*', '', one.name)} waits for the last round, so it cannot keep an endless memory. For a "
                "sustained rate, use a per-round decoder such as qtanner-window."
            )
