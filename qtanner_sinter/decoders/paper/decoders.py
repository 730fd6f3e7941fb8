"""The paper's decoders as Sinter sees them, and on a single syndrome."""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sinter
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.annotation import Annotation, is_program, read_tags
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction
from qtanner_sinter.codes.code import Code, other_basis, parse_basis
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.compiled import CompiledDecoder
from qtanner_sinter.decoders.paper import plan as paper_plan
from qtanner_sinter.decoders.paper import programs as paper_programs
from qtanner_sinter.decoders.paper.local_tables import Algorithm
from qtanner_sinter.decoders.paper.mapped import MappedAlgorithm
from qtanner_sinter.decoders.paper.mismatch.algorithm import MismatchAlgorithm
from qtanner_sinter.decoders.paper.potential.algorithm import PotentialAlgorithm
from qtanner_sinter.decoders.plan import Plan, Round, folded_plan
from qtanner_sinter.decoders.presets import EFFORTS, Request
from qtanner_sinter.decoders.rounds.readout import ReadoutMaker
from qtanner_sinter.dem.error_model import ErrorModel, Unrolled
from qtanner_sinter.dem.readings import Readings
from qtanner_sinter.dem.timeline import Timeline

INCONSISTENT = ("zero", "nearest")
READOUT_ITERATIONS = 10  # Of the soft decoder's first pass.
NOISY = ("parallel", "potential")


@functools.lru_cache(maxsize=4)
def _made(kind: Callable[..., Algorithm], code: Code, basis: str, **settings: Any) -> Algorithm:
    if code.product_of is None:
        return kind(code, basis, **settings)
    return MappedAlgorithm(code, basis, kind(Code.from_structure(code.product_of, notes=code.notes), basis, **settings))


