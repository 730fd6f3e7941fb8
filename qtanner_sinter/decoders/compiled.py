"""Run a plan: on a batch of whole shots, or a round at a time."""

import threading
from typing import Any, Literal, overload

import numpy as np
import sinter
import stim
from scipy import sparse

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.plan import Plan, Progress, Round

CHUNK = 1024


class CompiledDecoder(sinter.CompiledDecoder):
    """A decoder set up for one DEM, as `compile_decoder_for_dem` returns it.

    Threads may share one: each gets its own work space, and they decode at the same time.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        streams: bool = True,
        is_soft: bool = True,
        min_confidence: float | None = None,
        explainer: Any = None,
    ) -> None:
        self._plan, self._streams, self._is_soft, self._min_confidence = plan, streams, is_soft, min_confidence
        self._explainer = explainer
        self.num_detectors, self.num_observables = plan.num_detectors, plan.num_observables
        self._decode(
            np.zeros((0, (self.num_detectors + 7) // 8), np.uint8),
            wants_confidence=min_confidence is not None,
            warm_up=True,
        )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        """Sinter's entry point: bit-packed detection events in, bit-packed observable flips out.

        With the option `min_confidence`, one more byte tells Sinter to discard the shots that fall short of it.
        """
        if self._min_confidence is None:
            return self.decode_batch(bit_packed_detection_event_data, bit_packed=True)
        flips, confidence = self.decode_batch(bit_packed_detection_event_data, bit_packed=True, return_confidence=True)
        return np.column_stack([flips, confidence < self._min_confidence])

    @overload
    def decode_batch(
        self,
        shots: Any,
        *,
        bit_packed: bool = ...,
        return_converged: Literal[False] = ...,
        return_confidence: Literal[False] = ...,
    ) -> np.ndarray: ...

    @overload
    def decode_batch(
        self, shots: Any, *, bit_packed: bool = ..., return_converged: bool = ..., return_confidence: bool = ...
    ) -> tuple[np.ndarray, ...]: ...

    def decode_batch(
        self, shots: Any, *, bit_packed: bool = False, return_converged: bool = False, return_confidence: bool = False
    ) -> np.ndarray | tuple[np.ndarray, ...]:
        """Predict the observable flips, (shots, observables), from detection events, (shots, detectors).

        Args:
            shots: The detection events, as 0s and 1s.
            bit_packed: Whether events and predictions are packed eight to a byte, as Stim packs them.
            return_converged: Also say for each shot whether the decoder explained every syndrome that it met.
            return_confidence: Also give, last, a score for each shot. Higher is surer. Soft decoders only.
                It takes up to three times as long, and leaves the predictions as they are.

        >>> import qtanner_sinter as qt
        >>> circuit = qt.memory_circuit("qt-72-2-9", rounds=3, p=1e-3)
        >>> decoder = qt.FullDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())
        >>> events = circuit.compile_detector_sampler().sample(100)
        >>> predictions, confidence = decoder.decode_batch(events, return_confidence=True)
        >>> predictions.shape, confidence.shape
        ((100, 2), (100,))
        """
        if return_confidence and not self._is_soft:
            raise InputError("The paper's decoders weigh no faults, so they give no confidence. Use a soft decoder.")
        if bit_packed:
            width = (self.num_detectors + 7) // 8
            packed = np.asarray(shots)
            if packed.dtype != np.uint8 or packed.ndim != 2 or packed.shape[1] != width:
                raise InputError(
                    f"Expected bit-packed uint8 detection events of shape (shots, {width}) for "
                    f"{self.num_detectors} detectors, not {packed.dtype} of shape {packed.shape}."
                )
        else:
            packed = _pack(shots, (None, self.num_detectors), "detection events")
        frame, converged, confidence = self._decode(packed, wants_confidence=return_confidence)
        predictions = frame if bit_packed else _unpack(frame, self.num_observables)
        extras = [converged] * bool(return_converged) + [confidence] * bool(return_confidence)
        return (predictions, *extras) if extras else predictions

    def explain(self, events: Any, *, circuit: stim.Circuit | None = None) -> Any:
        """The faults that a soft decoder blames for one shot, as indices among the errors of the flattened DEM.

        Together they flip the predicted observables, and the events of the sectors that the decoder explains. The
        first call sets the decoder up again with every round written out.

        Args:
            events: The shot's detection events, as 0s and 1s.
            circuit: The DEM's circuit. With it, each fault is given as a `stim.ExplainedError`, which says where in
                the circuit it may have struck.

        >>> import qtanner_sinter as qt, stim
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1 D2\\nerror(0.01) D2")
        >>> qt.FullDecoder().compile_decoder_for_dem(dem=dem).explain([1, 0, 1]).tolist()
        [1, 2]
        """
        if self._explainer is None:
            raise InputError("The paper's decoders blame qubits, and not faults. Use a soft decoder, or a LiveDecoder.")
        blamed = self._explainer.blame(as_bits(events, (self.num_detectors,), "one shot's detection events"))
        return blamed if circuit is None else self._explainer.places(blamed, circuit)

    def stream(self, shots: int | None = None) -> "Stream":
        """Start one experiment, or `shots` of them side by side, to be fed a round at a time."""
        if not self._streams:
            raise InputError("This decoder waits for every round, so it cannot stream. Use qtanner-window.")
        return Stream(self._plan, None if shots is None else whole_number("shots", shots, 0))

    def _decode(self, packed: np.ndarray, *, wants_confidence: bool, warm_up: bool = False) -> tuple[np.ndarray, ...]:
        parts = []
        for start in range(0, max(len(packed), 1), CHUNK):
            chunk = np.array(packed[start : start + CHUNK], order="C")
            progress = Progress(self._plan, len(chunk), wants_confidence=wants_confidence)
            for round_, base in self._plan:
                advance(progress, round_, chunk, base, round_.slot_by_offset)
                _notice_impossible(progress, chunk, base + round_.silent_offsets)
                if warm_up and round_.correction:
                    break  # The kernels are loaded, so that Sinter does not time that as decoding.
            parts.append((progress.frame, progress.converged, progress.confidence))
        return tuple(map(np.concatenate, zip(*parts, strict=True)))


class Stream:
    """Decodes as the rounds arrive, in constant memory, with the answers of `decode_batch`.

    It holds one experiment's state, so calls from several threads take turns.
    """

    def __init__(self, plan: Plan, shots: int | None) -> None:
        self._shots, self._num_observables = shots, plan.num_observables
        self._progress = Progress(plan, 1 if shots is None else shots)
        self._turn = threading.Lock()
        self._rounds = (round_ for round_, _ in plan)
        self._next: Round | None = next(self._rounds)
        self.rounds_left = plan.num_rounds - 1
        """How many more rounds to `push` before `finish`."""

    @property
    def next_size(self) -> int:
        """How many detectors the next `push` or `finish` takes."""
        return len(self._next.slot_by_position) if self._next else 0

    @property
    def converged(self) -> np.ndarray:
        """Whether every syndrome so far was explained."""
        return self._progress.converged[0] if self._shots is None else self._progress.converged.copy()

    def push(self, detectors: Any) -> np.ndarray:
        """Take one round's detection events, in the DEM's order. Returns the observable flips committed so far."""
        with self._turn:
            if self._next and not self.rounds_left:
                raise InputError("Every round before the readout is in. Pass the readout's detectors to finish().")
            flips = self._advance(detectors)
            self.rounds_left -= 1
        return flips

    def finish(self, detectors: Any) -> np.ndarray:
        """Take the readout's detection events. Returns the final prediction."""
        with self._turn:
            if self.rounds_left:
                raise InputError(f"The DEM has {self.rounds_left} more round(s) before the readout. push() them first.")
            return self._advance(detectors)

    def _advance(self, detectors: Any) -> np.ndarray:
        if self._next is None:
            raise InputError("This stream is finished. Start another with stream().")
        shape = (self.next_size,) if self._shots is None else (self._shots, self.next_size)
        packed = np.atleast_2d(_pack(detectors, shape, "this round's detection events"))
        advance(self._progress, self._next, packed, 0, self._next.slot_by_position)
        _notice_impossible(self._progress, packed, self._next.silent_positions)
        self._next = next(self._rounds, None)
        flips = _unpack(self._progress.frame, self._num_observables)
        return flips[0] if self._shots is None else flips


