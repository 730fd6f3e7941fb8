"""Find the cost of each instruction on each code, and add them up."""

import math
import os
from collections.abc import Iterable
from typing import Any

import sinter
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.logical.physical import logical_circuit
from qtanner_sinter.circuits.logical.surgery.circuit import surgery_program
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.define.study import Study, given
from qtanner_sinter.studies.experiment import OF_A_COST
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.cost.report import Cost, Costs, Instruction
from qtanner_sinter.studies.methods.cost.workload import Workload, request_for
from qtanner_sinter.studies.methods.ranking.contest import Contest, Rules, contests_of
from qtanner_sinter.studies.methods.ranking.contestants import CIRCUITS, named_apart
from qtanner_sinter.studies.methods.ranking.entries import summed
from qtanner_sinter.studies.methods.ranking.race import Racing
from qtanner_sinter.studies.methods.rare.estimate import Estimator, open_estimator
from qtanner_sinter.studies.run.engine import Progress
from qtanner_sinter.studies.store.footprint import Footprint

DEFAULT_SECONDS = 60
UNUSED_SHARE = 1 / 4  # Of the work that the others get, for an instruction that the workload does not use.
ALMOST_SURE = 1 - 1e-9
MARGIN = 1.5  # By how much an instruction that is simulated alone may differ from one among others.


