"""Read a circuit's file."""

from typing import Any

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.basics.text import read_text


def read_circuit(path: Any) -> stim.Circuit:
    text = read_text(path)
    refuse_huge(text, str(path))
    try:
        return stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is not a Stim circuit: {str(error).splitlines()[0]}") from None
