"""One sustained rate, in one call."""

import math
import time

import sinter

from qtanner_sinter.basics.errors import real_number, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.circuits.noise.models import NoiseModel
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.registry import DEFAULT
from qtanner_sinter.studies.define.named_decoders import named, refuse_whole_history
from qtanner_sinter.studies.define.tasks import tasks_for
from qtanner_sinter.studies.run.runners import open_runner
from qtanner_sinter.studies.run.sampling import Sampler
from qtanner_sinter.studies.store.ledger import Ledger
from qtanner_sinter.studies.sustained.fit import SustainedRate, fit_runs
from qtanner_sinter.studies.sustained.ladder import Ladder

DEFAULT_ERRORS = [200, 400, 800, 1600]


def sustained_rate(
    code: Code | PathLike,
    decoder: str | sinter.Decoder = DEFAULT,
    *,
    p: float | None = None,
    noise: str | NoiseModel = "uniform",
    basis: str = "Z",
    overlap: bool = False,
    extraction: str = "ancilla",
    reset: bool = True,
    max_errors: int | None = None,
    max_shots: int = 100_000,
    seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> SustainedRate:
    """The failure rate a round of an endless memory, less what its start and its readout add.

    It lengthens the runs until the rate has settled. Check `settled` before you quote it.

    Args:
        code: A code, a catalog name or a recipe's path.
        decoder: A per-round decoder: a name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
        p: The noise's strength, as in `memory_circuit`.
        noise: The noise model, likewise.
        basis: That of the memory.
        overlap: As in `memory_circuit`.
        extraction: Likewise: "ancilla" or "morphing".
        reset: Likewise.
        max_errors: The failures that the longest run collects. By default, enough that `high` < 3 · `low`.
        max_shots: The most shots of any one length.
        seconds: Stop soon after this long, with what is known by then.
        seed: Makes the result repeat exactly, unless `seconds` cuts it short.
        workers: How many threads sample. By default, one for each core.

    >>> import qtanner_sinter as qt
    >>> rate = qt.sustained_rate("qt-60-2-8", "qtanner-single-shot", p=2e-3, seed=1)
    >>> 0.002 < rate.low < rate.best < rate.high < 0.02
    True
    """
    deadline = time.monotonic() + (math.inf if seconds is None else real_number("seconds", seconds, 0, 1e9))
    one = named(decoder)
    refuse_whole_history([one])
    loaded = load_code(code)

    def make_task(rounds: int) -> sinter.Task:
        circuit = memory_circuit(
            loaded,
            rounds=rounds,
            p=p,
            noise=noise,
            basis=basis,
            detectors=detectors,
            overlap=overlap,
            extraction=extraction,
            reset=reset,
        )
        return tasks_for(circuit, {"code": loaded.name, "k": loaded.k, "rounds": rounds}, [one])[0]

    detectors = one.detectors_for(loaded, parse_basis(basis))
    limits = DEFAULT_ERRORS if max_errors is None else [whole_number("max_errors", max_errors, 1)]
    ladder = Ladder(make_task, whole_number("max_shots", max_shots, 1), limits[0])
    with open_runner(workers, threads=True) as runner:
        sampler = Sampler(
            runner, Ledger(), {one.name: one.decoder}, None if seed is None else whole_number("seed", seed, 0)
        )
        # The first run always ends, so that there is an answer even if compiling took all the time.
        sampler.run(ladder.next_goals(sampler.total))
        for ladder.max_errors in limits:
            while time.monotonic() < deadline and (goals := ladder.next_goals(sampler.total)):
                sampler.run(goals, deadline=deadline)
            rate = fit_runs(ladder.runs(sampler.total), loaded.k)[0]
            if rate.high < 3 * rate.low:
                break
        return rate
