"""Give colour, marker and dash one meaning each, and send what is left over to panels.

Colour and marker say the same thing, so that a figure can be read in greyscale and by colour-blind readers.
"""

from typing import Any, NamedTuple

import sinter

from qtanner_sinter.studies.analyse.curves import Curve
from qtanner_sinter.studies.analyse.labels import OF_THE_CODE, Settings, write_settings

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's.
MARKERS = "osDXP<>hp"
DASHES: tuple[Any, ...] = ("-", "--", "-.", (0, (4, 1, 1, 1, 1, 1)))
FEW = 6  # Curves that need no panels, and can each be named in full.
_OF_THE_DECODER = ("decoder", "revision", "decoder_id", "detectors", "format")
Factor = list[Settings]  # What each curve is, in one respect.


class Styles(NamedTuple):
    lines: list[dict[str, Any]]  # Matplotlib's keywords for each curve.
    panels: dict[str, list[int]]  # The curves under each title.
    legend: list[tuple[str, dict[str, Any]]]


def _factors(curves: list[Curve]) -> list[Factor]:
    """The most varied first. One that follows from another is part of it."""

    def respect(key: str) -> str:
        if key in ("program_id", "gates"):
            return "program"
        return "code" if key in OF_THE_CODE else "decoder" if key in _OF_THE_DECODER else key

    names = dict.fromkeys(["code", "decoder", *(respect(key) for curve in curves for key, _ in curve.apart)])
    columns = [[tuple(item for item in curve.apart if respect(item[0]) == name) for curve in curves] for name in names]
    factors: list[Factor] = []
    for column in sorted(columns, key=lambda column: -len(set(column))):
        ruler = next(
            (
                index
                for index, factor in enumerate(factors)
                if len({*zip(factor, column, strict=True)}) == len({*factor})
            ),
            None,
        )
        if ruler is None:
            factors.append(column)
        else:
            factors[ruler] = _together([factors[ruler], column], len(curves))
    return factors


def _together(factors: list[Factor], count: int) -> Factor:
    return [sum((factor[index] for factor in factors), ()) for index in range(count)]


def _levels(factor: Factor) -> list[Settings]:
    return sorted(set(factor), key=lambda level: sinter.better_sorted_str_terms(write_settings(level)))


def styles_of(curves: list[Curve], *, may_split: bool) -> Styles:
    count, (main, *others) = len(curves), _factors(curves)
    if count <= FEW and len(others) > 1:
        main, others = [curve.apart for curve in curves], []
    dashed = next((factor for factor in others if len(set(factor)) <= len(DASHES)), None)
    rest = _together([factor for factor in others if factor is not dashed], count)
    if not may_split:
        main, rest = _together([main, rest], count), _together([], count)
    looks = {
        level: {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
        for index, level in enumerate(_levels(main))
    }
    dashes = {level: {"linestyle": dash} for level, dash in zip(_levels(dashed or [()]), DASHES, strict=False)}
    lines = [looks[main[index]] | dashes[dashed[index] if dashed else ()] for index in range(count)]
    panels = {
        write_settings(level): [index for index in range(count) if rest[index] == level] for level in _levels(rest)
    }
    if len(panels) == 1 and (count <= FEW or not dashed):
        return Styles(lines, panels, [(curve.label, line) for curve, line in zip(curves, lines, strict=True)])
    legend = [
        (write_settings(level) or "others", look | {"linestyle": "none" if dashed else "-"})
        for level, look in looks.items()
    ]
    legend += [
        (write_settings(level) or "others", dash | {"color": "grey"}) for level, dash in dashes.items() if dashed
    ]
    return Styles(lines, panels, legend)
