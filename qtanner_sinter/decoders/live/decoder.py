"""The paper's own interface: a measured syndrome in, and a correction on the qubits out."""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.circuits.noise.choice import Noise, resolved
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.schedules.morphing.choice import contraction_for
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction
from qtanner_sinter.codes.code import Code, StoredSchedule, parse_basis
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.compiled import CompiledDecoder, advance, as_bits
from qtanner_sinter.decoders.live.records import Records
from qtanner_sinter.decoders.live.residuals import Residuals
from qtanner_sinter.decoders.paper.decoders import PaperDecoder
from qtanner_sinter.decoders.plan import Plan, Progress, Round
from qtanner_sinter.decoders.registry import CLASSES, DEFAULT, decoder_from_spec, detectors_for
from qtanner_sinter.decoders.soft import FullDecoder, WindowDecoder
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import by_check


class _Memory(NamedTuple):
    """A decoder's plan for a memory of so many rounds."""

    plan: Plan
    rounds: list[Round]
    residuals: sparse.csr_array | None  # Of each of the DEM's errors. The paper's decoders name qubits themselves.


class LiveDecoder:
    """Corrects a memory as it runs, for any number of rounds and in constant memory.

    The *frame* is the correction so far, a bit for each data qubit: its X errors in the Z basis, and the reverse. On a
    circuit's measurements, the last frame flips the observables that the compiled decoder predicts. Under erasure
    a few shots may differ.

    Args:
        code: A code, a catalog name or a recipe's path.
        decoder: A per-round decoder of ours, or its name with any options.
        p: This and the rest describe the circuit, as for `memory_circuit`.

    Attributes:
        round_size: How many measurements a round of that circuit makes.
        measurements: The places among them of those that the decoder reads.

    >>> import numpy as np, qtanner_sinter as qt
    >>> code = qt.load_code("qt-72-2-9")
    >>> live, error = qt.LiveDecoder(code, p=1e-3), np.arange(code.n) == 7
    >>> for _ in range(3):
    ...     frame = live.push(code.hz @ error % 2)
    >>> frame.nonzero()[0].tolist(), (live.finish(error) ^ error).any().item()
    ([7], False)
    """

    def __init__(
        self,
        code: Code | PathLike,
        decoder: str | sinter.Decoder = DEFAULT,
        *,
        p: float | None = None,
        noise: Noise = "uniform",
        basis: str = "Z",
        q: float | None = None,
        schedule: str | StoredSchedule | None = None,
        extraction: str = "ancilla",
        reset: bool = True,
    ) -> None:
        self._code, self._decoder, basis = load_code(code), _per_round(decoder), parse_basis(basis)
        noise = resolved(noise)
        if isinstance(noise, Device) and noise.loses_qubits:
            raise InputError("A LiveDecoder cannot read flags of loss. Use a compiled decoder's stream(), or no loss.")
        circuit: Callable[..., stim.Circuit] = functools.partial(
            memory_circuit, self._code, basis=basis, schedule=schedule, extraction=extraction, reset=reset
        )
        self._circuit = functools.partial(
            circuit, p=p, noise=noise, q=q, detectors=detectors_for(self._decoder, self._code, basis)
        )
        if isinstance(self._decoder, WindowDecoder):
            self._decoder = self._decoder.sized_for(detector_error_model(self._circuit(rounds=4)))
        self._records = Records(self._circuit(rounds=2))
        self.round_size, self.measurements = self._records.size, self._records.needed.copy()
        self._checks, self._kicks = (
            self._code.checks(basis),
            sparse.csr_array((self._code.n, self.round_size), dtype=np.uint8),
        )
        if extraction == "morphing":
            contraction = contraction_for(self._code)
            self._checks = contraction.checks(basis)
            self._kicks = _kicks(contraction, basis, self._records) if reset else self._kicks
        # A reset would hide the error that it then flips.
        one_round = circuit(rounds=1, p=1e-3, detectors="observables", reset=extraction == "ancilla")
        self._residuals = Residuals(self._code, basis, self._checks, one_round)
        self._memories, self._turn = dict[int, _Memory](), threading.Lock()
        # By this round the decoder has settled into a cycle of `commit` rounds.
        self._period = getattr(self._decoder, "commit", 1)
        self._settled = getattr(self._decoder, "window", 1) + 2 * self._period + 1
        for rounds in range(self._settled, self._settled - self._period, -1):
            CompiledDecoder(self._memory(rounds).plan)  # It loads the kernels, so that no round waits for them.
        self.restart()

    def restart(self) -> None:
        """Begin another experiment, without setting the decoder up again."""
        self._progress: Progress | None = Progress(self._memory(self._settled).plan, 1)
        self._previous: np.ndarray | None = None
        self._frame, self._kicked = np.zeros((2, self._code.n), np.uint8)
        self._rounds = 0  # Less any whole cycles after it has settled.

    def push(self, syndrome: Any) -> np.ndarray:
        """Take a round's measurements: all of them in the circuit's order, or just those that the decoder reads.

        With ancillas those are the checks of the basis, in the order of the code's rows. Returns the frame.
        """
        with self._turn:
            record, memory = self._records.whole(syndrome), self._memory(self._settled)
            index = self._rounds - self._period * (self._rounds == self._settled)
            self._correct(memory, index, self._records.events(self._previous, record))
            self._previous, self._rounds = record, index + 1
            if self._kicks.nnz:
                self._kicked ^= self._kicks @ record & 1
            return (self._frame ^ self._kicked).view(np.bool_)

    def finish(self, readout: Any) -> np.ndarray:
        """Take the data qubits' measurements. Returns the last frame: `readout ^ frame` satisfies every check."""
        with self._turn:
            bits, progress, flips = (
                as_bits(readout, (self._code.n,), "a readout").astype(np.uint8),
                self._running(),
                None,
            )
            if self._previous is not None:
                memory = self._memory(self._rounds)
                progress.state = np.pad(
                    progress.state, ((0, 0), (0, max(memory.plan.width - progress.state.shape[1], 0)))
                )
                self._correct(memory, -1, self._records.last_events(self._previous, bits))
                flips = np.unpackbits(progress.frame[0], count=self._code.k, bitorder="little")
            self._progress = None
            return (self._residuals.completed(self._frame, bits ^ self._kicked, flips) ^ self._kicked).view(np.bool_)

    def _running(self) -> Progress:
        if self._progress is None:
            raise InputError("This experiment is finished. Begin another with restart().")
        return self._progress

    def _correct(self, memory: _Memory, index: int, events: np.ndarray) -> None:
        progress, round_ = self._running(), memory.rounds[index]
        advance(progress, round_, np.packbits(events[None], axis=1, bitorder="little"), 0, round_.slot_by_position)
        if (residuals := memory.residuals) is None:
            self._frame = np.unpackbits(progress.frame[0], count=memory.plan.num_observables, bitorder="little")[
                self._code.k :
            ]
            return
        while progress.blamed:
            origin = progress.blamed.pop()
            self._frame[residuals.indices[residuals.indptr[origin] : residuals.indptr[origin + 1]]] ^= 1

    def _memory(self, rounds: int) -> _Memory:
        if rounds not in self._memories:
            dem, residuals = detector_error_model(self._circuit(rounds=rounds)), None
            if isinstance(self._decoder, PaperDecoder):
                plan = self._decoder.plan_for(dem, on_qubits=True)
            else:
                plan, timeline, faults = self._decoder.traced(dem)
                checks = np.array([point[-2] for point in timeline.layout.coordinates], np.int64)
                lasting = by_check(faults, np.where(checks < self._checks.shape[0], checks, -1))
                residuals = self._residuals.of(Faults(lasting, faults.observables, faults.probabilities))
                residuals.eliminate_zeros()
            self._memories[rounds] = _Memory(plan, [round_ for round_, _ in plan], residuals)
        return self._memories[rounds]


def _per_round(choice: Any) -> Any:
    decoder = decoder_from_spec(choice)[1] if isinstance(choice, str) else choice
    if not isinstance(decoder, tuple(CLASSES.values())) or isinstance(decoder, FullDecoder):
        raise InputError(
            "A LiveDecoder needs one of our per-round decoders, such as qtanner-single-shot or qtanner-window."
        )
    for option in ("min_confidence", "detector_rounds"):
        if getattr(decoder, option, None) is not None:
            raise InputError(f"A LiveDecoder has no use for {option}. Leave it out.")
    return decoder


def _kicks(contraction: Contraction, basis: str, records: Records) -> sparse.csr_array:
    """For each measurement of a round, a column of the qubits that its reset flips if it reads 1."""
    kicks = [half.kicks(measured) * np.uint8(measured == basis) for half in contraction.halves for measured in "XZ"]
    spread = sparse.identity(records.size, np.uint8, "csr")[records.readings]
    return sparse.csr_array(sparse.vstack(kicks).T @ spread)
