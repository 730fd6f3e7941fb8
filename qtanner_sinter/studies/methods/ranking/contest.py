"""The codes under one noise and one decoder: the circuits that each could run in, and their tasks."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.memory import EXTRACTIONS
from qtanner_sinter.circuits.noise.choice import noise_for
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.noise.models import Channels
from qtanner_sinter.circuits.passes.loss import with_loss_flags
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.distance import code_distance
from qtanner_sinter.codes.recipe import load_code
from qtanner_sinter.decoders.soft import FullDecoder
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.analyse.rates import SUSTAINED
from qtanner_sinter.studies.define import defaults
from qtanner_sinter.studies.define.given_programs import is_named
from qtanner_sinter.studies.define.lengths import count_rounds
from qtanner_sinter.studies.define.noise_points import noise_metadata, noise_points
from qtanner_sinter.studies.define.study import Study
from qtanner_sinter.studies.methods.ranking import contestants
from qtanner_sinter.studies.methods.ranking.entries import Entry, by_rate
from qtanner_sinter.studies.methods.ranking.families import families_of, family_name
from qtanner_sinter.studies.methods.ranking.report import Ranking
from qtanner_sinter.studies.store.footprint import Footprint

UNITS = ("qubit-step", "qubit-round", "qubit-second")
PROBE_ROUNDS = 6
BULK_ROUNDS = 4  # The shortest memory whose rate a round is about that of a long one.


@dataclasses.dataclass(frozen=True)
class Rules:
    """What a ranking asks of the codes and allows them."""

    max_qubits: int | None = None
    target: float | None = None
    per: str | None = None  # By default each noise gets the unit that suits it.
    family: bool = False

    def __post_init__(self) -> None:
        if self.max_qubits is not None:
            whole_number("max_qubits", self.max_qubits, 1)
        if self.target is not None:
            real_number("target", self.target, 1e-100, 1e9 if self.per in (None, "qubit-second") else 1)
        if self.per not in (None, *UNITS):
            raise unknown("unit", self.per, UNITS)


def contests_of(
    sources: Iterable[Code | PathLike] | None, rules: Rules, settings: Mapping[str, Any]
) -> list["Contest"]:
    """One for each noise, p and decoder. `settings` are a `Study`'s. All bad input is refused here, before any work."""
    if is_catalog := sources is None:
        if rules.family:
            raise InputError("The catalog is no family. Name the codes of one, such as surface-3 surface-5 surface-7.")
        rules = dataclasses.replace(rules, max_qubits=rules.max_qubits or contestants.CATALOG_QUBITS)
    codes = contestants.named_apart(contestants.catalog_within(rules.max_qubits or 0) if sources is None else sources)
    if not codes:
        fix = "Raise max_qubits: the smallest has 17." if is_catalog else "Name some, or give None for the catalog."
        raise InputError(f"There is no code to rank. {fix}")
    # Each circuit takes those of the options that are for its extraction.
    study = Study(codes=codes, **{"extraction": EXTRACTIONS, **_usual_basis(settings), **settings})
    if len(study.rounds) > 1 or SUSTAINED in study.rounds:
        raise InputError("A ranking takes one number of rounds, or 'd' for each code's distance bound.")
    if study.circuits or study.postselection.is_given or max(len(study.program), len(study.rounds_per_gate)) > 1:
        raise InputError("A ranking takes codes in one experiment, and discards no shots. For others, use estimate.")
    return [
        Contest(
            study.but(noise=[noise], p=[p] * (p is not None), q=[q] * (q is not None), decoders=[{name: decoder}]),
            rules,
            settings,
            is_catalog,
        )
        for noise, p, q in dict.fromkeys(noise_points(study.noise, study.p, study.q))
        for name, decoder in study.named_decoders().items()
    ]


