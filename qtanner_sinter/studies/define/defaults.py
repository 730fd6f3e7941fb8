"""What a study runs where its user names no decoder, no basis or no number of rounds."""

import dataclasses
import functools

import stim

from qtanner_sinter.circuits.noise.choice import Noise, resolved
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.noise.models import NoiseModel, read_noise, tidy_noise
from qtanner_sinter.circuits.passes.loss import with_loss_flags
from qtanner_sinter.decoders.paper.decoders import PaperDecoder
from qtanner_sinter.decoders.soft import FullDecoder, PerRoundDecoder, SingleShotDecoder, WindowDecoder
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.define.circuit_functions import CircuitFunction
from qtanner_sinter.studies.define.memories import Memory
from qtanner_sinter.studies.define.named_decoders import NamedDecoder, named
from qtanner_sinter.studies.define.program_runs import ProgramRun
from qtanner_sinter.studies.experiment import Experiment

Subject = Memory | ProgramRun | CircuitFunction
ROUNDS = int(Experiment.rounds[0])
MOST_WHOLE_ROUNDS = 100  # Longer runs are slow to decode at once.
PROBE_ROUNDS, PROBE_P = 4, 1e-3
MOST_PROBED_QUBITS = 600  # A larger Tanner code has no doubt to settle, and its probe would be slow.


def treats_bases_unlike(noise: Noise) -> bool:
    chosen = resolved(noise)
    if isinstance(chosen, Device):
        return True
    return (chosen.bias if isinstance(chosen, NoiseModel) else read_noise(chosen, PROBE_P)[1].get("bias", 1)) != 1


def model_of(noise: object) -> str:
    """Its name without its options, or nothing for a device."""
    return tidy_noise(noise).partition(":")[0] if isinstance(noise, str) else ""


def rounds_for(noise: object) -> int:
    return 1 if model_of(noise) == "code-capacity" else ROUNDS


def keeps_endless_memory(one: NamedDecoder) -> bool:
    """A decoder that discards shots would keep none, and a map of the detectors' rounds fits one length."""
    is_tied = any(getattr(one.decoder, name, None) is not None for name in ("min_confidence", "detector_rounds"))
    return isinstance(one.decoder, (PerRoundDecoder, PaperDecoder)) and not is_tied


def decoder_for_circuit(circuit: stim.Circuit, rounds: float) -> NamedDecoder:
    return _decoder(SingleShotDecoder().suits(detector_error_model(with_loss_flags(circuit))), rounds)


def decoder_for(subject: Subject, rounds: float) -> NamedDecoder:
    """From a short run under a standard noise, so that every point of a sweep gets the same one."""
    if isinstance(subject, CircuitFunction):
        return decoder_for_circuit(subject.probe, rounds)
    if isinstance(subject, ProgramRun) and subject.program.census.surgeries:
        return _decoder(False, rounds)
    memory = subject.block if isinstance(subject, ProgramRun) else subject
    noise = "phenomenological" if model_of(memory.noise) in ("phenomenological", "code-capacity") else "uniform"
    return _decoder(_suits_single_shot(dataclasses.replace(memory, noise=noise, p=PROBE_P, q=None, basis="Z")), rounds)


@functools.lru_cache(maxsize=64)
def _suits_single_shot(memory: Memory) -> bool:
    if memory.code.structure and memory.code.n > MOST_PROBED_QUBITS:
        return True
    return SingleShotDecoder().suits(detector_error_model(memory.experiment(PROBE_ROUNDS, "observables").circuit))


def _decoder(is_single_shot: bool, rounds: float) -> NamedDecoder:
    return named(
        SingleShotDecoder() if is_single_shot else WindowDecoder() if rounds > MOST_WHOLE_ROUNDS else FullDecoder()
    )
