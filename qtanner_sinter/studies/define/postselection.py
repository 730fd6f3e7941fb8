"""Which detectors discard a shot when they fire."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash

FOURTH = "--postselect_detectors_with_non_zero_4th_coord"
_ASKING_TAG = re.compile(r"DETECTOR\[([^\]]*(?:post.?sel|discard|reject)[^\]]*)\]", re.IGNORECASE)
_FOURTH_COORDINATE = re.compile(r"DETECTOR(?:\[[^\]]*\])?\((?:[^,)]*, ){3}([^,)]*)")


class Postselection(NamedTuple):
    tag: str | None = None
    by_fourth_coordinate: bool = False
    mask: Any = None

    @property
    def is_given(self) -> bool:
        return self.tag is not None or self.by_fourth_coordinate or self.mask is not None

    def detectors_of(self, circuit: stim.Circuit) -> np.ndarray:
        """A Boolean for each detector: whether any of the three chooses it."""
        chosen = np.zeros(circuit.num_detectors, bool)
        if self.tag is not None:
            chosen |= np.fromiter((tag == self.tag for tag in _tags(circuit)), bool, len(chosen))
        if self.by_fourth_coordinate:
            chosen[[index for index, point in circuit.get_detector_coordinates().items() if any(point[3:4])]] = True
        if self.mask is not None:
            chosen |= _unpacked(np.asarray(self.mask), len(chosen))
        return chosen

    def label(self, chosen: np.ndarray) -> str:
        """For a row's metadata."""
        mask = None if self.mask is None else f"mask-{short_hash(chosen.tolist())}"
        return "+".join(filter(None, (self.tag, "4th-coordinate" * self.by_fourth_coordinate, mask))) or "untagged"


def _tags(circuit: stim.Circuit) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from list(_tags(item.body_copy())) * item.repeat_count
        elif item.name == "DETECTOR":
            yield item.tag


def _unpacked(mask: np.ndarray, count: int) -> np.ndarray:
    if mask.dtype == bool and mask.shape == (count,):
        return mask
    if mask.dtype == np.uint8 and mask.shape == ((count + 7) // 8,):
        return np.unpackbits(mask, count=count, bitorder="little").astype(bool)
    raise InputError(
        f"postselection_mask must hold a Boolean for each of the {count} detectors, or those bits packed into "
        f"{(count + 7) // 8} uint8 as in Sinter. It has shape {mask.shape} and type {mask.dtype}."
    )


def warn_if_asked_for(circuit: stim.Circuit) -> None:
    """Three or more values of the fourth coordinate are colours, as Chromobius has them."""
    text = str(circuit)
    if tag := _ASKING_TAG.search(text):
        sign, flag = f"detectors tagged {tag[1]!r}", f"--postselect-tag {tag[1]!r}"
    elif 0 < len(set(_FOURTH_COORDINATE.findall(text)) - {"0"}) < 3:
        sign, flag = "detectors whose fourth coordinate is not 0", FOURTH
    else:
        return
    warnings.warn(
        f"A circuit has {sign}, but no shot is discarded. If they ask for post-selection, run collect with {flag}.",
        stacklevel=3,
    )
