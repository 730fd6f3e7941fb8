"""Stim circuits and Sinter decoders for quantum Tanner codes."""

import importlib
from typing import TYPE_CHECKING, Any

from qtanner_sinter.basics.version import __version__ as __version__

if TYPE_CHECKING:
    from qtanner_sinter.basics.errors import InputError
    from qtanner_sinter.circuits.drawing.plot import plot_code
    from qtanner_sinter.circuits.export.saving import save_circuit
    from qtanner_sinter.circuits.logical.physical import logical_circuit
    from qtanner_sinter.circuits.logical.surgery.circuit import surgery_circuit
    from qtanner_sinter.circuits.loss.sampler import LossSampler
    from qtanner_sinter.circuits.memory import memory_circuit
    from qtanner_sinter.circuits.noise.devices.device import Device
    from qtanner_sinter.circuits.noise.models import NoiseModel
    from qtanner_sinter.circuits.passes.finishing import add_noise
    from qtanner_sinter.circuits.schedules.optimise import optimise_schedule
    from qtanner_sinter.circuits.schedules.picture import plot_schedule
    from qtanner_sinter.codes.automorphisms.action import Automorphism
    from qtanner_sinter.codes.catalog import catalog_names
    from qtanner_sinter.codes.code import Code
    from qtanner_sinter.codes.distance import Distance, code_distance
    from qtanner_sinter.codes.matrix_files import read_matrix, save_matrices
    from qtanner_sinter.codes.recipe import build_code, load_code, save_code
    from qtanner_sinter.codes.recover import code_from_matrices
    from qtanner_sinter.codes.search import search_codes
    from qtanner_sinter.decoders.compiled import CompiledDecoder, Stream
    from qtanner_sinter.decoders.live.decoder import LiveDecoder
    from qtanner_sinter.decoders.matrix import MatrixDecoder
    from qtanner_sinter.decoders.paper.decoders import (
        HybridDecoder,
        ParallelDecoder,
        PotentialDecoder,
        SequentialDecoder,
    )
    from qtanner_sinter.decoders.paper.mismatch.algorithm import Decomposition
    from qtanner_sinter.decoders.registry import sinter_decoders
    from qtanner_sinter.decoders.soft import (
        CorrelatedDecoder,
        FullDecoder,
        SingleShotDecoder,
        TwoShotDecoder,
        WindowDecoder,
    )
    from qtanner_sinter.dem.distance import CircuitDistance, circuit_distance
    from qtanner_sinter.studies.analyse.comparisons import Comparison, compare_decoders
    from qtanner_sinter.studies.budget.result import ErrorBudget
    from qtanner_sinter.studies.budget.run import error_budget
    from qtanner_sinter.studies.define.study import Study
    from qtanner_sinter.studies.ranking.result import Ranking
    from qtanner_sinter.studies.ranking.run import rank_codes
    from qtanner_sinter.studies.rare.estimate import estimate_rate
    from qtanner_sinter.studies.rare.result import RateEstimate
    from qtanner_sinter.studies.run.collecting import collect
    from qtanner_sinter.studies.run.sinter_samplers import sinter_samplers
    from qtanner_sinter.studies.show.export import save_table
    from qtanner_sinter.studies.show.plots import plot_error_rates
    from qtanner_sinter.studies.single_shot.guarantees import theorem_constants
    from qtanner_sinter.studies.single_shot.history import residual_history
    from qtanner_sinter.studies.single_shot.response import residual_response
    from qtanner_sinter.studies.single_shot.search import search_single_shot_codes
    from qtanner_sinter.studies.sustained.fit import SustainedRate
    from qtanner_sinter.studies.sustained.rate import sustained_rate