@dataclasses.dataclass(frozen=True, kw_only=True)
class PaperDecoder(sinter.Decoder, abc.ABC):
    code: Code | PathLike | None = None
    basis: str | None = None
    inconsistent: str = "zero"

    def __post_init__(self) -> None:
        if self.inconsistent not in INCONSISTENT:
            raise unknown("rule for an inconsistent local syndrome", self.inconsistent, INCONSISTENT)
        if self.basis is not None:
            parse_basis(self.basis)

    @abc.abstractmethod
    def _algorithm(self, code: Code, basis: str) -> Algorithm: ...

    @abc.abstractmethod
    def _iterations(self, code: Code) -> tuple[int, int]:
        """In a noisy round, and at the readout."""

    def _other_readout(self) -> ReadoutMaker | None:
        return None

    @functools.cached_property
    def _code(self) -> Code | None:
        return None if self.code is None else load_code(self.code)

    def decode_syndrome(self, syndrome: Any, *, readout: bool = False) -> Any:
        """Decode one noisy syndrome of the `code` given to the constructor.

        It is a syndrome of `hz`, so of X errors, or of `hx` if `basis` is "X". The mismatch decoders return a
        `Decomposition`. On a lifted product, all of that but its `correction` is on the squares alone.

        >>> import qtanner_sinter as qt
        >>> code = qt.load_code("qt-144-12-11")
        >>> result = qt.ParallelDecoder(code=code).decode_syndrome(code.hz[:, 7].toarray().ravel())
        >>> result.correction.nonzero()[0].tolist()
        [7]
        """
        if self._code is None:
            raise InputError(f"To decode a syndrome, name the code: {type(self).__name__}(code=...).")
        algorithm = self._algorithm(self._code, parse_basis(self.basis or "Z"))
        return algorithm.decode(syndrome, self._iterations(self._code)[bool(readout)])

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledDecoder:
        return CompiledDecoder(self.plan_for(dem), is_soft=False)

    def plan_for(self, dem: stim.DetectorErrorModel, *, on_qubits: bool = False) -> Plan:
        """With `on_qubits`, the correction on each qubit follows the observables, as if it were one more."""
        model = ErrorModel(dem)
        tag = read_tags(model.tags)
        code = self._code or (tag.code if tag else None)
        if code is None:
            raise InputError(
                "This DEM carries no recipe, and the paper's decoders need the code's four classes of vertices. Export "
                f"the circuit of a four-class code with qtanner-sinter, pass {type(self).__name__}(code=...), or use "
                "qtanner-single-shot or qtanner-full, which need no recipe."
            )
        bases = [parse_basis(self.basis)] if self.basis else [tag.basis] if tag else ["Z", "X"]
        reasons = []
        for basis in bases:
            algorithm = self._algorithm(code, basis)
            try:
                if tag and is_program(model.tags):
                    return self._program_plan(model, code, tag)
                return self._plan(model, code, basis, algorithm, tag, on_qubits)
            except InputError as error:
                kind = "a program" if is_program(model.tags) else f"a{'n' * (basis == 'X')} {basis} memory"
                reasons.append(f"As {kind}: {error}")
        source = "its tag" if self.code is None else f"the code {code.name}"
        raise InputError(f"This DEM disagrees with {source}. {' '.join(reasons)}")

    def _plan(
        self, model: ErrorModel, code: Code, basis: str, algorithm: Algorithm, tag: Annotation | None, on_qubits: bool
    ) -> Plan:
        measured, rows, sums, tagged = code.checks(basis), algorithm.rows, None, tag is not None
        if tag and tag.code.morphing_schedule:
            contraction = Contraction.of_tanner_code(code, tag.code.morphing_schedule)
            measured, sums = contraction.checks(basis), contraction.code_checks(basis)[algorithm.rows]
            rows = np.arange(measured.shape[0])

        def lay_out(unrolled: Unrolled) -> Timeline:
            return paper_plan.lay_out(unrolled, len(rows), tagged=tagged)

        def make_rounds(timeline: Timeline) -> list[tuple[Round, int]]:
            observables = paper_plan.observables_by_qubit(timeline, code, basis, measured, tagged=tagged)
            check_of, checks = paper_plan.check_indices(timeline, rows), code.checks(basis)[algorithm.rows]
            readout = None
            if make_readout := self._other_readout():
                lasting = paper_plan.last_faults(timeline, check_of, sums)
                readout = make_readout(checks, observables, lasting, np.arange(checks.shape[0]))
            if on_qubits:
                observables = sparse.vstack([observables, sparse.identity(code.n, np.uint8)], "csr")
            return paper_plan.paper_rounds(
                timeline, check_of, algorithm, checks, observables, self._iterations(code), readout, sums
            )

        plan = folded_plan(model, lay_out, make_rounds)
        plan.num_observables += code.n * on_qubits
        return plan

    def _program_plan(self, model: ErrorModel, code: Code, tag: Annotation) -> Plan:
        sectors, readings = {}, {}
        contraction = tag.code.morphing_schedule and Contraction.of_tanner_code(code, tag.code.morphing_schedule)
        for basis in (tag.basis, other_basis(tag.basis)):
            algorithm, measured = self._algorithm(code, basis), (contraction or code).checks(basis)
            same = sparse.identity(measured.shape[0], np.uint8, "csr")
            sums = contraction.code_checks(basis) if contraction else same
            sectors[basis] = paper_programs.Sector(algorithm, measured, sums[algorithm.rows])

        def lay_out(unrolled: Unrolled) -> Timeline:
            measured = {basis: sector.measured for basis, sector in sectors.items()}
            found = Readings(paper_plan.without_heralds(unrolled), code, measured)
            readings[found.timeline] = found
            return found.timeline

        def make_rounds(timeline: Timeline) -> list[tuple[Round, int]]:
            iterations, readout = self._iterations(code), self._other_readout()
            return paper_programs.program_rounds(readings.pop(timeline), sectors, iterations, readout)

        return folded_plan(model, lay_out, make_rounds)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ParallelDecoder(PaperDecoder):
    """`qtanner-parallel`: Algorithms 3 and 4 of the paper.

    Args:
        iterations: In each noisy round.
        readout_iterations: At the readout. By default, ⌈log₂ n⌉.
        code: For a DEM that carries no recipe.
        basis: That of the memory, likewise.
        inconsistent: Where redundant checks contradict each other: "zero", the paper's rule, or "nearest", for the
            nearest consistent local syndrome.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.ParallelDecoder(iterations=3).compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 1
    iterations: int = 2
    readout_iterations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("iterations", self.iterations, 1, 10**9)
        if self.readout_iterations is not None:
            whole_number("readout_iterations", self.readout_iterations, 1, 10**9)

    def _algorithm(self, code: Code, basis: str) -> Algorithm:
        return _made(MismatchAlgorithm, code, basis, epsilon=0.5, heaviest=True, nearest=self.inconsistent == "nearest")

    def _iterations(self, code: Code) -> tuple[int, int]:
        return int(self.iterations), int(self.readout_iterations or (code.n - 1).bit_length())


@dataclasses.dataclass(frozen=True, kw_only=True)
class SequentialDecoder(PaperDecoder):
    """`qtanner-sequential`: Algorithms 1 and 2 with parameter `epsilon`. Other options are as for `ParallelDecoder`.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.SequentialDecoder(epsilon=0.25).compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 1
    epsilon: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number("epsilon, which lies strictly between 0 and 1,", self.epsilon, 1e-6, 1 - 1e-6)

    def _algorithm(self, code: Code, basis: str) -> Algorithm:
        nearest = self.inconsistent == "nearest"
        return _made(MismatchAlgorithm, code, basis, epsilon=float(self.epsilon), heaviest=False, nearest=nearest)

    def _iterations(self, code: Code) -> tuple[int, int]:
        # Every step lightens the mismatch, so this many sweeps always reach the algorithm's own stop.
        return code.n + 1, code.n + 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class PotentialDecoder(PaperDecoder):
    """`qtanner-potential`: our version of the potential-based decoder of Gu, Pattison and Tang, arXiv:2206.06557.

    It flips qubits inside one local view for as long as that lowers the potential. Its options are `code`, `basis` and
    `inconsistent`, as for `ParallelDecoder`.

    >>> import qtanner_sinter as qt
    >>> code = qt.load_code("qt-144-12-11")
    >>> descent = qt.PotentialDecoder(code=code).decode_syndrome(code.hz[:, 7].toarray().ravel())
    >>> descent.steps, descent.potentials
    ([[7]], [2, 0])
    """

    revision: ClassVar[int] = 1

    def _algorithm(self, code: Code, basis: str) -> Algorithm:
        return _made(PotentialAlgorithm, code, basis, nearest=self.inconsistent == "nearest")

    def _iterations(self, code: Code) -> tuple[int, int]:
        return 0, 0  # It always runs to a local minimum.