def advance(progress: Progress, round_: Round, packed: np.ndarray, base: int, slots: np.ndarray) -> None:
    """Take in a round's events, which start at bit `base` and go to `slots`, and correct."""
    _take_in(packed, base, slots, round_.expected_slots, round_.expected_frame, progress.state, progress.frame)
    if progress.sides.maxlen:
        starts, places = _side_events(packed, base, slots)
        shape = len(packed), -1 - int(slots.min(initial=-1))
        progress.sides.append(sparse.csr_array((np.ones(len(places), np.uint8), places, starts), shape))
    if round_.correction:
        round_.correction(progress)


def _notice_impossible(progress: Progress, packed: np.ndarray, silent: np.ndarray) -> None:
    if len(silent):
        progress.converged &= ~(packed[:, silent >> 3] >> (silent & 7).astype(np.uint8) & 1).any(axis=1)


@jit
def _side_events(packed: np.ndarray, base: int, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each shot, a list of the side detectors that fired."""
    low, high, most = base >> 3, (base + len(slots) + 7) >> 3, 0
    for shot in range(len(packed)):
        for byte in range(low, high):
            most += popcount(np.int64(packed[shot, byte]))
    starts, places, count = np.zeros(len(packed) + 1, np.int32), np.empty(most, np.int32), 0
    for shot in range(len(packed)):
        for byte in range(low, high):
            bits = np.int64(packed[shot, byte])
            while bits:
                offset = 8 * byte + lowest_bit(bits) - base
                bits &= bits - 1
                if 0 <= offset < len(slots) and slots[offset] < -1:
                    places[count] = -2 - slots[offset]
                    count += 1
        starts[shot + 1] = count
    return starts, places[:count]


@jit
def _take_in(
    packed: np.ndarray,
    base: int,
    slots: np.ndarray,
    expected_slots: np.ndarray,
    expected_frame: np.ndarray,
    state: np.ndarray,
    frame: np.ndarray,
) -> None:
    for shot in range(len(packed)):
        for byte in range(base >> 3, (base + len(slots) + 7) >> 3):
            bits = np.int64(packed[shot, byte])
            while bits:
                offset = 8 * byte + lowest_bit(bits) - base
                bits &= bits - 1
                if 0 <= offset < len(slots) and slots[offset] >= 0:
                    state[shot, slots[offset]] ^= 1
        for slot in expected_slots:
            state[shot, slot] ^= 1
        for byte in range(len(expected_frame)):
            frame[shot, byte] ^= expected_frame[byte]


def as_bits(values: Any, shape: tuple[int | None, ...], what: str) -> np.ndarray:
    """A Boolean array of the given shape, in which None stands for any length."""
    array = np.asarray(values)
    if array.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("shots" if length is None else str(length) for length in shape)
        raise InputError(f"Expected {what} of shape ({wanted}), not {array.shape}.")
    if array.dtype != np.bool_ and (array.dtype.kind not in "iuf" or ((array != 0) & (array != 1)).any()):
        raise InputError(f"Expected {what} of 0s and 1s only.")
    return array.astype(np.bool_, copy=False)


def _pack(values: Any, shape: tuple[int | None, ...], what: str) -> np.ndarray:
    return np.ascontiguousarray(np.packbits(as_bits(values, shape, what), axis=-1, bitorder="little"))


def _unpack(frame: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(frame, axis=1, count=count, bitorder="little").view(np.bool_)