def workload_cost(
    codes: Iterable[Code | PathLike] | Code | PathLike,
    *,
    logical_qubits: int | None = None,
    measurements: float | None = None,
    program: stim.Circuit | PathLike | None = None,
    decoder: Any = None,
    seconds: float | None = None,
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Costs:
    """The physical qubits, the time and the chance of failure of a workload, on each code.

    Args:
        codes: Codes, names or paths.
        logical_qubits: How many the workload has.
        measurements: How many it makes, one after another. Each is of Z·Z on two logical qubits drawn at random.
        program: Instead of those two, a Clifford circuit on logical qubits, its text or its path.
        decoder: As a `Study`'s `decoders`. The default is "qtanner-full", which suits every instruction of every code.
        seconds: For each code, after set-up. The default is 60.
        decodes: As in `rank_codes`, as are `seed`, `workers`, `client`, `out` and `progress`.
        **options: A `Study`'s `noise`, `p`, `q`, `extraction`, `reset`, `schedule`, `surgery_rounds` or
            `surgery_readings`, with one value each. By default each code idles in the circuit that `rank_codes` picks.

    >>> import qtanner_sinter as qt
    >>> costs = qt.workload_cost("surface-3", logical_qubits=4, measurements=10, p=1e-4, decodes=20_000, seed=1)
    >>> costs.entries[0].qubits, costs.entries[0].failure.high < 0.1
    (83, True)
    """
    request, limits = (
        request_for(logical_qubits, measurements, program),
        Limits.of_work(seconds, decodes, DEFAULT_SECONDS),
    )
    custom, options = options.pop("custom_decoders", None), given(**options)
    for name in sorted(options.keys() - OF_A_COST):
        raise InputError(f"A cost takes no option {name}. It takes {', '.join(OF_A_COST)}.")
    surgery = {name: options.pop(name) for name in OF_A_COST if name.startswith("surgery") and name in options}
    options |= {"decoders": decoder or "qtanner-full", "custom_decoders": custom, "overlap": False}
    named = named_apart([codes] if isinstance(codes, (Code, str, os.PathLike)) else codes)
    if not named:
        raise InputError("Name the codes to cost, such as qt-540-28-23 two-gross surface-13.")
    plans = [_Plan(contests_of([code], Rules(), options), request.on(code.k), surgery) for code in named]
    with open_estimator([plan.contest.study for plan in plans], workers, client, out, progress) as estimator:
        estimator.blames = False
        entries = [plan.cost(estimator, limits, seed) for plan in plans]
    return Costs(entries=entries, workload=str(request), settings=plans[0].settings)


class _Plan:
    """Each instruction is a short program in X and in Z. Its time is what it adds to a program without it."""

    def __init__(self, contests: list[Contest], workload: Workload, surgery: dict[str, Any]) -> None:
        self.contest, self._workload, self._surgery = contests[0], workload, {"qubits": "logical", **surgery}
        (self._code,) = self.contest.codes
        probe = Study(codes=[self._code], noise="none", program="alternating", **self._surgery)
        if len(contests) > 1 or len(probe.surgery_rounds) > 1:
            raise InputError("A cost takes one noise, p, decoder and surgery_rounds. Run it once for each.")

    def cost(self, estimator: Estimator, limits: Limits, seed: int | None) -> Cost:
        shares = {kind: 1 if count else UNUSED_SHARE for kind, (count, _) in self._workload.measurements.items()}
        work = limits.work / (1 + UNUSED_SHARE + sum(shares.values()))
        ranking = Racing(self.contest, estimator, limits.with_work(work), seed, math.inf).run()
        (entry,), self.settings = ranking.entries, ranking.settings
        study = self.contest.study.but(
            **dict(self.contest.study.design_for(entry.extraction)) | CIRCUITS[entry.circuit]
        )

        def gate(name: str, share: float, shorter: Footprint, runs: Study) -> Instruction:
            estimator.engine.heading = f"{self._code.name}, {name}: "
            estimator.engine.report("building its circuits")
            tasks = runs.bare_tasks()
            part = limits.with_work(work * share / len(tasks))
            found = [estimator.estimate(task, self.contest.decoder.decoder, part, seed, "auto") for task in tasks]
            return _between(
                name, shorter, Footprint.of(tasks[0].circuit), found[0].metadata["gates"], summed(found, "gate")
            )

        bare, one, two = (_footprint(study, ticks) for ticks in range(3))
        idling = _between("a round of idling", one, two, 1, summed(entry.estimates, "round"))
        cnots = study.but(program=f"alternating:layers={max(entry.estimates[0].metadata['rounds'] - 1, 1)}")
        instructions, uses = [idling, gate("transversal CNOT and a round", UNUSED_SHARE, one, cnots)], []
        for kind, (count, product) in self._workload.measurements.items():
            programs = [surgery_program(product, self._code.k, basis) for basis in "XZ"]
            observed = [program for program in programs if program.num_observables]
            runs = study.but(program=observed, basis=Study.basis, **self._surgery)
            instructions.append(gate(kind.name, shares[kind], bare._replace(steps=bare.steps - 1), runs))
            uses += [(instructions[-1], count, kind.blocks)] * bool(count)
        names = {"code": self._code.name, "circuit": entry.circuit, "instructions": instructions}
        return Cost(**names, **_added(self._workload, idling, uses))  # type: ignore[arg-type]


def _footprint(study: Study, ticks: int) -> Footprint:
    """Of one block that idles for so many rounds."""
    settings = dict(study.design_for(study.extraction[0])) | {"noise": study.noise[0]}
    settings |= {key: values[0] for key in ("p", "q") if (values := getattr(study, key))}
    del settings["overlap"]
    program = "\n".join(["R 0", *["TICK"] * ticks, "M 0", "OBSERVABLE_INCLUDE(0) rec[-1]"])
    return Footprint.of(logical_circuit(study.codes[0], program, detectors="observables", **settings))


def _between(name: str, shorter: Footprint, longer: Footprint, count: int, failure: sinter.Fit) -> Instruction:
    steps, seconds = (longer.steps - shorter.steps) / count, (longer.duration - shorter.duration) / count
    return Instruction(name, longer.qubits, steps, seconds, failure)


def _added(workload: Workload, idling: Instruction, uses: list[tuple[Instruction, float, int]]) -> dict[str, Any]:
    """`uses` has each instruction with how often it runs, and on how many blocks. The other blocks idle meanwhile."""
    uses = [*uses, (idling, workload.idle_rounds, 1)]
    clock = "seconds" if idling.seconds else "steps"
    waiting = sum(count * (workload.blocks - blocks) * getattr(one, clock) for one, count, blocks in uses)
    counts = [*((one, count) for one, count, _ in uses), (idling, waiting / getattr(idling, clock))]

    def chance(end: str, margin: float) -> float:
        hazards = (-count * math.log1p(-min(getattr(one.failure, end), ALMOST_SURE)) for one, count in counts)
        return -math.expm1(-margin * sum(hazards))

    borrowed = max(one.qubits - blocks * idling.qubits for one, _, blocks in uses)
    return {
        "blocks": workload.blocks,
        "qubits": workload.blocks * idling.qubits + borrowed,
        **{unit: sum(count * getattr(one, unit) for one, count, _ in uses) for unit in ("steps", "seconds")},
        "failure": sinter.Fit(low=chance("low", 1 / MARGIN), best=None, high=chance("high", MARGIN)),
    }