class Contest:
    def __init__(self, study: Study, rules: Rules, settings: Mapping[str, Any], is_catalog: bool) -> None:
        self.study, self.rules, codes = study, rules, list(map(load_code, study.codes))
        (self._point,), (self.decoder,) = noise_points(study.noise, study.p, study.q), study.all_decoders
        self._bases, self._noise = sorted(set(study.bases)), noise_for(*self._point)
        self._rounds = study.rounds[0] if study.sets("rounds") else None
        self.per = rules.per or _unit_for(self._noise)
        allowed = contestants.allowed_circuits(self._noise, {**settings, "extraction": study.extraction})
        self._designs: dict[Code, list[str]] = {}
        unfit = {}
        for code in codes:
            try:
                self._designs[code] = contestants.fitting(code, allowed, rules.max_qubits)
            except InputError as error:
                unfit[code.name] = str(error)
        if not self._designs:
            raise InputError(f"No code can be ranked. For {codes[0].name}, {unfit[codes[0].name]}.")
        self._unfit = {} if is_catalog else unfit
        self._check_noise()

    def _check_noise(self) -> None:
        code = min(self._designs, key=lambda code: (not code.schedule, code.n))
        circuit = self._circuit(code, self._designs[code][0])
        if not detector_error_model(with_loss_flags(circuit)).num_errors:
            raise InputError("Without noise no code fails. Give a p above 0, or another noise.")
        if self.per == "qubit-second" and not Footprint.of(circuit).duration:
            raise InputError("A rate a second needs a device that gives its operations' seconds. Use qubit-step.")

    @property
    def codes(self) -> list[Code]:
        return list(self._designs)

    @property
    def id(self) -> str:
        return short_hash(
            [
                self.decoder.name,
                self.decoder.metadata,
                noise_metadata(*self._point),
                self._bases,
                self._rounds,
                [(code.name, own) for code, own in self._designs.items()],
            ]
        )

    def ranking(self, entries: list[Entry], failures: dict[str, str]) -> Ranking:
        if not entries:
            raise InputError("No code could be ranked. For {}: {}".format(*next(iter(failures.items()))))
        families = families_of(entries, self.rules.target, all_one=self.rules.family)
        if self.rules.family and not families:
            warnings.warn("A family needs ranges with a low end at two distances, with one extraction.", stacklevel=3)
        rows = [estimate.metadata for entry in entries for estimate in entry.estimates]
        least, most = (end(row["rounds"] for row in rows) for end in (min, max))
        settings = {"decoder": self.decoder.name, "rounds": least if least == most else f"{least} to {most}"}
        settings |= {"basis": "".join(sorted({row["basis"] for row in rows}))}
        settings |= {"program": rows[0]["program"]} if self.study.program else {}
        return Ranking(
            entries=by_rate(entries),
            families=families,
            left_out=self._unfit | failures,
            per=self.per,
            target=self.rules.target,
            settings=noise_metadata(*self._point) | settings,
            cautions=list(self._cautions()),
        )

    def distance_of(self, code: Code) -> int | None:
        return code.d or (code_distance(code).upper_bound if self._has_relatives(code) else None)

    def _has_relatives(self, code: Code) -> bool:
        stems = [family_name(other.name, self.rules.family) for other in self._designs]
        return bool(own := family_name(code.name, self.rules.family)) and stems.count(own) > 1

    def finalists(self, code: Code) -> list[str]:
        """One of each extraction, with ancillas first."""
        return [
            contestants.quietest({one: self._circuit(code, one) for one in designs}) if len(designs) > 1 else designs[0]
            for designs in sinter.group_by(self._designs[code], key=contestants.extraction_of).values()
        ]

    def _study_of(self, code: Code, circuit: str, is_short: bool) -> Study:
        own = dict(self.study.design_for(contestants.extraction_of(circuit))) | contestants.CIRCUITS[circuit]
        study = self.study.but(codes=[code], **own)
        if self.study.program:
            return study
        rounds = count_rounds(self._rounds or self._usual_rounds(code), code, self.study.distances)
        return study.but(rounds=min(rounds, PROBE_ROUNDS) if is_short else rounds)

    def _usual_rounds(self, code: Code) -> int:
        """A per-round decoder's mistakes need time to pile up, and a surface code's logical faults wander in time."""
        usual = defaults.rounds_for(self._point[0])
        if usual == 1 or not isinstance(self.decoder.decoder, FullDecoder):
            return usual
        return max(BULK_ROUNDS, code.d or usual) if np.diff(code.hz.tocsc().indptr).max() <= 2 else BULK_ROUNDS

    def _circuit(self, code: Code, circuit: str) -> stim.Circuit:
        study = self._study_of(code, circuit, is_short=True)
        return next((study if study.program else study.but(basis=self._bases[-1])).experiments()).circuit

    def tasks(self, code: Code, circuit: str) -> list[sinter.Task]:
        """One for each basis."""
        return self._study_of(code, circuit, is_short=False).bare_tasks()

    def _cautions(self) -> Iterator[str]:
        """Of what the user chose against the defaults."""
        if len(self._bases) == 1 and defaults.treats_bases_unlike(self._point[0]):
            yield "This noise may treat X and Z unlike, so one basis can flatter a code. Count both bases."
        if self.per == "qubit-step" and isinstance(self._noise, Device):
            yield "A device's steps differ in length. If it gives their seconds, rank per qubit-second."
        elif self.per == "qubit-step" != _unit_for(self._noise):
            yield "Waiting is free in this noise, so a rate per step flatters slow circuits. Rank per qubit-round."


def _unit_for(noise: Channels | Device) -> str:
    """A rate a step is fair only if steps are equally long, and cost a waiting qubit something."""
    if isinstance(noise, Device):
        return "qubit-second" if any(noise.seconds.values()) else "qubit-round"
    return "qubit-step" if noise.has("idle") else "qubit-round"


def _usual_basis(settings: Mapping[str, Any]) -> dict[str, str]:
    """A program in a file says its own."""
    program = settings.get("program")
    return (
        {}
        if program and not is_named(program[0] if isinstance(program, (list, tuple)) else program)
        else {"basis": "both"}
    )