# Modules load on first use, so that the command line starts at once.
_HOMES = {
    "dem.distance": ("CircuitDistance", "circuit_distance"),
    "circuits.drawing.plot": ("plot_code",),
    "circuits.export.saving": ("save_circuit",),
    "circuits.logical.physical": ("logical_circuit",),
    "circuits.logical.surgery.circuit": ("surgery_circuit",),
    "circuits.loss.sampler": ("LossSampler",),
    "circuits.memory": ("memory_circuit",),
    "circuits.noise.devices.device": ("Device",),
    "circuits.passes.finishing": ("add_noise",),
    "circuits.noise.models": ("NoiseModel",),
    "circuits.schedules.optimise": ("optimise_schedule",),
    "circuits.schedules.picture": ("plot_schedule",),
    "codes.automorphisms.action": ("Automorphism",),
    "codes.catalog": ("catalog_names",),
    "codes.code": ("Code",),
    "codes.distance": ("Distance", "code_distance"),
    "codes.matrix_files": ("read_matrix", "save_matrices"),
    "codes.recipe": ("build_code", "load_code", "save_code"),
    "codes.recover": ("code_from_matrices",),
    "codes.search": ("search_codes",),
    "decoders.compiled": ("CompiledDecoder", "Stream"),
    "decoders.live.decoder": ("LiveDecoder",),
    "decoders.matrix": ("MatrixDecoder",),
    "decoders.paper.mismatch.algorithm": ("Decomposition",),
    "decoders.paper.decoders": ("HybridDecoder", "ParallelDecoder", "PotentialDecoder", "SequentialDecoder"),
    "decoders.registry": ("sinter_decoders",),
    "decoders.soft": ("CorrelatedDecoder", "FullDecoder", "SingleShotDecoder", "TwoShotDecoder", "WindowDecoder"),
    "basics.errors": ("InputError",),
    "studies.analyse.comparisons": ("Comparison", "compare_decoders"),
    "studies.run.collecting": ("collect",),
    "studies.show.export": ("save_table",),
    "studies.show.plots": ("plot_error_rates",),
    "studies.ranking.result": ("Ranking",),
    "studies.ranking.run": ("rank_codes",),
    "studies.rare.estimate": ("estimate_rate",),
    "studies.rare.result": ("RateEstimate",),
    "studies.single_shot.guarantees": ("theorem_constants",),
    "studies.single_shot.history": ("residual_history",),
    "studies.single_shot.response": ("residual_response",),
    "studies.single_shot.search": ("search_single_shot_codes",),
    "studies.budget.result": ("ErrorBudget",),
    "studies.budget.run": ("error_budget",),
    "studies.run.sinter_samplers": ("sinter_samplers",),
    "studies.define.study": ("Study",),
    "studies.sustained.fit": ("SustainedRate",),
    "studies.sustained.rate": ("sustained_rate",),
}

__all__ = [
    "Automorphism",
    "CircuitDistance",
    "Code",
    "Comparison",
    "CompiledDecoder",
    "CorrelatedDecoder",
    "Decomposition",
    "Device",
    "Distance",
    "ErrorBudget",
    "FullDecoder",
    "HybridDecoder",
    "InputError",
    "LiveDecoder",
    "LossSampler",
    "MatrixDecoder",
    "NoiseModel",
    "ParallelDecoder",
    "PotentialDecoder",
    "Ranking",
    "RateEstimate",
    "SequentialDecoder",
    "SingleShotDecoder",
    "Stream",
    "Study",
    "SustainedRate",
    "TwoShotDecoder",
    "WindowDecoder",
    "add_noise",
    "build_code",
    "catalog_names",
    "circuit_distance",
    "code_distance",
    "code_from_matrices",
    "collect",
    "compare_decoders",
    "error_budget",
    "estimate_rate",
    "load_code",
    "logical_circuit",
    "memory_circuit",
    "optimise_schedule",
    "plot_code",
    "plot_error_rates",
    "plot_schedule",
    "rank_codes",
    "read_matrix",
    "residual_history",
    "residual_response",
    "save_circuit",
    "save_code",
    "save_matrices",
    "save_table",
    "search_codes",
    "search_single_shot_codes",
    "sinter_decoders",
    "sinter_samplers",
    "surgery_circuit",
    "sustained_rate",
    "theorem_constants",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
