"""The soft decoders as Sinter sees them."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.errors import InputError, unknown, whole_number
from qtanner_sinter.decoders.belief.policy import Policy, for_few_rounds
from qtanner_sinter.decoders.belief.single_shot import single_shot_rounds
from qtanner_sinter.decoders.belief.window import window_rounds
from qtanner_sinter.decoders.compiled import CompiledDecoder
from qtanner_sinter.decoders.plan import Plan, Round, Stretch, folded_plan
from qtanner_sinter.dem.checks import hides_logical_faults, identify_checks
from qtanner_sinter.dem.error_model import ErrorModel, Unrolled
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.rounds import find_round_axis, rounds_from_axis, rounds_from_map
from qtanner_sinter.dem.sectors import observable_sector
from qtanner_sinter.dem.timeline import Timeline

SECTORS = ("auto", "observables", "all")


@dataclasses.dataclass(frozen=True, kw_only=True)
class _SoftDecoder(sinter.Decoder):
    iterations: int = 5
    legs: int = 30
    solutions: int = 4
    sectors: str = "auto"

    def __post_init__(self) -> None:
        for name in ("iterations", "legs", "solutions"):
            whole_number(name, getattr(self, name), 1, 10_000)
        if self.sectors not in SECTORS:
            raise unknown("sectors", self.sectors, SECTORS)

    @property
    def _policy(self) -> Policy:
        return Policy(int(self.iterations), int(self.legs), int(self.solutions))

    def _kept(self, faults: Faults, *, use_correlations: bool = False) -> np.ndarray:
        if self.sectors == "all":
            return np.ones(faults.detectors.shape[1], bool)
        sector = observable_sector(faults)
        # Where the sector is a matching problem, both together are still small, and Y errors tie them usefully.
        if self.sectors == "auto" and use_correlations and (faults.detectors @ sector.astype(np.int32) <= 2).all():
            sector[:] = True
        return sector


@dataclasses.dataclass(frozen=True, kw_only=True)
class _PerRoundDecoder(_SoftDecoder):
    round_coordinate: int | None = None
    detector_rounds: Sequence[int] | Mapping[int, int] | np.ndarray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.round_coordinate is not None:
            whole_number("round_coordinate", self.round_coordinate, -16, 15)
            if self.detector_rounds is not None:
                raise InputError("Give round_coordinate or detector_rounds, not both.")

    def _lay_out(self, unrolled: Unrolled) -> Timeline:
        axis = self.round_coordinate
        if self.detector_rounds is not None:
            rounds = rounds_from_map(self.detector_rounds, len(unrolled.coordinates))
        else:
            axis = find_round_axis(unrolled.coordinates, unrolled.faults.detectors) if axis is None else axis
            rounds = rounds_from_axis(unrolled.coordinates, axis)
        return Timeline(unrolled, rounds, self._kept(unrolled.faults), axis)

    def _compile(
        self,
        dem: stim.DetectorErrorModel,
        make_rounds: Callable[[Timeline], list[tuple[Round, int]]],
        window: int = 1,
        commit: int = 1,
    ) -> CompiledDecoder:
        model = ErrorModel(dem)
        if self.detector_rounds is not None:
            return CompiledDecoder(Plan([Stretch(make_rounds(self._lay_out(model.unroll())))], model))
        return CompiledDecoder(folded_plan(model, self._lay_out, make_rounds, window=window, commit=commit))


@dataclasses.dataclass(frozen=True, kw_only=True)
class SingleShotDecoder(_PerRoundDecoder):
    """`qtanner-single-shot`: corrects each round from that round's syndrome alone, with bounded work.

    Takes the options of `WindowDecoder`, less `window` and `commit`.
    """

    revision: ClassVar[int] = 2
    legs: int = 2
    solutions: int = 2

    @property
    def _policy(self) -> Policy:
        return for_few_rounds(int(self.iterations), int(self.legs), int(self.solutions))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        return self._compile(dem, lambda timeline: single_shot_rounds(timeline, self._policy))


@dataclasses.dataclass(frozen=True, kw_only=True)
class TwoShotDecoder(_PerRoundDecoder):
    """`qtanner-two-shot`: remembers one bit a check, the syndrome that its last correction left unexplained.

    It corrects each round's faults one round later, so it is not single-shot in the paper's sense. Takes the options of
    `WindowDecoder`, less `window` and `commit`.
    """

    revision: ClassVar[int] = 1
    window: ClassVar[int] = 2
    commit: ClassVar[int] = 1
    legs: int = 12
    solutions: int = 2

    @property
    def _policy(self) -> Policy:
        return super()._policy._replace(swap_pool=7, doubt=150)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        def make_rounds(timeline: Timeline) -> list[tuple[Round, int]]:
            check_of = identify_checks(timeline)
            # Detectors that add up to no syndrome keep no trace of old mistakes.
            lasting = None if hides_logical_faults(timeline, check_of) else check_of
            return window_rounds(timeline, self._policy, self.window, self.commit, lasting)

        return self._compile(dem, make_rounds, self.window)


@dataclasses.dataclass(frozen=True, kw_only=True)
class WindowDecoder(_PerRoundDecoder):
    """`qtanner-window`: decodes `window` rounds at a time and commits the first `commit` of them.

    `round_coordinate` is the index of the detector coordinate that counts rounds, and `detector_rounds` gives each
    detector's round instead; with neither, the decoder finds the coordinate or refuses. The other options are those
    of `FullDecoder`.
    """

    revision: ClassVar[int] = 1
    iterations: int = 6
    solutions: int = 3
    window: int = 3
    commit: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("window", self.window, 1)
        whole_number("commit (at most the window)", self.commit, 1, self.window)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        sizes = self.window, self.commit
        return self._compile(dem, lambda timeline: window_rounds(timeline, self._policy, *sizes), *sizes)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FullDecoder(_SoftDecoder):
    """`qtanner-full`: decodes all rounds at once, on any DEM.

    A shot gets `iterations` of min-sum, then up to `legs` legs of the ensemble, which stops once `solutions` lanes
    (more, if the best is suspiciously heavy) have converged without improving on it. `sectors` is "observables" (only
    the detectors of the observables' basis, where the DEM has two), "all", or "auto". That is "observables", except
    that this decoder takes "all" for surface-like codes, whose faults flip at most two detectors of a sector.
    """

    revision: ClassVar[int] = 1

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        model = ErrorModel(dem)
        unrolled = model.unroll()
        kept = self._kept(unrolled.faults, use_correlations=True)
        timeline = Timeline(unrolled, np.zeros(model.num_detectors, np.int64), kept, None)
        return CompiledDecoder(Plan([Stretch(window_rounds(timeline, self._policy, 1, 1))], model), streams=False)
