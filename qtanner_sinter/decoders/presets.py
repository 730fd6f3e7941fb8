"""Every tuned number of the soft decoders, and every switch on a problem's traits.

No kernel imports this, so a change recompiles nothing. It does change predictions, so it needs new revisions.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.judge.confidence import Rules
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph, as_matrix
from qtanner_sinter.decoders.belief.stages import osd
from qtanner_sinter.decoders.belief.stages.few_faults import FewFaults
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.stages.inference import Inference
from qtanner_sinter.decoders.belief.stages.local_search import Walks
from qtanner_sinter.decoders.belief.stages.look_up import LookUp
from qtanner_sinter.decoders.belief.stages.offers import Offers
from qtanner_sinter.decoders.belief.stages.probe import Probe
from qtanner_sinter.decoders.belief.stages.relay import Relay
from qtanner_sinter.decoders.belief.stages.suspects import Fit
from qtanner_sinter.decoders.belief.stages.swaps import Swaps
from qtanner_sinter.decoders.belief.stages.turns import Turns
from qtanner_sinter.decoders.belief.workspace import Workspace

EFFORTS = ("fast", "default", "thorough")
SAMPLED_ROWS = 32


class Request(NamedTuple):
    """What a decoder asks for."""

    span: str  # How much it sees at once: one "round", "two rounds", a "window" or the whole "history".
    iterations: int
    legs: int
    solutions: int
    effort: str = "default"
    is_morphing: bool = False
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
    probe: Stage  # It follows them if the confidence is asked for.
    rules: Rules


class Choices(NamedTuple):
    """What a preset is made from."""

    least_reach: int  # Of a graph that is walked on. A sparser one has long chains of faults, which mislead a walk.
    walks: Walks
    search: Search
    turns: Turns
    relay: Relay  # For a place's first turn.
    later: tuple[Relay, ...]
    exact_below: float  # The confidence below which an answer is checked against every four columns.
    swaps: int = 0
    doubt: int = 0

    def but(self, **parts: dict[str, Any]) -> "Choices":
        return self._replace(**{name: getattr(self, name)._replace(**changes) for name, changes in parts.items()})


# The settings of stages were found on `benchmarks/hard_shots.py`, and the priors of rounds on long memories.
ALWAYS, NEVER = math.inf, -math.inf  # As a confidence below which something is done.
CREDIT_SHARE = 1.5  # What a row earns a column that alone flips it, in units of the mean weight of an event.
# From a logistic fit of failures, on several codes and strengths of noise.
RULES = Rules(per_margin=1.0, largest_margin=2.0, per_excess=0.8, per_doubling=0.7, unexplained=10.0)
# From a fit of which columns were faults of the shots that a short search got wrong.
FIT = Fit(lowest_belief=7, last_belief=3, prior=6, row=30, event=-80)
WALKS = Walks(walks=3, most_effort=11, most_suspicion=3.0, penalties=(1.3, 0.8, 0.4), first_turns=20, turns_per_event=4)
TURNS = Turns(
    least_suspicion=4.0,
    below=15.5,
    patience=0.33,
    most_turns=30,
    unsolved_turns=3,
    whole_columns=96,
    patch_columns=48,
    most_doublings=3,
    pool_per_event=50,
    columns_per_trouble=4,
)
SEARCH = Search(iterations=5, damping_shift=2, message_limit=60, fit=FIT, turns=TURNS, relays=())
RELAY = Relay(
    legs=2,
    solutions=2.0,
    leg_iterations=18,
    first_columns=80,
    columns_per_event=6,
    least_strength=-0.31,
    most_strength=0.68,
    damping_shift=4,
    message_limit=1280,
    near_misses=4,
    progress=TYPICAL_WEIGHT // 4,
    patience=(24, 6, 200),
    osd_width=3.0,
    osd_rows=1200,
    osd_suspicion=4.0,
    hiding=80.0,
    noise=0.04,
    penalty=1.0,
)
LATER = RELAY._replace(legs=4, leg_iterations=20, columns_per_event=14, osd_width=1.8, osd_suspicion=0.0, hiding=150.0)
# No one search suits every code, so the later turns alternate.
LATER_TURNS = LATER._replace(solutions=0.5, most_strength=0.48), LATER._replace(solutions=1.0, damping_shift=3)
WIDE_TURN = LATER._replace(legs=6, columns_per_event=50, osd_width=1.2, hiding=0.0)
ROUND_RELAY = RELAY._replace(
    leg_iterations=12,
    first_columns=50,
    columns_per_event=10,
    damping_shift=3,
    osd_width=1.6,
    osd_suspicion=1.0,
    hiding=0.0,
)
ROUND_LATER = LATER._replace(legs=3, solutions=1.0, columns_per_event=16, damping_shift=3, osd_width=2.2, hiding=112.0)
FIRST_TURN_ONLY = {"least_suspicion": math.inf, "below": NEVER}
PROBE = Probe(
    SEARCH._replace(
        turns=TURNS._replace(least_suspicion=math.inf, below=17.5, patience=1.0, most_turns=1),
        relays=(RELAY, RELAY._replace(legs=4, penalty=1.2)),
    ),
    largest_gap=5.0,
)
HISTORY = Choices(180, WALKS, SEARCH, TURNS, RELAY, LATER_TURNS, ALWAYS)
# A round of a small code often has four faults, and an exact search would take five times as long as the rest.
ROUND = Choices(60, WALKS, SEARCH, TURNS, ROUND_RELAY, (ROUND_LATER,), NEVER, swaps=7, doubt=220).but(
    walks={"walks": 1, "most_effort": 9, "most_suspicion": math.inf},
    turns={"least_suspicion": math.inf, "below": 13.3, "most_turns": 8, "whole_columns": 40, "patch_columns": 20},
)
BY_SPAN = {
    "round": ROUND,
    "two rounds": ROUND._replace(least_reach=120, swaps=0, doubt=250).but(turns={"whole_columns": 64}),
    # A fault of a small window may rank so low that only a turn on nearly every column finds it.
    "window": HISTORY._replace(later=(*LATER_TURNS, WIDE_TURN)).but(
        walks={"penalties": (0.8, 1.0, 0.33)}, relay={"columns_per_event": 10}, turns={"most_turns": 6}
    ),
    "history": HISTORY,
}
HEAVY_COLUMN = 3.6  # Rows. In one round of a code with lighter ones, walks would fail nearly twice as often.
GREAT_REACH, VAST_REACH, MANY_ROWS = 500, 1000, 2000
MANY_REACHES = 8  # Inference is for a history of great reach, whose rows are not many, or not so many times that.
BURST_SIZES, MOST_BURSTS = (3, 4, 5), 2048  # For the trial of walks.
TOLERATED_MISSES = 2  # Walks may miss this many bursts, and this many more for each that is missed without them.
MATRIX_ITERATIONS = 12  # Of the first pass. A plain code has more to gain from them than a circuit has.

# Single-shot's priors.
# A correction that was deferred or wrong leaves a lasting syndrome, which the DEM does not list. Its prior is this
# share of that of the latest fault with the same effect.
LEFTOVER_SHARE = 0.7
HERALDED_SHARE = 0.15  # Less, since a herald makes a wrong correction rare.
# In a long run, a few scattered events are often the light syndrome of a heavy old mistake, which stays for as long as
# it passes for noise. So faults that leave nothing to commit count for less than the DEM says.
MISREADING_SHARE = 0.3  # Those that show on one check.
PARTIAL_SHARE = 0.6  # Those that show on more.
TELLING_CHECKS = 4  # A fault that shows on this many is corrected at once, though the rest of it has yet to show.
# In `qtanner-two-shot`, what an earlier correction left behind has this share of its fault's probability.
TWO_SHOT_LEFTOVER_SHARE = 0.9
# Before a soft readout, another decoder may have left an error on any qubit, whatever the DEM lists.
RESIDUAL_PRIOR = 0.04

# With both sectors: the confidence below which a shot gets the other sector's help, and then a joint search. A wrong
# answer of a small code looks sure, so these are high.
OPINIONS = {"fast": (16.2, 13.0), "default": (19.0, 17.3), "thorough": (19.5, 17.5)}
HANDICAP, SURE_ENOUGH = 2.0, 10.0  # A joint answer stands if it is nearly as sure as the one before, or this sure.
UNBLAMED_TWINS = 0.8  # The share of a Y error's probability that is withdrawn until its twin is blamed.
LIKELIEST_TWIN = 0.45  # The other sector's answer may be wrong, so it never makes a fault likelier than not.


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
    return _assembled(_chosen(request, traits), request, traits)


def _chosen(request: Request, traits: Traits) -> Choices:
    asked = {"legs": request.legs, "solutions": float(request.solutions)}
    choices = BY_SPAN[request.span].but(relay=asked, search={"iterations": request.iterations})
    if request.span == "round" and request.effort != "fast" and (request.is_morphing or request.effort == "thorough"):
        choices = _for_partial_faults(choices)
    if request.effort == "thorough":
        choices = _thorough(choices, request.span)
    if traits.rows > MANY_ROWS:
        choices = _for_many_places(choices, traits)
    if request.effort == "fast":
        return _fast(choices)
    if request.is_brief and request.effort == "default":
        return choices.but(turns=FIRST_TURN_ONLY)
    return choices


def _assembled(choices: Choices, request: Request, traits: Traits) -> Preset:
    search = choices.search._replace(turns=choices.turns, relays=(choices.relay, *choices.later))
    stages: list[Stage] = [LookUp()]
    if traits.reach >= choices.least_reach and (request.span != "round" or traits.rows_per_fault >= HEAVY_COLUMN):
        stages.append(_emboldened(choices.walks, traits.reach))
    stages.append(Offers())
    is_short = traits.rows <= min(max(MANY_ROWS, MANY_REACHES * traits.reach), osd.MOST_ROWS)
    if request.span == "history" and choices.turns.below > NEVER and traits.reach >= GREAT_REACH and is_short:
        first_turns = choices.turns._replace(below=NEVER, unsolved_turns=0)
        stages += [search._replace(turns=first_turns), _inference(traits, request.effort)]
    stages.append(search)
    if choices.exact_below > NEVER:
        stages.append(FewFaults(choices.exact_below))
    if choices.swaps:
        stages.append(Swaps(choices.swaps))
    return Preset(tuple(stages), PROBE, RULES._replace(doubt=choices.doubt))


def _for_partial_faults(choices: Choices) -> Choices:
    """Half of a morphing round's faults show only in part. Unless rivals are found, a long run fails twice as often."""
    relay = {"legs": 2 * choices.relay.legs, "solutions": 2 * choices.relay.solutions, "osd_suspicion": 0.5}
    choices = choices.but(relay=relay | {"most_strength": 0.55}, turns={"below": 15.0, "most_turns": 4})
    return choices._replace(later=(ROUND_LATER._replace(legs=2),), swaps=14, doubt=280)