@dataclasses.dataclass(frozen=True, kw_only=True)
class HybridDecoder(PaperDecoder):
    """`qtanner-hybrid`: the paper's parallel decoder in every noisy round, and the soft decoder at the readout.

    `iterations`, `code`, `basis` and `inconsistent` are as for `ParallelDecoder`. `legs`, `solutions` and `effort`
    are the readout's, as for `FullDecoder`. With `noisy="potential"`, `qtanner-potential` corrects the noisy rounds.

    >>> import qtanner_sinter as qt
    >>> dem = qt.memory_circuit("qt-60-2-8", rounds=3, p=1e-3).detector_error_model()
    >>> qt.HybridDecoder(noisy="potential").compile_decoder_for_dem(dem=dem).num_observables
    2
    """

    revision: ClassVar[int] = 5
    iterations: int = 2
    noisy: str = "parallel"
    legs: int = 2
    solutions: int = 4
    effort: str = "default"

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("iterations", self.iterations, 1, 10**9)
        if self.noisy not in NOISY:
            raise unknown("decoder for the noisy rounds", self.noisy, NOISY)
        if self.effort not in EFFORTS:
            raise unknown("effort", self.effort, EFFORTS)
        for name in ("legs", "solutions"):
            whole_number(name, getattr(self, name), 1, 10_000)

    def _algorithm(self, code: Code, basis: str) -> Algorithm:
        kind = PotentialDecoder if self.noisy == "potential" else ParallelDecoder
        return kind(inconsistent=self.inconsistent)._algorithm(code, basis)

    def _iterations(self, code: Code) -> tuple[int, int]:
        return int(self.iterations), 0

    def _other_readout(self) -> ReadoutMaker:
        return ReadoutMaker(Request("window", READOUT_ITERATIONS, int(self.legs), int(self.solutions), self.effort))

    def decode_syndrome(self, syndrome: Any, *, readout: bool = False) -> Any:
        """Decode one noisy round's syndrome, as `ParallelDecoder` does."""
        if readout:
            raise InputError("qtanner-hybrid's readout needs a DEM's probabilities. Use compile_decoder_for_dem.")
        return super().decode_syndrome(syndrome)
