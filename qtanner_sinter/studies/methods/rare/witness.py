"""The lightest failing set that is known: the bound that it gives, its faults, and who is to blame."""

import functools
import math
import time
from typing import Any, NamedTuple

import numpy as np
import stim
from scipy import sparse, stats

from qtanner_sinter.decoders.matrix import MatrixDecoder
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import light_sets
from qtanner_sinter.studies.methods.rare.model import Model, Source, as_sets, rows_of
from qtanner_sinter.studies.methods.rare.noise import with_independent_faults
from qtanner_sinter.studies.methods.rare.sweep import sweep

BACKGROUNDS, AT_ONCE = 500, 25
TIE = 1e-6


def failing_unseen(model: Model) -> list[list[int]]:
    """Single faults that no detector sees."""
    rows = [[fault] for fault in np.flatnonzero(np.diff(model.faults.detectors.indptr) == 0).tolist()]
    return [row for row, fails in zip(rows, model.fails(as_sets(rows, len(model.weights))), strict=True) if fails]


class Findings(NamedTuple):
    lower_bound: float
    lightest: list[str] | None
    blame: str | None
    hidden_faults: int  # In the lightest failing sets that the estimate must allow for having missed.
    swept: int  # Every set of up to this many faults was tried.
    odds: tuple[float, ...]  # As a sweep's, for every size that is known to fail.
    fewest: list[list[int]]  # The known sets of fewest faults.


def examine(
    model: Model,
    circuit: stim.Circuit,
    found: list[list[int]],
    limits: Limits,
    random: np.random.Generator,
    *,
    blames: bool = True,
) -> Findings:
    """The `limits` are for trying every set of few faults."""

    def weight(row: Any) -> float:
        return float(model.weights[list(row)].sum())

    known = {*map(tuple, found), *map(tuple, failing_unseen(model))}
    # A set of more faults than this is rarer than the likeliest that is known.
    largest = np.count_nonzero(np.sort(model.weights).cumsum() <= min(map(weight, known), default=0) + TIE)
    tried = sweep(model, max(int(largest), 1) if known else 3, limits.shots, limits.seconds)
    known |= set(map(tuple, tried.likeliest))
    if not known:
        return Findings(0.0, None, None, tried.size + 1, tried.size, (), [])
    lightest = list(min(sorted(known), key=weight))
    odds = tried.odds + [
        math.fsum(math.exp(-weight(row)) for row in known if len(row) == size)
        for size in range(tried.size + 1, max(map(len, known)) + 1)
    ]
    return Findings(
        max(
            math.fsum(odds) * math.exp(model.log_empty(1)),
            _among_others(model, [list(row) for row in sorted(known)], random, limits.seconds),
        ),
        in_the_circuit(model, circuit, lightest),
        _blame(model, lightest) if blames else None,
        max(len(lightest) - 1, tried.size + 1),
        tried.size,
        tuple(odds),
        light_sets.fewest(list(map(list, known))),
    )


def _among_others(model: Model, rows: list[list[int]], random: np.random.Generator, seconds: float) -> float:
    """A 99.9 % lower limit on the chance of failing with one of these sets among whatever else happens.

    A shot that holds m of the sets could be drawn in m ways, so it counts with chance 1/m, as Karp and Luby have it.
    """
    known, chances = as_sets(rows, len(model.weights)), model.chances(1)
    each = np.exp(known @ np.log(chances))
    if not each.sum():
        return 0.0
    sets = Source(chances, random).draw(BACKGROUNDS) + known[random.choice(len(rows), BACKGROUNDS, p=each / each.sum())]
    held = ((sets.astype(np.int64) @ known.T).toarray() == np.diff(known.indptr)).sum(axis=1)
    counts, deadline, failures, tried = held * random.random(BACKGROUNDS) < 1, time.monotonic() + seconds, 0, 0
    while tried < BACKGROUNDS and (not tried or time.monotonic() < deadline):  # Failing shots are slow to decode.
        part, tried = slice(tried, tried + AT_ONCE), tried + AT_ONCE
        failures += int((model.fails(sets[part]) & counts[part]).sum())
    return float(each.sum() * stats.beta.ppf(0.001, failures, tried - failures + 1)) if failures else 0.0


def _blame(model: Model, row: list[int]) -> str:
    """The code's, if faults at least as likely as the true ones agree with the events and the decoder's answer."""
    faults, sets = model.faults, as_sets([row], len(model.weights))
    events, actual = model.effects(sets)
    wrong = np.unpackbits(model.predict(events) ^ actual, axis=1, count=faults.observables.shape[1], bitorder="little")
    matrix = sparse.hstack([faults.detectors, faults.observables], format="csr")
    truth = (sets.astype(np.uint8) @ matrix).toarray() & 1
    answer = truth ^ np.hstack([np.zeros((1, faults.detectors.shape[1]), np.uint8), wrong])
    if not len(faults):
        return "decoder"
    priors, search = model.chances(1), functools.partial(MatrixDecoder, iterations=1, legs=60, solutions=30)
    found = [*search(matrix.T, priors).decode_batch(np.vstack([truth, answer]))]
    found += [*search(faults.detectors.T, priors).decode_batch(truth[:, : faults.detectors.shape[1]])]
    rows = [row, *rows_of(sparse.csr_array(np.array(found)))]
    effects = (as_sets(rows, len(priors)).astype(np.uint8) @ matrix).toarray() & 1
    weights = np.array([model.weights[one].sum() for one in rows])
    right, theirs = (weights[(effects == wanted).all(axis=1)].min(initial=np.inf) for wanted in (truth, answer))
    return "code" if theirs <= right + TIE else "decoder"


def in_the_circuit(model: Model, circuit: stim.Circuit, row: list[int]) -> list[str]:
    """For each fault of the DEM, one fault of the circuit that has its effect."""
    faults = model.faults.take(np.array(row, np.int64))
    parts = zip(rows_of(faults.detectors), rows_of(faults.observables), strict=True)
    effects = [" ".join([*(f"D{index}" for index in seen), *(f"L{index}" for index in flips)]) for seen, flips in parts]
    wanted = stim.DetectorErrorModel("\n".join(f"error(0.1) {effect}" for effect in effects))
    explained = with_independent_faults(circuit).explain_detector_error_model_errors(
        dem_filter=wanted, reduce_to_one_representative_error=True
    )
    places = {
        " ".join(str(term.dem_target) for term in error.dem_error_terms): error.circuit_error_locations
        for error in explained
    }
    return [f"{_written(places[effect][0]) if places.get(effect) else 'a fault'}: flips {effect}" for effect in effects]


def _written(place: stim.CircuitErrorLocation) -> str:
    paulis = "*".join(f"{one.gate_target.pauli_type}{one.gate_target.value}" for one in place.flipped_pauli_product)
    what = paulis or f"measurement {place.flipped_measurement.record_index} read wrong"
    return f"{what} after {place.tick_offset} TICKs"
