"""One setting of a sweep's noise: what rows say of it, and a given circuit under it."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.circuits.noise.choice import Noise
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.noise.models import NoiseModel, spec_of, uses_p
from qtanner_sinter.circuits.passes.finishing import add_noise
from qtanner_sinter.studies.define.circuit_files import Described

Point = tuple[str | Device, float | None, float | None]  # The noise, p and q.


def noise_points(noises: Sequence[Noise], ps: Sequence[float], qs: Sequence[float]) -> Iterator[Point]:
    for noise in noises:
        if isinstance(noise, NoiseModel):
            yield *spec_of(noise), None
        elif isinstance(noise, Device):
            yield from ((noise, p, None) for p in ps) if ps else [(noise, noise.two_qubit or None, None)]
        elif isinstance(noise, str):
            strengths = ps if ps and uses_p(noise) else [None]
            yield from itertools.product([noise], strengths, qs if qs and noise == "phenomenological" else [None])


def noise_metadata(noise: str | Device, p: float | None, q: float | None) -> dict[str, Any]:
    """A device's file is not named, since a row's id must not change with that."""
    metadata: dict[str, Any] = {"noise": noise}
    if isinstance(noise, Device):
        metadata = {"noise": noise.name or f"device-{noise.id}", "device_id": noise.id}
    return metadata | {key: float(value) for key, value in (("p", p), ("q", q)) if value is not None}


def uneven_loss_checks(noise: object) -> Iterator[str]:
    """A sustained rate is a slope between runs of 4, 8, 16 rounds and so on, which should hold checks in proportion."""
    if isinstance(noise, Device) and noise.loses_qubits and 4 % noise.loss_check_rounds:
        yield (
            f"Checks for loss come every {noise.loss_check_rounds} rounds, which does not divide every run's length. "
            "Trust a sustained rate only if its runs are many times longer than that, or check every 1, 2 or 4 rounds."
        )


def under_noise(given: Described, point: Point, stated: Mapping[str, Any]) -> Described:
    """What the noiseless circuit's name says of its noise no longer holds. `stated` are its lists of qubits."""
    own = {key: value for key, value in given.metadata.items() if key not in ("noise", "device_id", "p", "q")}
    try:
        circuit = add_noise(given.circuit, point[0], p=point[1], q=point[2], **stated)
        names = {name: short_hash(sorted(set(map(int, qubits)))) for name, qubits in stated.items()}
        return Described(circuit, own | noise_metadata(*point) | names)
    except InputError as error:
        raise InputError(f"{own['circuit']}: {error}" if "circuit" in own else str(error)) from None