def _for_many_places(choices: Choices, traits: Traits) -> Choices:
    """There is always a doubt somewhere, so only the worse ones get turns. Legs stand in for OSD on the whole."""
    turns = {"below": choices.turns.below - 2, "most_doublings": 2, "columns_per_trouble": 1}
    walks: dict[str, float] = {"walks": 8}
    if traits.reach >= VAST_REACH:  # No few faults can mislead a walk, and a patch soon takes in most rows.
        walks["most_suspicion"], turns["patch_columns"] = math.inf, 10
    return choices.but(walks=walks, relay={"legs": 3 * choices.relay.legs}, turns=turns)


def _fast(choices: Choices) -> Choices:
    relay = {"solutions": choices.relay.solutions / 2}
    walks: dict[str, Any] = {"most_effort": 3 * choices.walks.most_effort, "most_suspicion": math.inf}
    walks |= {"penalties": (1.1, 1.0, 0.45)}
    return choices.but(relay=relay, walks=walks, turns=FIRST_TURN_ONLY)._replace(exact_below=NEVER)


def _thorough(choices: Choices, span: str) -> Choices:
    turns = {"below": 17.9, "patience": 0.5, "most_turns": 100 if span == "history" else 8, "least_suspicion": 2.0}
    choices = choices.but(relay={"solutions": 2 * choices.relay.solutions}, turns=turns, walks={"most_suspicion": 1.0})
    return choices._replace(exact_below=ALWAYS)


def _inference(traits: Traits, effort: str) -> Inference:
    """Near the threshold of a large code every answer looks doubtful, but a wrong one looks far worse than is usual."""
    credit = min(traits.reach / 400, 2.5) * max(traits.usual_excess - 1.5, 0)
    return Inference(
        8.0 - credit, 24 if effort == "thorough" else 6, sweeps=20, view_rows=9, osd_columns_per_row=2, credit=credit
    )


def _emboldened(walks: Walks, reach: int) -> Walks:
    """A code of great reach forgives a longer walk, and a heavier answer."""
    bold = min(max(math.sqrt(math.sqrt(reach / 300)), 1.0), 2.0)  # Roots are exactly rounded on every processor.
    first, new, step = walks.penalties
    effort = walks.most_effort + min(reach // 50, 4 * math.isqrt(reach) // 5)
    return walks._replace(most_effort=effort, penalties=(math.sqrt(bold) * first, bold * new, bold * step))
