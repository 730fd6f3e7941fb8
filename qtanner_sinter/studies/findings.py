"""The thresholds that a set of rows shows, in words."""

import sinter

from qtanner_sinter.studies.labels import OF_THE_CODE, Settings, settings_of, split_labels
from qtanner_sinter.studies.rates import metadata_of, size_of
from qtanner_sinter.studies.thresholds import family_crossing, pseudo_threshold


def findings(stats: list[sinter.TaskStats], per: str) -> list[str]:
    """Each curve's pseudo-threshold and each family's crossing, in words."""
    stats = [stat for stat in stats if type(metadata_of(stat).get("p")) in (int, float)]
    if not stats:
        return []
    curves = sinter.group_by(stats, key=lambda stat: settings_of(stat, "p"))
    lines = []
    for settings, label in split_labels(curves)[1].items():
        if size_of(curves[settings][0]):
            found = pseudo_threshold(curves[settings]) or "none in this data"
            lines.append(f"Pseudo-threshold{label and f' of {label}'}: {found}")
    return lines + crossings(stats, per)


def families_of(stats: list[sinter.TaskStats]) -> dict[Settings, list[list[sinter.TaskStats]]]:
    """The sets of curves that differ only in their code, where all the codes differ in size."""
    sized = [stat for stat in stats if type(metadata_of(stat).get("n")) is int]
    curves = sinter.group_by(sized, key=lambda stat: settings_of(stat, "p")).values()
    families = sinter.group_by(curves, key=lambda curve: settings_of(curve[0], "p", *OF_THE_CODE))
    return {
        key: family
        for key, family in families.items()
        if 1 < len({metadata_of(c[0])["n"] for c in family}) == len(family)
    }


def crossings(stats: list[sinter.TaskStats], per: str) -> list[str]:
    families = families_of(stats)
    labels = split_labels(families)[1] if families else {}
    return [
        f"Crossing point{label and f' of {label}'}: {family_crossing(families[settings], per) or 'the data has none'}"
        for settings, label in labels.items()
    ]
