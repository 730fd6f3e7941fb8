"""What sets rows of statistics apart, in words."""

import collections
import json
from collections.abc import Iterable

import sinter

from qtanner_sinter.studies.analyse.rates import metadata_of
from qtanner_sinter.studies.experiment import USUAL_DESIGN

FORMAT = 4  # Of a row's metadata. Format 1 has no ids or revision, and up to 3 what is `USUAL` is left out.
# What a code's row is taken to say unless a label tells otherwise.
USUAL = {key: value for key, value in USUAL_DESIGN.items() if value is not None}
USUAL |= {"extra_checks": 0, "detectors": "observables"}
_NAMES = ("code", "circuit")
OF_THE_CODE = (*_NAMES, "n", "k", "d", "code_id", "schedule_id", "code_k", "logical_qubits")
ROUND_TAKES = "a round takes"
_FORMS = dict.fromkeys((*_NAMES, "decoder", "kind"), "{}") | {
    "noise": "{} noise",
    "basis": "{} basis",
    "program": "program {}",
    "format": "rows of format {}",
    ROUND_TAKES: f"{ROUND_TAKES} {{}}",
    **{key: f"{{}} {key.replace('_', ' ')}" for key in ("rounds", "qubits", "shots", "errors", "blocks", "gates")},
}
_PHRASES = {
    ("format", "1"): "older rows",
    ("format", str(FORMAT)): "newer rows",
    ("rounds", "1"): "1 round",
    ("gates", "1"): "1 gate",
    ("extraction", "ancilla"): "ancillas",
    ("extraction", "morphing"): "morphing",
    ("overlap", "true"): "overlapping rounds",
    ("overlap", "false"): "no overlap",
    ("reset", "true"): "with reset",
    ("reset", "false"): "no reset",
    ("detectors", "both"): "both sectors' detectors",
    ("detectors", "observables"): "one sector's detectors",
}
# Keys that a reader needs only where two rows differ in them and agree in the keys listed.
_QUIET = {
    "n": _NAMES,
    "k": (*_NAMES, "program_id"),
    "code_id": (*_NAMES, "n", "k", "d", "extra_checks", "extraction"),
    "schedule_id": (*_NAMES, "code_id", "schedule", "noise", "device_id", "reset"),
    "device_id": ("noise",),
    "data_qubits": _NAMES,
    "perfect_qubits": _NAMES,
    "revision": ("decoder",),
    "decoder_id": ("decoder",),
    "detectors": ("decoder",),
    "format": ("program_id",),
    "sustained": (),
    "program_id": ("program",),
    "code_k": _NAMES,
    "logical_qubits": (*_NAMES, "k", "program_id"),
    "pass_rounds": ("program_id", "rounds_per_gate"),
    "pass_gates": ("program_id",),
}
Settings = tuple[tuple[str, str], ...]


def settings_of(stat: sinter.TaskStats, *ignored: str) -> Settings:
    metadata = metadata_of(stat)
    items = {**metadata, "decoder": stat.decoder}.items()
    return tuple(
        (key, value if isinstance(value, str) else json.dumps(value))
        for key, value in sorted(items, key=lambda item: (item[0] not in _NAMES, item[0]))
        if key not in ignored and not ("code_id" in metadata and "code" in metadata and (key, value) in USUAL.items())
    )


def telling_settings(groups: Iterable[Settings]) -> dict[Settings, Settings]:
    """Each group's settings, less the ids and sizes that it takes none of to tell it from the rest."""
    tables = {settings: dict(settings) for settings in groups}
    values: dict[tuple[object, ...], set[str]] = collections.defaultdict(set)

    def scope(table: dict[str, str], key: str) -> tuple[object, ...]:
        # Nothing says which of a nameless row's keys describe its circuit, so all of them may.
        nameless = key.endswith("_id") and not set(_NAMES) & set(table)
        others = [other for other in table if other not in _QUIET and other != "p"] if nameless else []
        return key, *(table.get(other) for other in (*_QUIET[key], *others))

    def tells(table: dict[str, str], key: str) -> bool:
        if key == "blocks" and "program_id" in table:  # They follow from the program.
            return False
        return key not in _QUIET or len(values[scope(table, key)]) > 1

    for table in tables.values():
        for key in _QUIET.keys() & table.keys():
            values[scope(table, key)].add(table[key])
    telling = {
        settings: tuple((key, value) for key, value in settings if tells(table, key))
        for settings, table in tables.items()
    }
    counts = collections.Counter(telling.values())
    return {settings: kept if counts[kept] == 1 else settings for settings, kept in telling.items()}


def split_settings(groups: Iterable[Settings]) -> tuple[Settings, dict[Settings, Settings]]:
    """What all the groups share, and what sets each apart."""
    telling = telling_settings(groups)
    first = next(iter(telling.values()))
    shared = set(first).intersection(*telling.values())
    apart = {settings: tuple(item for item in kept if item not in shared) for settings, kept in telling.items()}
    return tuple(item for item in first if item in shared), apart


def split_labels(groups: Iterable[Settings]) -> tuple[str, dict[Settings, str]]:
    shared, apart = split_settings(groups)
    return write_settings(shared), {settings: write_settings(items) for settings, items in apart.items()}


def write_settings(items: Iterable[tuple[str, str]]) -> str:
    """
    >>> write_settings([("code", "mine"), ("reset", "false"), ("rounds", "3"), ("rounds_per_gate", "2")])
    'mine, no reset, 3 rounds, rounds per gate = 2'
    """

    def in_words(key: str, value: str) -> str:
        if key == "rounds" and value.startswith("sustained"):
            return value
        plain = _FORMS[key].format(value) if key in _FORMS else f"{key.replace('_', ' ')} = {value}"
        return _PHRASES.get((key, value.lower()), plain)

    return ", ".join(in_words(key, value) for key, value in items)
