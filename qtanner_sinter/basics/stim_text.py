"""Stim's text formats, sized before Stim expands them."""

import re

from qtanner_sinter.basics.errors import InputError

MAX_DEPTH = 50
MAX_ONE_PASS = 100_000_000
MAX_WORDS = 10**11
# Stim lets blocks open and close anywhere in a line. Comments and tags are matched only to pass over their braces.
_BRACE = re.compile(r"#[^\n]*|\[(?<!rec\[)[^\]\n]*\]?|[{}]")
_COUNT = re.compile(r"(\d+)\s*$")


def refuse_huge(text: str, what: str, most: int = MAX_WORDS) -> None:
    """Count the words of a circuit or a DEM as if its `repeat` blocks were written out."""
    counts, sizes, position = [], [0], 0
    for match in _BRACE.finditer(text):
        if match[0] not in "{}":
            continue
        sizes[-1] += text.count(" ", position, match.start()) + 1
        position = match.end()
        if match[0] == "{":
            count = _COUNT.search(text[max(match.start() - 200, 0) : match.start()])
            counts.append(int(count[1][:30]) if count else 1)
            sizes.append(0)
        elif counts:
            body = sizes.pop()
            sizes[-1] += counts.pop() * body
            if body > MAX_ONE_PASS:
                raise InputError(_too_large(f"One pass of a repeat block of {what}", body, MAX_ONE_PASS))
        if len(counts) > MAX_DEPTH:
            raise InputError(f"{what} nests repeat blocks deeper than the limit of {MAX_DEPTH}. Join some of them.")
    if sizes[0] > most:
        raise InputError(_too_large(what, sizes[0], most))


def _too_large(what: str, size: int, limit: int) -> str:
    return f"{what} stands for about {size:.1e} entries, written out; the limit is {limit:.0e}. Use fewer rounds."
