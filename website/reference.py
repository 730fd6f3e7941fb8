"""A page that lists every public name, for mkdocstrings to fill in."""

import qtanner_sinter

SECTIONS = {
    "Codes": ("codes",),
    "Circuits": ("circuits", "dem"),
    "Decoders": ("decoders",),
    "Studies": ("studies",),
    "Errors": ("basics",),
}
HEAD = (
    "# Functions and classes\n\nFrom the docstrings. The [Python interface](api.md) lists what stays in later releases."
)


def reference_page() -> str:
    public = (getattr(qtanner_sinter, name) for name in qtanner_sinter.__all__ if name != "__version__")
    homes = {one.__name__: one.__module__.partition(".")[2] for one in public}
    parts = [HEAD]
    for title, folders in SECTIONS.items():
        names = sorted((name for name, home in homes.items() if home.partition(".")[0] in folders), key=str.lower)
        parts += [f"## {title}", *(f"::: qtanner_sinter.{homes[name]}.{name}" for name in names)]
    return "\n\n".join(parts)
