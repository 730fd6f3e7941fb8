"""A sweep, and the Sinter tasks that it stands for."""

import dataclasses
import functools
import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import PathLike, parse_qubits, parse_strengths
from qtanner_sinter.circuits.logical.physical import check_qubits
from qtanner_sinter.circuits.memory import MAX_ROUNDS, check_extraction
from qtanner_sinter.circuits.noise.choice import noise_for, resolved
from qtanner_sinter.circuits.noise.models import NoiseModel, uses_p
from qtanner_sinter.circuits.schedules.morphing.choice import why_not_morphing
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.codes.distance import code_distance
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.registry import DEFAULT
from qtanner_sinter.studies.analyse.rates import SUSTAINED
from qtanner_sinter.studies.define import defaults
from qtanner_sinter.studies.define.circuit_files import Described, given_circuits
from qtanner_sinter.studies.define.circuit_functions import CircuitFunction
from qtanner_sinter.studies.define.defaults import Subject
from qtanner_sinter.studies.define.given_programs import GivenProgram, given_programs
from qtanner_sinter.studies.define.lengths import count_rounds, is_in_distances
from qtanner_sinter.studies.define.memories import Memory
from qtanner_sinter.studies.define.named_decoders import NamedDecoder, all_named, refuse_whole_history
from qtanner_sinter.studies.define.noise_points import Point, noise_points, under_noise, uneven_loss_checks
from qtanner_sinter.studies.define.postselection import Postselection, warn_if_asked_for
from qtanner_sinter.studies.define.program_runs import MAX_ROUNDS_A_GATE, ProgramRun, refuse_conflicts, surprises
from qtanner_sinter.studies.define.study_files import read_study
from qtanner_sinter.studies.define.tasks import tasks_for, with_models
from qtanner_sinter.studies.experiment import FOR_CIRCUITS, OPTIONS, Experiment, meanings
from qtanner_sinter.studies.limits import Limits, checked_count, checked_seconds
from qtanner_sinter.studies.store.failure_files import MOST_FAILURES

_FOR_PROGRAMS = ("rounds_per_gate", "qubits", "surgery_rounds", "surgery_readings")
_FOR_CODES = [name for name in OPTIONS if name not in (*FOR_CIRCUITS, *_FOR_PROGRAMS, "program")]


