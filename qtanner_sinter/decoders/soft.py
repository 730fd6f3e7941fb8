"""The soft decoders as Sinter sees them."""

import abc
import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.decoders import self_check
from qtanner_sinter.decoders.compiled import CompiledDecoder
from qtanner_sinter.decoders.explain import Explainer
from qtanner_sinter.decoders.plan import Round, Traced, folded_plan, plain_plan
from qtanner_sinter.decoders.presets import EFFORTS, Request
from qtanner_sinter.decoders.rounds.single_shot import single_shot_rounds
from qtanner_sinter.decoders.rounds.window import window_rounds
from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.error_model import ErrorModel, Unrolled
from qtanner_sinter.dem.layout import Layout
from qtanner_sinter.dem.rounds import Rounds, rounds_from_map
from qtanner_sinter.dem.sectors import best_joined
from qtanner_sinter.dem.timeline import Timeline

FEW_PASSES = 5
SHORTEST_WINDOW = 3


@dataclasses.dataclass(frozen=True, kw_only=True)
class _SoftDecoder(sinter.Decoder, abc.ABC):
    _MENDS_OLD_MISTAKES: ClassVar[bool] = False
    _SECTORS: ClassVar[tuple[str, ...]] = ("auto", "observables", "all", "correlated")
    iterations: int = 5
    legs: int = 2
    solutions: int = 2
    sectors: str = "auto"
    min_confidence: float | None = None
    effort: str = "default"

    def __post_init__(self) -> None:
        for name in ("iterations", "legs", "solutions"):
            whole_number(name, getattr(self, name), 1, 10_000)
        if self.sectors not in self._SECTORS:
            raise unknown("sectors", self.sectors, self._SECTORS)
        if self.effort not in EFFORTS:
            raise unknown("effort", self.effort, EFFORTS)
        if self.min_confidence is not None:
            real_number("min_confidence", self.min_confidence, -1e9, 1e9)

    def decode_via_files(self, **files: Any) -> None:
        """Sinter's `predict_observables` and its kin come this way."""
        if self.min_confidence is not None:
            raise InputError(
                "Sinter's files of predictions have no place for a discarded shot, so min_confidence cannot work here. "
                "Leave it out, or compile the decoder and call decode_batch with return_confidence=True."
            )
        super().decode_via_files(**files)

    def request_for(self, span: str) -> Request:
        return Request(span, int(self.iterations), int(self.legs), int(self.solutions), self.effort)

    @abc.abstractmethod
    def _lay_out(self, unrolled: Unrolled) -> Timeline: ...

    @abc.abstractmethod
    def _rounds(self, timeline: Timeline) -> list[tuple[Round, int]]: ...

    def traced(self, dem: stim.DetectorErrorModel) -> Traced:
        unrolled = ErrorModel(dem).unroll().traced()
        timeline = self._lay_out(unrolled)
        return Traced(plain_plan(timeline, self._rounds(timeline)), timeline, unrolled.faults)

    def _explainer(self, dem: stim.DetectorErrorModel) -> Explainer:
        return Explainer(functools.partial(self.traced, dem.copy()), by_lasting_effect=self._MENDS_OLD_MISTAKES)

    def _timeline(self, layout: Layout, rounds: Rounds) -> Timeline:
        sectors, kept = self.sectors, layout.sector
        # The other sector keeps no state, so it could not expect a fault that is likelier than not.
        if sectors == "all" or (sectors == "correlated" and (layout.faults.probabilities > 0.5).any()):
            return Timeline(layout, rounds, layout.checks, layout.heralds.mask)
        if sectors != "observables" and "correlated" in self._SECTORS and (layout.checks & ~kept).any():
            kept = kept | (layout.checks & best_joined(layout.faults, layout.sector))
        return Timeline(layout, rounds, kept, ~kept if sectors == "correlated" else layout.heralds.mask)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PerRoundDecoder(_SoftDecoder):
    _NAME: ClassVar[str]
    _BETTER: ClassVar[str] = "qtanner-window or qtanner-full"
    round_coordinate: int | None = None
    detector_rounds: Sequence[int] | Mapping[int, int] | np.ndarray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.round_coordinate is not None:
            whole_number("round_coordinate", self.round_coordinate, -16, 15)
            if self.detector_rounds is not None:
                raise InputError("Give round_coordinate or detector_rounds, not both.")

    def _lay_out(self, unrolled: Unrolled) -> Timeline:
        layout = Layout(unrolled)
        if self.detector_rounds is None:
            return self._timeline(layout, layout.rounds(self.round_coordinate))
        return self._timeline(layout, Rounds(rounds_from_map(self.detector_rounds, len(unrolled.coordinates)), None))

    def _inspect(self, timeline: Timeline, rounds: list[tuple[Round, int]]) -> None:
        self_check.check_single_faults(self._NAME, self._BETTER, timeline, rounds, lambda: _at_once(timeline))

    def _shortened(self, dem: stim.DetectorErrorModel) -> Timeline:
        """With a few passes of each loop. Compiling gives any warnings."""
        with warnings.catch_warnings(action="ignore"):
            return self._lay_out(ErrorModel(dem).unroll(FEW_PASSES if self.detector_rounds is None else None))

    @property
    def _sizes(self) -> tuple[int, int]:
        """How many rounds it reads at once, and how many of them it commits."""
        return getattr(self, "window", 1), getattr(self, "commit", 1)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        model, (window, commit) = ErrorModel(dem), self._sizes
        if self.detector_rounds is None:
            plan = folded_plan(model, self._lay_out, self._rounds, window=window, commit=commit, inspect=self._inspect)
        else:
            timeline = self._lay_out(model.unroll())
            self._inspect(timeline, rounds := self._rounds(timeline))
            plan = plain_plan(timeline, rounds)
        return CompiledDecoder(plan, min_confidence=self.min_confidence, explainer=self._explainer(dem))


