"""What a `noise` argument stands for: a model's channels, or a device."""

import os
from typing import Any, TypeAlias

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.noise.devices.device import SHIPPED, Device, scaled
from qtanner_sinter.circuits.noise.models import MODELS, Channels, NoiseModel, channels_for, tidy_noise

Noise: TypeAlias = PathLike | NoiseModel | Device


def resolved(noise: Any) -> str | NoiseModel | Device:
    """A device for its name or its file, and a model's name in its usual spelling."""
    if isinstance(noise, (NoiseModel, Device)):
        return noise
    if isinstance(noise, os.PathLike):
        return Device.from_file(noise)
    tidy = tidy_noise(noise)
    if tidy.partition(":")[0] in MODELS:
        return tidy
    if tidy in SHIPPED:
        return Device.from_file(tidy)
    if isinstance(noise, str) and (tidy.endswith(".toml") or os.path.isfile(noise)):
        return Device.from_file(noise)
    error = unknown("noise model", tidy.partition(":")[0], [*MODELS, *SHIPPED])
    raise InputError(f"{error} Or give a device's .toml file.")


def noise_for(noise: Noise, p: float | None, q: float | None) -> Channels | Device:
    chosen = resolved(noise)
    if not isinstance(chosen, Device):
        return channels_for(chosen, p, q)
    if q is not None:
        raise InputError("q, the syndrome error probability, belongs to the phenomenological model only.")
    return scaled(chosen, p)
