"""What each stage of the soft decoders buys, and each switch: failures and time without it, on the bench's shots."""

import argparse
import math
from collections.abc import Callable
from unittest import mock

from benchmarks import hard_shots, harness
from qtanner_sinter.basics.text import align
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief import cascade
from qtanner_sinter.decoders.presets import Preset, Request, Traits

CHOOSE, CHOSEN = presets.choose, presets._chosen


def _without(kind: type) -> tuple[object, str, Callable[..., Preset]]:
    def choose(request: Request, traits: Traits) -> Preset:
        preset = CHOOSE(request, traits)
        return preset._replace(stages=tuple(stage for stage in preset.stages if not isinstance(stage, kind)))

    return presets, "choose", choose


def _changed(change: Callable[[presets.Choices], presets.Choices]) -> tuple[object, str, Callable[..., object]]:
    return presets, "_chosen", lambda *problem: change(CHOSEN(*problem))


REMOVALS = {
    "look-up": _without(presets.LookUp),
    "walks": _without(presets.Walks),
    "trial of walks": (cascade, "trusts_walks", lambda *_: True),
    "suspicion": _changed(lambda c: c.but(walks={"most_suspicion": math.inf}, turns={"least_suspicion": math.inf})),
    "later turns": _changed(lambda c: c.but(turns={"most_turns": 0})),
    "hiding": _changed(lambda c: c._replace(later=tuple(relay._replace(hiding=0.0) for relay in c.later))),
    "views": _without(presets.Inference),
    "few faults": _without(presets.FewFaults),
    "swaps": _without(presets.Swaps),
    "morphing search": (presets, "_for_partial_faults", lambda choices: choices),
}
OF_DECODERS = {
    "single-shot": ["look-up", "walks", "later turns", "swaps", "morphing search"],
    "full": ["walks", "trial of walks", "suspicion", "later turns", "hiding", "views", "few faults"],
}


def _row(case: hard_shots.Case, options: argparse.Namespace) -> list[object]:
    bench, verdicts = hard_shots.kept(case, options)[0], []
    for patch in [(presets, "choose", CHOOSE), *map(REMOVALS.get, OF_DECODERS[case.decoder])]:
        with mock.patch.object(*patch):
            verdicts.append(bench.judge(case.compiled()))
    failures, shots = [int(v.doubtful.sum() + v.failed.sum()) for v in verdicts], sum(map(len, verdicts[0][:2]))
    cells = [
        f"{count}, {one.seconds / verdicts[0].seconds:.1f}×" for count, one in zip(failures, verdicts, strict=True)
    ]
    return [case.title, harness.write_counts(failures[0], shots), *cells[1:]]


def main() -> None:
    options = hard_shots.parse_options(__doc__, list(OF_DECODERS))
    for decoder in options.decoders:
        calls = [(case, options) for case in hard_shots.CASES if case.decoder == decoder]
        print(
            align([[decoder, "with all", *OF_DECODERS[decoder]], *harness.in_processes(_row, calls, options.workers)])
        )


if __name__ == "__main__":
    main()
