"""The tables in which a recipe stores schedules."""

import json
from collections.abc import Mapping
from typing import Any

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import check_keys
from qtanner_sinter.codes.code import MorphingSchedule, StoredSchedule
from qtanner_sinter.codes.complex import CLASSES, SECTOR_CLASSES


def integer_rows(rows: Any, what: str) -> list[list[int]]:
    if not isinstance(rows, (list, tuple)) or not all(isinstance(row, (list, tuple)) for row in rows):
        raise InputError(f"{what} must be a list of lists of whole numbers.")
    return [
        [
            whole_number(f"Each entry of {what}", int(x) if type(x) is float and x.is_integer() else x, 0, 10**6)
            for x in row
        ]
        for row in rows
    ]


def checked_schedule(table: Any) -> StoredSchedule:
    """Only the types are checked here. The circuit checks that the schedule fits the code."""
    keys = ("x", "z") if isinstance(table, Mapping) and {"x", "z"} & set(table) else CLASSES
    check_keys(table, "[schedule]", keys, keys)
    return {key: integer_rows(table[key], f"schedule.{key}") for key in keys}


def checked_morphing_schedule(table: Any) -> MorphingSchedule:
    """Likewise."""
    check_keys(table, "[morphing_schedule]", ("halves", *CLASSES), ("halves", *CLASSES))
    pairings = [[["00", z_class], ["11", z_class[::-1]]] for z_class in SECTOR_CLASSES["Z"]]
    if not any(table["halves"] in (halves, halves[::-1]) for halves in pairings):
        raise InputError(
            f"morphing_schedule.halves must pair each X class with a Z class, like {json.dumps(pairings[0])}."
        )
    gates = {name: integer_rows(table[name], f"morphing_schedule.{name}") for name in CLASSES}
    return MorphingSchedule(table["halves"], gates)


def morphing_table(schedule: MorphingSchedule) -> dict[str, Any]:
    return {"halves": schedule.halves, **{name: schedule.gates[name] for name in CLASSES}}
