"""What sets rows of statistics apart, in words."""

import json
from collections.abc import Iterable

import sinter

from qtanner_sinter.studies.rates import metadata_of

OF_THE_CODE = ("code", "circuit", "n", "k", "d")
Settings = tuple[tuple[str, str], ...]


def settings_of(stat: sinter.TaskStats, *ignored: str) -> Settings:
    items = {**metadata_of(stat), "decoder": stat.decoder}.items()
    return tuple(
        (key, value if isinstance(value, str) else json.dumps(value))
        for key, value in sorted(items, key=lambda item: (item[0] not in ("code", "circuit"), item[0]))
        if key not in (*ignored, "format")
    )


def split_labels(groups: Iterable[Settings]) -> tuple[str, dict[Settings, str]]:
    """What all the groups share, and what sets each apart."""
    groups = list(groups)
    shared = set(groups[0]).intersection(*groups)

    def write(settings: Settings, common: bool) -> str:
        hidden = ("n", "k") if {"code", "circuit"} & set(dict(settings)) else ()
        chosen = [(key, value) for key, value in settings if ((key, value) in shared) == common and key not in hidden]
        return ", ".join(
            value if key in ("code", "circuit", "decoder", "noise") else f"{key}={value}" for key, value in chosen
        )

    return write(groups[0], True), {settings: write(settings, False) for settings in groups}
