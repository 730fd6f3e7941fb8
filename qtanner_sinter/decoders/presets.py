"""Every setting of the stages, and every switch on a problem's traits.

No kernel imports this, so a change recompiles nothing. It does change predictions, so it needs new revisions.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph, as_matrix
from qtanner_sinter.decoders.belief.stages import osd
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.stages.inference import Inference
from qtanner_sinter.decoders.belief.stages.local_search import Walks
from qtanner_sinter.decoders.belief.stages.look_up import LookUp
from qtanner_sinter.decoders.belief.stages.offers import Offers
from qtanner_sinter.decoders.belief.stages.patches import Patches, Turn
from qtanner_sinter.decoders.belief.stages.relay import Relay
from qtanner_sinter.decoders.belief.stages.restarts import Restarts
from qtanner_sinter.decoders.belief.stages.swaps import Swaps
from qtanner_sinter.decoders.belief.workspace import Workspace

EFFORTS = ("fast", "default", "thorough")
SAMPLED_ROWS = 32
FEW_CHECKS, HEAVY_COLUMN = 128, 3.6
MANY_ROWS, MANY_REACHES = 2000, 8
GREAT_REACH = 500


class Request(NamedTuple):
    """What a decoder asks for."""

    span: str  # How much it sees at once: one "round", "two rounds", a "window" or the whole "history".
    iterations: int
    legs: int
    solutions: int
    effort: str = "default"
    is_morphing: bool = False
    has_flags: bool = False  # Of lost qubits.
    is_brief: bool = False  # Another search follows on its doubtful shots.


class Traits(NamedTuple):
    rows: int
    rows_per_fault: float
    reach: int  # How many rows are typically within two columns of a row.
    usual_excess: float = 0.0  # Of a shot's worst cluster, in typical faults. It grows towards the threshold.


class Stage(Protocol):
    """Its settings are its fields. It improves the answers of the shots that are open or doubtful."""

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None: ...


class Preset(NamedTuple):
    stages: tuple[Stage, ...]
    doubt: int = 0  # A column that can wait does so if a rival is within this weight.

    def stage(self, kind: type) -> Any:
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    def without(self, *kinds: type) -> "Preset":
        return self._replace(stages=tuple(stage for stage in self.stages if not isinstance(stage, kinds)))

    def changed(self, kind: type[Any], **changes: Any) -> "Preset":
        return self._replace(stages=tuple(s._replace(**changes) if isinstance(s, kind) else s for s in self.stages))

    def adding(self, stage: Stage) -> "Preset":
        """In its place, and instead of any of its kind."""
        stages = (*self.without(type(stage)).stages, stage)
        return self._replace(stages=tuple(sorted(stages, key=lambda one: ORDER.index(type(one)))))


ORDER = LookUp, Walks, Search, Offers, Restarts, Inference, Patches, Swaps
# The numbers were found by trial, those for one and two rounds on long memories.
WALKS = Walks(walks=3, most_effort=11, penalties=(0.8, 1.0, 0.33))
RELAY = Relay(
    legs=30,
    solutions=2,
    leg_iterations=12,
    first_columns=80,
    columns_per_event=5,
    legs_per_widening=6,
    most_strength=0.68,
    damping_shift=4,
    osd_width=0.0,
    osd_suspicion=0.0,
)
PATCH_RELAY = RELAY._replace(solutions=1, leg_iterations=30, columns_per_event=14, insists=False)
# No one search suits every code, so the turns differ. The later ones are for the few shots that resist, and are longer.
TURNS = tuple(
    Turn(
        penalty,
        Search(5, PATCH_RELAY._replace(legs=legs, osd_width=width, damping_shift=shift, most_strength=strength)),
    )
    for penalty, legs, width, shift, strength in [
        (1.00, 2, 1.3, 3, 0.55),
        (1.06, 2, 1.3, 3, 0.55),
        (1.00, 5, 2.0, 3, 0.68),
        (1.00, 5, 2.0, 2, 0.68),
        (1.00, 4, 1.3, 3, 0.30),
        (1.00, 6, 3.0, 2, 0.55),
        (1.06, 2, 1.3, 4, 0.68),
        (1.00, 6, 3.0, 3, 0.68),
    ]
)
PATCHES = Patches(below=14.1, patience=0.33, most_turns=15, turns=TURNS)
ROUND_RELAY = RELAY._replace(
    leg_iterations=8,
    first_columns=40,
    columns_per_event=8,
    most_strength=0.7,
    damping_shift=3,
    osd_width=1.6,
    osd_suspicion=1.0,
)
BY_SPAN = {
    "round": Preset((LookUp(), Walks(1, 9, (0.9, 1.05, 0.45)), Search(5, ROUND_RELAY), Swaps(7)), doubt=220),
    "two rounds": Preset(
        (
            LookUp(),
            WALKS._replace(walks=1, most_effort=7),
            Search(5, RELAY._replace(first_columns=50, columns_per_event=10, most_strength=0.45)),
        ),
        doubt=250,
    ),
    "window": Preset((LookUp(), WALKS, Search(6, RELAY), Offers(), PATCHES._replace(most_turns=2))),
    "history": Preset((LookUp(), WALKS, Search(5, RELAY), Offers(), Restarts(16.5, 6.0, WALKS.penalties), PATCHES)),
}
# Of a graph that is walked on. A sparser one has long chains of faults, which mislead a walk.
LEAST_REACH = {"round": 60, "two rounds": 120, "window": 180, "history": 180}
# With both sectors: the confidence below which a shot gets the other sector's help, and then a joint search. A wrong
# answer of a small code looks sure, so these are high.
OPINIONS = {"fast": (16.2, 13.0), "default": (19.0, 17.3), "thorough": (19.5, 17.5)}


def traits_of(graph: Graph) -> Traits:
    columns = as_matrix(graph).astype(np.bool_)
    rows = columns.T.tocsr()
    sample = rows[graph.row_order[:: len(graph.row_order) // SAMPLED_ROWS + 1]]
    reaches = np.diff((sample @ columns @ rows @ columns).indptr)
    return Traits(
        len(graph.row_order),
        TYPICAL_WEIGHT / max(graph.event_weight, 1),
        int(np.median(reaches)) if len(reaches) else 0,
        graph.usual_excess / TYPICAL_WEIGHT,
    )


def choose(request: Request, traits: Traits) -> Preset:
    preset = BY_SPAN[request.span].changed(Search, iterations=request.iterations)
    preset = with_relay(preset, legs=request.legs, solutions=request.solutions)
    if request.has_flags and request.span != "round" and request.effort == "default":
        preset = _for_lost_qubits(preset, request, traits)
    if request.effort == "fast":
        preset = _fast(preset, request.span)
    elif request.span == "round":
        is_thorough = request.effort == "thorough"
        if traits.rows > FEW_CHECKS or is_thorough:  # The narrow search would fail 1.3 times as often.
            wide = {"leg_iterations": 12, "first_columns": 70, "columns_per_event": 10}
            preset = with_relay(preset, **wide, most_strength=0.55, osd_suspicion=0.5)
        # Half of a morphing round's faults show only in part, and a brief search then fails twice as often.
        if request.is_morphing or is_thorough:
            preset = with_relay(preset, legs=request.legs + 9, solutions=request.solutions + 2, legs_per_widening=2)
            preset = preset.adding(PATCHES._replace(most_turns=1)).adding(Swaps(14))
    has_many_places = traits.rows > max(MANY_ROWS, MANY_REACHES * traits.reach)
    if request.effort == "thorough":
        preset = _thorough(preset, request.span)
    elif request.span == "history" and has_many_places:
        preset = _for_many_places(preset)
    if preset.stage(Restarts) and traits.reach >= GREAT_REACH and traits.rows <= osd.MOST_ROWS and not has_many_places:
        preset = preset.adding(_inference(traits, request.effort))
    # In one round of a code with light columns, such as the gross code, walks would fail nearly twice as often.
    if traits.reach < LEAST_REACH[request.span] or (request.span == "round" and traits.rows_per_fault < HEAVY_COLUMN):
        preset = unwalked(preset)
    else:
        walks = _emboldened(preset.stage(Walks), traits.reach)
        preset = preset.adding(walks).changed(Restarts, penalties=walks.penalties)
    return brief(preset) if request.is_brief and request.effort != "thorough" else preset


def brief(preset: Preset) -> Preset:
    """For a search that another will follow, or that only looks for a rival."""
    return with_relay(preset, legs=min(preset.stage(Search).relay.legs, 6)).without(Restarts, Patches, Inference)


def unwalked(preset: Preset) -> Preset:
    return preset.without(Walks, Restarts, Inference)


def _for_lost_qubits(preset: Preset, request: Request, traits: Traits) -> Preset:
    """A flag makes a few columns nearly free. Min-sum wavers among those, and elimination settles them at once.

    So the legs are few, short and narrow, and end in OSD. One round's search is like that already.
    """
    if request.is_brief or traits.rows > 1000:  # Elimination grows with the cube of the rows.
        return preset
    saving, columns = (4, 5) if request.span == "two rounds" else (6, 4)
    narrow = {"leg_iterations": 8, "first_columns": 40, "columns_per_event": columns}
    return with_relay(preset, legs=-(-request.legs // saving), **narrow, osd_width=2.5, osd_suspicion=1.0)


def _fast(preset: Preset, span: str) -> Preset:
    preset = with_relay(preset, solutions=-(-preset.stage(Search).relay.solutions // 2), osd_suspicion=4.0)
    if span == "history":  # It saves a tenth of the time, for 1.4 times the failures.
        preset = with_relay(preset, haste=256.0)
    return preset.changed(Walks, most_effort=3 * preset.stage(Walks).most_effort).without(Restarts, Patches)


def _thorough(preset: Preset, span: str) -> Preset:
    preset = with_relay(preset, solutions=2 * preset.stage(Search).relay.solutions)
    if span == "history":
        preset = preset.changed(Restarts, below=18.5, credit=1.0)
        return preset.changed(Patches, below=17.9, patience=0.5, most_turns=100)
    return preset.adding(PATCHES._replace(below=15.5, most_turns=6))


def _for_many_places(preset: Preset) -> Preset:
    """In a long history or a wide sparse code, there is always a little to gain somewhere, and a doubt somewhere.

    So the search of the whole is brief, and only the more doubtful places get patches, which stay small.
    """
    if not (patches := preset.stage(Patches)):
        return preset
    preset = with_relay(preset, legs=min(preset.stage(Search).relay.legs, 12), haste=4.0, insists=False)
    preset = preset.changed(Restarts, below=preset.stage(Restarts).below - 2)
    return preset.changed(Patches, below=patches.below - 2, most_doublings=1)


def _inference(traits: Traits, effort: str) -> Inference:
    """Near the threshold of a large code every answer looks doubtful, but a wrong one looks far worse than is usual."""
    credit = min(traits.reach / 400, 2.5) * max(traits.usual_excess - 1.5, 0)
    return Inference(8.0 - credit, 24 if effort == "thorough" else 6, credit)


def _emboldened(walks: Walks, reach: int) -> Walks:
    """A code of great reach forgives a longer walk, and a heavier answer."""
    bold = min(max(math.sqrt(math.sqrt(reach / 300)), 1.0), 2.0)  # Roots are exactly rounded on every processor.
    first, new, step = walks.penalties
    effort = walks.most_effort + min(reach // 50, 4 * math.isqrt(reach) // 5)
    return walks._replace(most_effort=effort, penalties=(math.sqrt(bold) * first, bold * new, bold * step))


def with_relay(preset: Preset, **changes: Any) -> Preset:
    return preset.changed(Search, relay=preset.stage(Search).relay._replace(**changes))
