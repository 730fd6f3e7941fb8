"""Which morphing schedule a circuit gets."""

from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.circuits.schedules.morphing.choices import Choices
from qtanner_sinter.circuits.schedules.morphing.contraction import four_class_structure
from qtanner_sinter.codes.code import Code, MorphingSchedule


def morphing_schedule_for(code: Code) -> MorphingSchedule:
    choices = Choices(four_class_structure(code), Dice(0))
    return code.morphing_schedule or choices.schedule(choices.draw())