@dataclasses.dataclass(frozen=True, kw_only=True)
class SingleShotDecoder(PerRoundDecoder):
    """`qtanner-single-shot`: corrects each round from that round's syndrome alone, with bounded work.

    Takes the options of `WindowDecoder`, less `window`, `commit` and `sectors="correlated"`.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.SingleShotDecoder(legs=4).compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 9
    _NAME = "qtanner-single-shot"
    _SECTORS = ("auto", "observables", "all")
    _MENDS_OLD_MISTAKES = True

    def _rounds(self, timeline: Timeline) -> list[tuple[Round, int]]:
        return single_shot_rounds(timeline, self.request_for("round")._replace(is_morphing=timeline.layout.is_morphing))

    def suits(self, dem: stim.DetectorErrorModel) -> bool:
        """Whether one round's syndrome says enough. It does not in a surface code or a surgery."""
        timeline = self._shortened(dem)
        return (
            self_check.has_lasting_syndrome(timeline)
            and not (self_check.lost_single_faults(timeline, self._rounds(timeline), lambda: _at_once(timeline))[2])
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class TwoShotDecoder(PerRoundDecoder):
    """`qtanner-two-shot`: remembers one bit a check, the syndrome that its last correction left unexplained.

    It corrects each round's faults one round later, so it is not single-shot in the paper's sense. Takes the options of
    `SingleShotDecoder`.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.TwoShotDecoder().compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 9
    window: ClassVar[int] = 2
    commit: ClassVar[int] = 1
    _NAME = "qtanner-two-shot"
    _SECTORS = ("auto", "observables", "all")
    _MENDS_OLD_MISTAKES = True

    def _rounds(self, timeline: Timeline) -> list[tuple[Round, int]]:
        checks = Checks(timeline)
        # Detectors that add up to no syndrome keep no trace of old mistakes.
        lasting = None if checks.hide_logical_faults() else checks
        return window_rounds(timeline, self.request_for("two rounds"), self.window, self.commit, lasting)


@dataclasses.dataclass(frozen=True, kw_only=True)
class WindowDecoder(PerRoundDecoder):
    """`qtanner-window`: decodes `window` rounds at a time and commits the first `commit` of them.

    It also takes the options of `FullDecoder`.

    Args:
        window: How many rounds are decoded together. By default it is 3, or more where the DEM needs that, as for a
            surface code, a surgery or late flags of loss.
        commit: How many of them are then corrected for good.
        round_coordinate: The index of the detector coordinate that counts rounds. By default the rounds are found.
        detector_rounds: Each detector's round, instead.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-72-2-9", rounds=100, p=1e-3).detector_error_model()
    >>> qt.WindowDecoder(window=4, commit=2).compile_decoder_for_dem(dem=dem).stream().rounds_left
    100
    """

    revision: ClassVar[int] = 9
    _NAME = "qtanner-window"
    _BETTER = "a longer window, or qtanner-full"
    iterations: int = 6
    window: int | None = None
    commit: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window is not None:
            whole_number("window", self.window, 1)
        whole_number("commit (at most the window)", self.commit, 1, self.window)

    def sized_for(self, dem: stim.DetectorErrorModel) -> "WindowDecoder":
        """With the `window` that it takes on this DEM."""
        if self.window is not None:
            return self
        spare = max(need.enough for need in self_check.window_needs(self._shortened(dem)))
        return dataclasses.replace(self, window=max(SHORTEST_WINDOW, self.commit + spare))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        return PerRoundDecoder.compile_decoder_for_dem(self.sized_for(dem), dem=dem)

    def _inspect(self, timeline: Timeline, rounds: list[tuple[Round, int]]) -> None:
        super()._inspect(timeline, rounds)
        self_check.check_window_length(timeline, *self._sizes)

    def _rounds(self, timeline: Timeline) -> list[tuple[Round, int]]:
        request = self.request_for("history" if timeline.num_rounds <= self._sizes[0] else "window")
        return window_rounds(timeline, request, *self._sizes)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FullDecoder(_SoftDecoder):
    """`qtanner-full`: decodes all rounds at once, on any DEM.

    Args:
        effort: "fast" trades accuracy for speed, and "thorough" does the reverse.
        iterations: Of min-sum, which every shot gets first.
        legs: The most legs of the ensemble in a hard shot's first turn.
        solutions: The ensemble stops once this many lanes have converged without improving on the best, or more
            if the best is suspiciously heavy.
        sectors: "observables" uses only the detectors of the observables' basis, where the DEM has two. "all" uses
            both as one problem, and "correlated" turns to the other on doubtful shots. "auto" is "observables".
            On tiny codes and surface-like ones, both of those are "all", which is then little slower.
        min_confidence: Under Sinter, shots with less confidence than this are discarded.

    >>> import qtanner_sinter as qt, stim
    >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> qt.FullDecoder().compile_decoder_for_dem(dem=dem).decode_batch([[1, 0], [1, 1]]).tolist()
    [[True], [False]]
    """

    revision: ClassVar[int] = 9

    def _lay_out(self, unrolled: Unrolled) -> Timeline:
        layout = Layout(unrolled)
        return self._timeline(layout, layout.one_round())

    def _rounds(self, timeline: Timeline) -> list[tuple[Round, int]]:
        return window_rounds(timeline, self.request_for("history"), 1, 1)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        timeline = self._lay_out(ErrorModel(dem).unroll())
        plan = plain_plan(timeline, self._rounds(timeline))
        return CompiledDecoder(plan, streams=False, min_confidence=self.min_confidence, explainer=self._explainer(dem))


@dataclasses.dataclass(frozen=True, kw_only=True)
class CorrelatedDecoder(FullDecoder):
    """`qtanner-correlated`: decodes all rounds at once, and turns to the other sector's detectors on doubtful shots.

    It takes the options of `FullDecoder`, and is that decoder on a DEM with one sector.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.CorrelatedDecoder().compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 8
    sectors: str = "correlated"


def _at_once(timeline: Timeline) -> CompiledDecoder:
    whole = Timeline(timeline.layout, timeline.layout.one_round(), timeline.kept)
    return CompiledDecoder(plain_plan(whole, FullDecoder()._rounds(whole)))
