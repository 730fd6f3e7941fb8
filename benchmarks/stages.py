"""What each stage of the soft decoders buys, and each switch: failures and time without it, on the same shots."""

import argparse
import functools
import warnings
from collections.abc import Callable
from unittest import mock

import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief import trial
from qtanner_sinter.decoders.belief.stages import look_up
from qtanner_sinter.decoders.presets import Preset, Request, Traits

BATCH = 256
CHOOSE, LOOK_UP = presets.choose, look_up.solve
Choose = Callable[[Request, Traits], Preset]


def _without(**changes: object) -> Choose:
    return lambda request, traits: CHOOSE(request, traits)._replace(**changes)


def _relay(**changes: object) -> Choose:
    return lambda request, traits: presets.with_relay(CHOOSE(request, traits), **changes)


def _timid(request: Request, traits: Traits) -> Preset:
    return CHOOSE(request, traits._replace(reach=min(traits.reach, 300)))


def _no_look_up(batch: object, answers: object, index: object, *rest: object) -> None:
    LOOK_UP(batch, answers, index._replace(most_rows=0), *rest)


REMOVALS = {
    "look-up": (look_up, "solve", _no_look_up),
    "local search": (presets, "choose", _without(local_search=None)),
    "trial of walks": (trial, "trusts_walks", lambda *_: True),
    "light columns": (presets, "choose", lambda request, traits: CHOOSE(request, traits._replace(rows_per_fault=9))),
    "bolder walks": (presets, "choose", _timid),
    "widening": (presets, "choose", _relay(legs_per_widening=10**6)),
    "OSD": (presets, "choose", _relay(osd_width=0.0)),
    "restarts": (presets, "choose", _without(restarts=None)),
    "views": (presets, "choose", _without(inference=None)),
    "patches": (presets, "choose", _without(patches=None)),
    "swaps": (presets, "choose", _without(swap_pool=0)),
    "wide rounds": (presets, "choose", lambda request, traits: CHOOSE(request, traits._replace(rows=0))),
    "many places": (presets, "_for_many_places", lambda preset: preset),
    "morphing search": (presets, "choose", lambda request, traits: CHOOSE(request._replace(is_morphing=False), traits)),
}
OF_ROUNDS = ["look-up", "local search", "light columns", "OSD", "swaps", "wide rounds", "morphing search"]
OF_HISTORIES = [
    "look-up",
    "local search",
    "trial of walks",
    "bolder walks",
    "widening",
    "restarts",
    "views",
    "patches",
    "many places",
]


def _memory(code: str, p: float, rounds: int, **settings: object) -> tuple[str, stim.Circuit]:
    title = ", ".join([code, *map(str, settings.values()), f"p = {p}", f"{rounds} rounds"])
    return title, qt.memory_circuit(code, p=p, rounds=rounds, detectors="observables", **settings)


def _stims(kind: str, p: float, distance: int) -> tuple[str, stim.Circuit]:
    noise = "after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability"
    circuit = stim.Circuit.generated(kind, distance=distance, rounds=distance, **dict.fromkeys(noise, p))
    return f"Stim's {kind.partition('_')[0]} code, d = {distance}, p = {p}", circuit


def _row(
    decoder: type, removals: list[str], title: str, circuit: stim.Circuit, seconds: float, seed: int
) -> list[object]:
    dem, patches = circuit.detector_error_model(), [(presets, "choose", CHOOSE), *map(REMOVALS.get, removals)]
    tallies = []
    for patch in patches:
        with mock.patch.object(*patch), warnings.catch_warnings(action="ignore"):
            tallies.append(harness.Tally(circuit, decoder().compile_decoder_for_dem(dem=dem), BATCH, seed))
    for _ in harness.steps_for(seconds):  # In turns, since a shared machine's speed drifts.
        for patch, tally in zip(patches, tallies, strict=True):
            with mock.patch.object(*patch):
                tally.decode_batch()
    whole, *others = tallies
    return [
        title,
        f"{whole.failures} / {whole.shots:,}",
        *(f"{one.failures}, {one.spent / whole.spent:.1f}×" for one in others),
    ]


def table(
    decoder: type, removals: list[str], cases: Callable[[], list], options: argparse.Namespace
) -> list[list[object]]:
    calls = [(decoder, removals, *case, share * options.seconds, options.seed) for case, share in cases()]
    return [["circuit", "with all", *removals], *harness.in_processes(_row, calls)]


def _long_memories() -> list:
    """Each circuit, and its share of the time."""
    return [
        (_memory("qt-144-12-11", 0.0005, 30), 1),
        (_memory("qt-288-16-16", 0.002, 20, extraction="morphing"), 2),
        (_memory("qt-432-20-22", 0.0022, 10), 2),
        (_memory("gross", 0.0008, 30), 1),
        (_memory("qt-144-12-11", 0.015, 30, noise="phenomenological"), 0.5),
        (_stims("surface_code:rotated_memory_z", 0.004, 7), 0.25),
    ]


def _histories() -> list:
    return [
        (_memory("qt-144-12-11", 0.0035, 3), 3),
        (_memory("qt-144-12-11", 0.002, 12), 2),
        (_memory("qt-288-16-16", 0.0025, 4, extraction="morphing"), 2),
        (_memory("gross", 0.003, 100), 1.5),
        (_memory("qt-144-12-11", 0.0015, 6, extraction="morphing"), 1),
        (_memory("qt-288-16-16", 0.004, 4), 1),
        (_memory("gross", 0.005, 4), 1.5),
        (_memory("lift-576-8", 0.001, 12), 0.5),
        (_memory("dihedral-36-8-3", 0.0003, 3), 0.25),
        (_memory("qt-144-12-11", 0.05, 1, noise="code-capacity"), 0.5),
        (_stims("surface_code:rotated_memory_z", 0.008, 7), 0.5),
        (_stims("color_code:memory_xyz", 0.004, 5), 0.25),
    ]


PARTS = {
    name: harness.Part(functools.partial(table, *arguments), f"qtanner-{name} without each", [name])
    for name, arguments in {
        "single-shot": (qt.SingleShotDecoder, OF_ROUNDS, _long_memories),
        "full": (qt.FullDecoder, OF_HISTORIES, _histories),
    }.items()
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=16, help="for a typical circuit")
    harness.run_parts(parser, PARTS, "stages")


if __name__ == "__main__":
    main()
