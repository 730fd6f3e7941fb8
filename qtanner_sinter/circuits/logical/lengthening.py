"""The same program, with more rounds for each TICK or more passes of its loop."""

import re

import stim

from qtanner_sinter.basics.errors import InputError

_GATE = re.compile(r"^ *(MPP|H|I\[|CX( \d+)+$)", re.MULTILINE)


def with_rounds_a_tick(program: stim.Circuit, rounds: int) -> stim.Circuit:
    longer = stim.Circuit()
    for item in program:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = with_rounds_a_tick(item.body_copy(), rounds)
            longer.append(stim.CircuitRepeatBlock(item.repeat_count, body, tag=item.tag))
        else:
            for _ in range(rounds if item.name == "TICK" else 1):
                longer.append(item)
    return longer


def with_passes(program: stim.Circuit, passes: int) -> stim.Circuit:
    """Its loop is the outermost REPEAT that has a round, or among several of those the one that also has a gate."""
    loops = {
        index: item.body_copy()
        for index, item in enumerate(program)
        if isinstance(item, stim.CircuitRepeatBlock) and (item.body_copy().num_ticks or item.num_measurements)
    }
    if not loops:
        raise InputError("It has no REPEAT with a TICK, so it has no sustained rate. Put what repeats into a REPEAT.")
    chosen = [index for index, body in loops.items() if _GATE.search(str(body))] or list(loops)
    if len(chosen) > 1:
        raise InputError(
            f"It has {len(chosen)} REPEATs in a row, and a sustained rate lengthens one. Write the others out, or put "
            "them all into one more REPEAT."
        )
    longer = program[: chosen[0]]
    longer.append(stim.CircuitRepeatBlock(passes, loops[chosen[0]], tag=program[chosen[0]].tag))
    return longer + program[chosen[0] + 1 :]