class _Usual(int):
    """A default that `sets` can tell from the same number when it is given."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Study(Experiment):
    """Every combination of codes, noise, p, q, rounds, basis and extraction, and all `circuits`, under every decoder.

    A single value may stand for a list. A noise may also be a `NoiseModel`, which needs no `p`, or a `Device`. A
    program may be a `stim.Circuit`.

    >>> import qtanner_sinter as qt
    >>> study = qt.Study(codes="qt-60-2-8", p=[1e-3, 2e-3], rounds="d", decoders=qt.WindowDecoder(window=4))
    >>> [(task.decoder, task.json_metadata["rounds"]) for task in study.tasks()]
    [('qtanner-window:window=4', 8), ('qtanner-window:window=4', 8)]

    Args:
        codes: Codes, catalog names, or paths of recipes.
        circuits: Paths of `.stim` files, `stim.Circuit`s, a dictionary of those by name, or functions from a number of
            rounds to a circuit. A name like "d=5,p=0.001" gives the metadata.
        decoders: Names, with options as in "qtanner-window:window=5"; `sinter.Decoder`s; or a dictionary of those.
            By default each circuit gets "qtanner-single-shot" if that suits it, and otherwise "qtanner-full", or
            "qtanner-window" beyond 100 rounds.
        custom_decoders: More decoders that `decoders` may name, as in `sinter.collect`.
        max_shots: A task stops at this many shots,
        max_errors: at this many failures,
        seconds: or after this long, not counting set-up. A default sustained rate has the work of `max_shots` shots of
            12 rounds.
        extra_checks: Redundant checks at each vertex.
        postselect_tag: A shot is discarded if a detector with this tag fires,
        postselect_detectors_with_non_zero_4th_coord: or one with such a coordinate, as in Sinter,
        postselection_mask: or one of these: a Boolean for each detector, or Sinter's packed bits.
        paired: Whether all decoders get the same shots, so that `compare_decoders` can test which fails less. They
            then get the same detectors too, and go on until each has `max_errors`.
        save_failures: A folder in which `collect` keeps each task's first failed shots, with its DEM and its circuit.
        max_saved_failures: How many of them, for each task.
    """

    __doc__ = f"{str(__doc__).rstrip()}\n{meanings()}"

    codes: Sequence[Code | PathLike] = ()
    circuits: Sequence[PathLike | stim.Circuit | Mapping[str, stim.Circuit] | Callable[[int], stim.Circuit]] = ()
    decoders: Sequence[str | sinter.Decoder | Mapping[str, sinter.Decoder]] = (DEFAULT,)
    custom_decoders: Mapping[str, sinter.Decoder] | None = None
    max_shots: int = _Usual(100_000)
    max_errors: int = _Usual(100)
    seconds: float | None = None
    extra_checks: int | None = None
    postselect_tag: str | None = None
    postselect_detectors_with_non_zero_4th_coord: bool = False
    postselection_mask: np.ndarray | Sequence[bool] | None = None
    paired: bool = False
    save_failures: PathLike | None = None
    max_saved_failures: int = 100

    def __post_init__(self) -> None:
        given = [name for name in (*_FOR_CODES, *_FOR_PROGRAMS) if self.sets(name)]
        self._tidy()
        if self.program and not self.codes:
            raise InputError("A program needs a code for its blocks. Name one with --codes, such as qt-144-12-11.")
        for name in () if self.program else filter(given.__contains__, _FOR_PROGRAMS):
            raise InputError(f"{name} needs a program, such as --program alternating. A memory takes rounds.")
        if not self.codes and not self.circuits:
            raise InputError("A study needs codes or circuits. `qtanner codes` lists the catalog.")
        if not all((self.noise, self.rounds, self.basis, self.extraction, self.decoders)):
            raise InputError("noise, rounds, basis, extraction and decoders each need at least one value.")
        if self.program:
            self._check_programs(given)
        if self.q and "phenomenological" not in self.noise:
            raise InputError("q, the syndrome error probability, belongs to the phenomenological model only.")
        for name in _fields_like(bool):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        if self.save_failures is not None and not (
            isinstance(self.save_failures, (str, os.PathLike)) and self.save_failures
        ):
            raise InputError(f"save_failures must name a folder, not {self.save_failures!r}.")
        whole_number("max_saved_failures", self.max_saved_failures, 1, MOST_FAILURES)
        if self.add_noise and not self.circuits:
            raise InputError("add_noise is for noiseless circuits of your own. Name them with --circuits.")
        if self._stated_qubits and not self.add_noise:
            raise InputError(f"{min(self._stated_qubits)} says where noise is added. Give --add-noise and --circuits.")
        if SUSTAINED in self.rounds and self.postselection.is_given:
            raise InputError("Post-selection discards every shot of an endless memory. Give a number of rounds.")
        for extraction in self.extraction if self.codes else ():
            design = dict(self.design_for(extraction))
            check_extraction(extraction, design["reset"], design["overlap"], design["schedule"])
        for rounds in self.rounds:
            if rounds != SUSTAINED and not is_in_distances(rounds):
                whole_number(f"rounds, unless it is 'd' or {SUSTAINED!r},", rounds, 1, MAX_ROUNDS)
        for noise, p, q in self._noise_points() if self.codes or self.add_noise else ():
            noise_for(noise, p, q)
        decoders = self._named
        if self.paired and SUSTAINED in self.rounds:
            raise InputError(
                "A sustained rate runs other lengths for each decoder, so its shots cannot be paired. Give a number "
                "of rounds, such as 1000."
            )
        if SUSTAINED in self.rounds:
            refuse_whole_history(decoders)
            if not self.codes and not self._functions:
                raise InputError(
                    "A sustained rate needs runs of several lengths, so it takes codes and not circuits. "
                    "In Python, it also takes a function from rounds to a circuit."
                )
        for message in self._surprises(given):
            warnings.warn(message, stacklevel=3)

    def _check_programs(self, given: list[str]) -> None:
        if not self.rounds_per_gate:
            raise InputError("rounds_per_gate needs at least one value.")
        for merged in list[Any](self.surgery_rounds) or [None]:
            check_qubits(self.qubits, merged, self.surgery_readings)
        for rounds in self.rounds_per_gate:
            if not is_in_distances(rounds):
                whole_number("rounds_per_gate, unless it is 'd',", rounds, 1, MAX_ROUNDS_A_GATE)
        if "rounds" in given and set(self.rounds) != {SUSTAINED}:
            raise InputError(
                "A program's TICKs are its rounds, so rounds can only be 'sustained'. Use --rounds-per-gate for more "
                "rounds a gate, or a name like alternating:layers=40 for more gates."
            )
        refuse_conflicts(self._programs, given, overlap=self.overlap)

    def sets(self, name: str) -> bool:
        """Whether a field was given, even at its default value."""
        value = getattr(self, name)
        return value is not getattr(Study, name) and not (isinstance(value, list) and not value)

    def _tidy(self) -> None:
        """Take what people type. A field that needs no change stays the same object."""

        def replace(name: str, value: Any) -> None:
            if type(value) is not type(getattr(self, name)) or value != getattr(self, name):
                object.__setattr__(self, name, value)

        def each(name: str, change: Callable[[str], Iterable[Any]]) -> None:
            parts = (change(item) if isinstance(item, str) else [item] for item in getattr(self, name))
            replace(name, tuple(itertools.chain(*parts)))

        for name in _fields_like(tuple):
            value = getattr(self, name)
            single = isinstance(value, (str, Mapping, stim.Circuit)) or not isinstance(value, Iterable)
            object.__setattr__(self, name, (value,) if single else tuple(value))
        each("p", parse_strengths)
        each("q", parse_strengths)
        replace("noise", tuple(map(resolved, self.noise)))
        each("extraction", lambda text: [text.strip().lower()])
        each("basis", lambda text: "XZ" if text.lower() in ("both", "xz") else [parse_basis(text.strip())])
        for name in ("rounds", "rounds_per_gate", "surgery_rounds"):
            each(name, lambda text: [int(text) if text.strip().isdecimal() else text.strip().lower()])
        for name in ("data_qubits", "perfect_qubits"):
            if isinstance(value := getattr(self, name), Iterable):
                replace(name, parse_qubits(value if isinstance(value, str) else ",".join(map(str, value))))
        for name in ("detectors", "schedule", "qubits"):
            if isinstance(getattr(self, name), str):
                replace(name, getattr(self, name).strip().lower().replace("coloring", "colouring"))
        for name in filter(self.sets, ("max_shots", "max_errors", "max_saved_failures")):
            replace(name, checked_count(name, getattr(self, name)))
        checked_seconds(self.seconds)

    def limits(self, max_shots: int | None = None, max_errors: int | None = None) -> Limits:
        """A method may have defaults of its own."""
        usual = {"max_shots": max_shots, "max_errors": max_errors}
        shots, errors = (int(getattr(self, name) if self.sets(name) or not own else own) for name, own in usual.items())
        return Limits(shots, errors, checked_seconds(self.seconds))

    def _surprises(self, given: list[str]) -> Iterator[str]:
        for noise in self.noise if self.p and (self.codes or self.add_noise) else ():
            is_beside_others = noise == "none" and len(self.noise) > 1
            if (
                isinstance(noise, NoiseModel) or (isinstance(noise, str) and not uses_p(noise))
            ) and not is_beside_others:
                yield f"The noise {noise} never uses p, so p is ignored for it, and does not label its rows."
        if self.save_failures is None and self.max_saved_failures != Study.max_saved_failures:
            yield "max_saved_failures is ignored, since save_failures names no folder."
        if not self.codes:
            used = ("noise", "p", "q") * self.add_noise + ("rounds",) * bool(self._functions)
            if ignored := [name for name in given if name not in used]:
                hint = " To put noise on noiseless ones, give --add-noise." * ("noise" in ignored or "p" in ignored)
                yield (
                    f"Ignored: {', '.join(ignored)}. They shape the circuits of codes; given circuits run as they "
                    f"are.{hint}"
                )
            return
        yield from surprises(self._programs, given)
        for noise in self.noise if SUSTAINED in self.rounds or not (self.sets("rounds") or self.program) else ():
            yield from uneven_loss_checks(noise)
        if self.overlap and any(str(noise).startswith(("code-capacity", "phenom")) for noise in self.noise):
            yield "overlap changes nothing under code-capacity or phenomenological noise, where gates are perfect."
        if self.detectors == "observables" and any(one.needs_both_sectors for one in self._named):
            yield "A decoder asks for both sectors, but detectors is 'observables', so it will find only one."

    @staticmethod
    def from_file(path: PathLike, **overrides: Any) -> "Study":
        """From a TOML file whose keys are the fields, with paths relative to the file. `overrides` replace them."""
        table = read_study(path, [field.name for field in dataclasses.fields(Study) if field.name != "custom_decoders"])
        return Study(**{**table, **overrides})

    def but(self, **changes: Any) -> "Study":
        with warnings.catch_warnings(action="ignore"):  # They were given once.
            return dataclasses.replace(self, **changes)

    def _noise_points(self) -> Iterator[Point]:
        return noise_points(self.noise, self.p, self.q)

    @property
    def postselection(self) -> Postselection:
        ways = self.postselect_tag, self.postselect_detectors_with_non_zero_4th_coord, self.postselection_mask
        return Postselection(*ways)

    @property
    def could_be_sustained(self) -> bool:
        all_repeat = all(program.repeats for program in self._programs)
        return all_repeat and not self.circuits and all(map(self._may_sustain, self.all_decoders))

    def _may_sustain(self, decoder: NamedDecoder) -> bool:
        return defaults.keeps_endless_memory(decoder) and not (self.paired or self.postselection.is_given)

    @functools.cached_property
    def _named(self) -> list[NamedDecoder]:
        return all_named(self.decoders, self.custom_decoders)

    @functools.cached_property
    def all_decoders(self) -> list[NamedDecoder]:
        """Those that the user named, or else those that suit its circuits."""
        if self.sets("decoders"):
            return self._named
        runs = [*self._runs(), *((None, None, decoders) for _, decoders in self._given_runs)]
        return list({one.name: one for *_, decoders in runs for one in decoders}.values())

    @property
    def bases(self) -> Sequence[str]:
        is_open = not self.sets("basis") and any(map(defaults.treats_bases_unlike, self.noise))
        return ("X", "Z") if is_open else self.basis

    def named_decoders(self) -> dict[str, sinter.Decoder]:
        """For `custom_decoders` in `sinter.collect`."""
        return {one.name: one.decoder for one in self.all_decoders}

    @functools.cached_property
    def _codes(self) -> list[Code]:
        codes = [load_code(code) for code in self.codes]
        return codes if self.extra_checks is None else [code.with_extra_checks(self.extra_checks) for code in codes]

    @functools.cached_property
    def _programs(self) -> list[GivenProgram]:
        sizes = dict.fromkeys(code.k for code in self._codes) if self.qubits == "logical" else [None]
        found = [one for source in self.program for k in sizes for one in given_programs(source, self.bases, k)]
        found = [one.endless() for one in found] if SUSTAINED in self.rounds else found
        return list({(one.name, one.id, one.basis, one.k): one for one in reversed(found)}.values())[::-1]

    @property
    def program_files(self) -> dict[str, str]:
        """The name of each program's file, by its `program_id`."""
        return {one.id: one.file_name for one in self._programs if one.file_name}

    @functools.cached_property
    def distances(self) -> dict[Code, int]:
        """What "d" stands for among the rounds: each recipe's bound, or else the one that a search finds."""
        is_wanted = any(is_in_distances(rounds) for rounds in (*self.rounds, *self.rounds_per_gate))
        return {code: code.d or code_distance(code).upper_bound for code in self._codes} if is_wanted else {}

    @functools.cached_property
    def _designs(self) -> list[tuple[Code, str]]:
        """Each code with each extraction that it has. A warning names the other pairs."""
        pairs = list(itertools.product(self._codes, self.extraction))
        obstacles = {pair: why_not_morphing(pair[0]) if pair[1] == "morphing" else None for pair in pairs}
        if pairs and all(obstacles.values()):
            raise InputError(obstacles[pairs[0]])
        for (code, kind), obstacle in obstacles.items():
            if obstacle:
                warnings.warn(f"{code.name} with {kind} is left out. {obstacle}", stacklevel=2)
        return [pair for pair in pairs if not obstacles[pair]]

    def _subjects(self) -> Iterator[tuple[Subject, Any]]:
        """Each memory with each of its lengths, or else each program, whose length is its own unless it is endless."""
        for function, rounds in itertools.product(self._functions, self.rounds):
            if is_in_distances(rounds):
                raise InputError("A function's circuit has no known distance. Give a number of rounds.")
            for added in self._noise_points() if self.add_noise else [None]:
                yield CircuitFunction(function, added, self._stated_qubits), rounds
        for code, point in itertools.product(self._codes, self._noise_points()):
            kinds = [kind for other, kind in self._designs if other is code]
            if self.program:
                programs = [one for one in self._programs if one.k in (None, code.k)]
                waits = itertools.product(self.rounds_per_gate, list[Any](self.surgery_rounds) or [None])
                for program, (rounds, merged), kind in itertools.product(programs, waits, kinds):
                    block = Memory(code, *point, "Z", self.design_for(kind))
                    run = ProgramRun(
                        block, program, count_rounds(rounds, code, self.distances), merged, self.surgery_readings
                    )
                    yield run, SUSTAINED if SUSTAINED in self.rounds else None
            else:
                lengths = self.rounds if self.sets("rounds") else [defaults.rounds_for(point[0])]
                for rounds, basis, kind in itertools.product(lengths, self.bases, kinds):
                    memory = Memory(code, *point, basis, self.design_for(kind))
                    yield memory, rounds if rounds == SUSTAINED else count_rounds(rounds, code, self.distances)

    def _runs(self) -> Iterator[tuple[Subject, Any, list[NamedDecoder]]]:
        """With the decoders of each."""
        for subject, length in self._subjects():
            if self.sets("decoders"):
                yield subject, length, self._named
                continue
            rounds = subject.rounds if isinstance(subject, ProgramRun) else length
            yield subject, length, [defaults.decoder_for(subject, math.inf if length == SUSTAINED else rounds)]

    @functools.cached_property
    def _given_runs(self) -> list[tuple[Described, list[NamedDecoder]]]:
        def decoders_for(circuit: stim.Circuit, metadata: dict[str, Any]) -> list[NamedDecoder]:
            rounds = metadata.get("rounds", metadata.get("r"))
            return [defaults.decoder_for_circuit(circuit, rounds if type(rounds) is int else 0)]

        return [
            (one, self._named if self.sets("decoders") else decoders_for(*one)) for one in self._given_experiments()
        ]

    @property
    def _functions(self) -> list[Any]:
        return list(filter(callable, self.circuits))

    def _given_experiments(self) -> list[Described]:
        given = [
            experiment for source in self.circuits if not callable(source) for experiment in given_circuits(source)
        ]
        if not self.add_noise:
            return given
        return [under_noise(one, point, self._stated_qubits) for one in given for point in self._noise_points()]

    @property
    def _stated_qubits(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("data_qubits", "perfect_qubits") if getattr(self, name) is not None
        }

    def experiments(self) -> Iterator[Described]:
        """Each circuit of a fixed length, in Z unless a basis is given, with the metadata that goes into the CSV."""
        given = self._given_experiments()
        for subject, length in self._subjects():
            basis = getattr(subject.program if isinstance(subject, ProgramRun) else subject, "basis", None)
            if length != SUSTAINED and basis in (None, *self.basis):
                yield subject.experiment(length, self.detectors or "observables")
        yield from given

    def tasks(self) -> list[sinter.Task]:
        """Without repeats. Pass them to `sinter.collect` with `custom_decoders=named_decoders()`.

        A sustained rate's tasks depend on the counts, so they are not among them: only `collect` runs those. A memory
        whose rounds were not given has 12 here.
        """
        return with_models(self.bare_tasks())

    def bare_tasks(self, *, for_collect: bool = False) -> list[sinter.Task]:
        """Without their DEMs. `for_collect` leaves out the memories that get a sustained rate there."""
        given, tasks = self._given_runs, list[sinter.Task]()
        for subject, length, decoders in self._runs():
            fixed = [one for one in decoders if not (for_collect and self._is_sustained(subject, length, one))]
            tasks += self._tasks_of(fixed, subject, length) if length != SUSTAINED and fixed else ()
        for one, decoders in given:  # Their DEMs are made now, so that a bad circuit is refused at once.
            tasks += with_models(tasks_for(*one, decoders, self.postselection))
        if not self.postselection.is_given:
            for experiment, _ in given:
                warn_if_asked_for(experiment.circuit)
        elif self.postselection_mask is None and all(task.postselection_mask is None for task in tasks):
            raise InputError("Post-selection chose no detector. Check the tag's spelling, or the coordinates.")
        return list({task.strong_id(): task for task in tasks}.values())

    def fixed_tasks(self, method: str) -> list[sinter.Task]:
        if SUSTAINED in self.rounds:
            raise InputError(f"{method} is for a circuit of a fixed length. Give a number of rounds, or use collect.")
        return self.bare_tasks()

    def sustained_tasks(self) -> Iterator[Callable[[int], sinter.Task]]:
        """For each sustained rate, what makes its task of a given length: in rounds, or in passes of a program."""
        for subject, length, decoders in self._runs():
            for one in decoders:
                if self._is_sustained(subject, length, one):
                    yield functools.partial(self._sustained_task, one, subject)

    def _is_sustained(self, subject: Subject, length: Any, decoder: NamedDecoder) -> bool:
        if self.sets("rounds") or not isinstance(subject, Memory):
            return length == SUSTAINED
        return self._may_sustain(decoder) and defaults.model_of(subject.noise) not in ("code-capacity", "none")

    @property
    def round_budget(self) -> float:
        """The shots times the rounds that a sustained rate may take, which is limited only if it was not asked for."""
        return math.inf if self.sets("rounds") else self.max_shots * defaults.ROUNDS

    def _sustained_task(self, decoder: NamedDecoder, subject: Subject, length: int) -> sinter.Task:
        return self._tasks_of([decoder], subject, length, **{SUSTAINED: True})[0]

    def _tasks_of(self, decoders: list[NamedDecoder], subject: Subject, length: int, **marks: Any) -> list[sinter.Task]:
        def detectors_for(one: NamedDecoder) -> str:
            wanted = {subject.detectors_for(other) for other in (decoders if self.paired else [one])}
            return self.detectors or ("both" if "both" in wanted else "observables")

        tasks: dict[str, sinter.Task] = {}
        ids = None if isinstance(subject, Memory) else subject.ids()
        for detectors, group in sinter.group_by(decoders, key=detectors_for).items():
            circuit, metadata = subject.experiment(length, detectors)
            made = tasks_for(circuit, metadata | marks, group, self.postselection, ids)
            tasks |= {task.decoder: task for task in made}
        return [tasks[one.name] for one in decoders]


def _fields_like(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(Study) if type(field.default) is kind]


def given(**options: Any) -> dict[str, Any]:
    """None stands for an option's default."""
    return {name: value for name, value in options.items() if value is not None}
