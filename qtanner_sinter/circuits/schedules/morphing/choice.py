"""The morphing circuit that a code gets."""

import functools

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.schedules.morphing.bicycle import bicycle_contractions
from qtanner_sinter.circuits.schedules.morphing.climbing import cheapest_schedule
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction, four_class_structure
from qtanner_sinter.circuits.schedules.morphing.screen import MOST_QUBITS, SEARCHES, Screen, frames_of
from qtanner_sinter.circuits.schedules.morphing.screening import screened_schedule
from qtanner_sinter.codes.code import Code, MorphingSchedule


@functools.lru_cache(maxsize=16)
def contraction_for(code: Code) -> Contraction:
    if code.structure:
        return Contraction.of_tanner_code(code, morphing_schedule_for(code))
    options = _options(code)
    if code.n > MOST_QUBITS:
        return options[0]
    screen = Screen(code)
    return max(options, key=lambda option: screen.distance([*map(frames_of, option.halves)], SEARCHES // 4))


@functools.lru_cache(maxsize=16)
def morphing_schedule_for(code: Code) -> MorphingSchedule:
    if code.morphing_schedule:
        return code.morphing_schedule
    return screened_schedule(code) if code.n <= MOST_QUBITS else cheapest_schedule(four_class_structure(code), 2)


def why_not_morphing(code: Code) -> str | None:
    try:
        if not code.structure:
            _options(code)
    except InputError as error:
        return str(error)
    return None


def _options(code: Code) -> list[Contraction]:
    if "bicycle" not in code.notes:
        kind = "a lifted product" if code.product_of else "a plain CSS code"
        raise InputError(
            f"Morphing needs a four-class Tanner code or a recipe's [bicycle] table, and {code.name} is {kind}. It "
            "contracts half of the checks at once, which only their structure allows. Use ancillas."
        )
    return bicycle_contractions(code)
