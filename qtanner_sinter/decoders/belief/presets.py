"""How hard the soft decoders search, and when they stop. `relay.relay` is the loop that follows these rules."""

import math
from typing import NamedTuple

from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief.judge import splice
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import Explanation
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, WIDE, Graph

FEW_CHECKS = 128


class Policy(NamedTuple):
    """Users set the first three. A change to any other changes predictions, so it needs new revisions."""

    iterations: int
    legs: int
    solutions: int

    # One or two columns, which are looked up before a walk.
    pair_events: int = 0  # A syndrome with more is not looked up. 0 is never.
    pair_weight: float = 2.4  # The most, in typical faults.

    # Walks, which come first. Their penalties are in units of the weight that an event stands for.
    walks: int = 3  # 0 leaves every shot to belief propagation.
    least_reach: int = 180  # A smaller code has so short a distance that an easy walk is too often wrong.
    first_penalty: float = 0.8  # Of a row that has an event.
    new_penalty: float = 1.0  # Of any other.
    penalty_step: float = 0.33
    turns: int = 20
    turns_per_event: int = 4
    effort: float = 1.0  # The most in a walk that stands, as a multiple of the root of the reach.
    base_effort: int = 11  # Nor may it exceed this and a fiftieth of the reach, which protects codes of middling size.
    bold_reach: int = 300  # With more, penalties grow: a large code forgives a heavier answer.

    # A column's score after the first pass, in sixteenths of the following. These are rounded from a fit, on one
    # circuit, of which columns were in the best explanations of hard shots. Other policies' values were found by trial.
    by_lowest_belief: int = 10
    by_last_belief: int = 3
    by_prior: int = 7
    by_row: int = 32
    by_event: int = -80

    # A leg.
    leg_iterations: int = 12
    least_strength: float = -0.28
    most_strength: float = 0.68
    damping_shift: int = 4  # Messages are scaled by 15/16.
    message_limit: int = 80 * WIDE
    near_misses: int = 4  # How many unconverged lanes are spliced at its end.

    # The columns that it runs on.
    first_columns: int = 80
    columns_per_event: int = 5
    legs_per_widening: int = 6
    widening: float = 2.5
    widest_step: int = 3000

    # Swaps by hash, in explanations of at most so many columns.
    swap_pool: int = 0

    # Ordered statistics (OSD), between legs.
    first_osd_leg: int = 11  # Any earlier, and on a long history OSD's heavy solutions end searches too soon.
    legs_per_osd: int = 6
    osd_suspicion: float = 0.0  # A solution that is less suspicious is spared it.
    osd_width: float = 2.0  # Its columns, as a multiple of the first leg's.

    # Further walks, for a shot whose answer is a little doubtful.
    restart_below: float = 0.0  # The confidence. 0 is never.
    restarts_per_point: float = 6.0  # Of confidence below that.
    restart_turns_per_event: int = 8
    agreeing_share: float = 0.25  # Of those walks. Once so many agree with the answer, it stands.

    retry_below: float = 14.0  # The confidence below which a shot is searched afresh. 0 is never.
    same_again: float = 2.0  # The confidence gained if that search finds the same weight.

    # Reworking the heaviest clusters of a shot that is still doubtful.
    rework_below: float = 0.0  # The confidence. 0 is never.
    reworks_per_point: float = 1.5  # Tries in a row that may gain nothing, for each point of confidence below that.
    most_reworks: int = 12
    least_rework_rows: int = 400
    most_rework_rows: int = 900  # Of the cluster's own neighbours. It keeps the problem from being large.

    # With both sectors: the confidence below which a shot gets the other sector's help, and then a joint search.
    second_opinion: float = 16.2
    third_opinion: float = 13.0
    unblamed_twins: float = 0.8  # The share of a Y error's probability that is withdrawn until its twin is blamed.

    # Judging explanations.
    unexplained_row: int = 30 * TYPICAL_WEIGHT
    progress: int = TYPICAL_WEIGHT // 4  # A smaller gain does not prolong the search.
    doubt: int = TYPICAL_WEIGHT // 4  # A column that can wait does so if a rival is within this.
    least_patience: int = 24  # Iterations without progress, after which a solution stands unconfirmed.
    most_patience: int = 200
    patience_per_solution: int = 6


def for_all_rounds(policy: Policy) -> Policy:
    """For a whole history, whose rare hard spots are worth more work than a window can spend on every round."""
    return policy._replace(restart_below=17.0, retry_below=15.0, rework_below=14.0)


def for_few_rounds(iterations: int, legs: int, solutions: int) -> Policy:
    """For problems of one or two rounds, which are small enough for OSD after every leg. Tuned on long memories."""
    return Policy(
        iterations,
        legs,
        solutions,
        pair_events=16,
        walks=1,
        least_reach=60,
        first_penalty=0.9,
        new_penalty=1.05,
        effort=1.25,
        penalty_step=0.45,
        base_effort=9,
        by_row=44,
        leg_iterations=8,
        near_misses=2,
        most_strength=0.7,
        damping_shift=3,
        first_columns=40,
        columns_per_event=8,
        swap_pool=7,
        first_osd_leg=0,
        legs_per_osd=1,
        osd_suspicion=1.0,
        osd_width=2.0,
        doubt=220,
        retry_below=0.0,
    )


def for_checks(policy: Policy, checks: int) -> Policy:
    """A round of many checks needs a wider search than `for_few_rounds` gives, which would fail 1.4 times as often."""
    if checks <= FEW_CHECKS:
        return policy
    return policy._replace(
        first_columns=70,
        columns_per_event=10,
        leg_iterations=12,
        most_strength=0.55,
        near_misses=4,
        osd_suspicion=0.5,
    )


def for_morphing(policy: Policy) -> Policy:
    """Half of a morphing round's faults show only in part, and a brief search then fails about twice as often."""
    longer = policy._replace(legs=policy.legs + 9, solutions=policy.solutions + 2, legs_per_widening=2)
    return longer._replace(retry_below=14.0, swap_pool=14)


def brief(policy: Policy, legs: int = 6) -> Policy:
    """For a search that another will follow or has gone before."""
    once = policy._replace(restart_below=0.0, retry_below=0.0, rework_below=0.0)
    return once._replace(legs=min(policy.legs, legs))


def for_probe(policy: Policy) -> Policy:
    """Rivals are what a probe is for, and a walk shows none."""
    return brief(policy)._replace(walks=0)


def for_retry(policy: Policy) -> Policy:
    """A search mostly fails for want of the right suspects, so a second one takes others, and more of them."""
    return brief(policy, 12)._replace(walks=0, iterations=2, columns_per_event=12)


def for_rework(policy: Policy) -> Policy:
    """A hard cluster needs long legs and other suspects, and is mostly solved by OSD on the legs' votes."""
    return brief(policy, 6)._replace(
        walks=0,
        iterations=8,
        solutions=max(policy.solutions // 2, 1),
        columns_per_event=14,
        by_lowest_belief=4,
        by_last_belief=2,
        by_prior=10,
        by_row=-8,
        by_event=-24,
        leg_iterations=30,
        most_strength=0.55,
        damping_shift=3,
        first_osd_leg=0,
        legs_per_osd=1,
        osd_width=3.0,
        swap_pool=0,
    )


class Search(NamedTuple):
    """How the search of one shot has gone so far."""

    confirmations: int  # Lanes that converged since the last progress.
    idle: int  # Iterations since then.
    spent: int  # Iterations in all.


def most_effort(policy: Policy, reach: int) -> int:
    return min(int(policy.effort * math.sqrt(reach)), policy.base_effort + reach // 50)


def boldness(policy: Policy, reach: int) -> float:
    """From 1 to 2. Roots are exactly rounded, so no processor changes it."""
    return min(max(math.sqrt(math.sqrt(reach / policy.bold_reach)), 1.0), 2.0)


@kernel
def widened(policy: Policy, leg: int, columns: int) -> int:
    """A large problem is hard only in spots, so it widens by no more than a small one would."""
    if leg == 0 or leg % policy.legs_per_widening:
        return columns
    most = policy.widest_step << min(leg // policy.legs_per_widening - 1, 20)
    return columns + min(int(columns * (policy.widening - 1)), most)


@kernel
def osd_is_due(policy: Policy, leg: int, is_solved: bool, suspicion: float) -> bool:
    if is_solved and suspicion < policy.osd_suspicion:
        return False
    return leg >= policy.first_osd_leg and (leg + 1) % policy.legs_per_osd == 0


@kernel
def suspicion(graph: Graph, best: Explanation, scratch: Scratch) -> float:
    return suspicion_of(graph, splice.heaviest_cluster(graph, best, scratch))


@kernel
def suspicion_of(graph: Graph, weight: int) -> float:
    """1 if the heaviest cluster has the usual weight, and about double for each spread above."""
    # Integers and one division, so that no machine's exp() can change a prediction.
    doublings, rest = divmod(weight - graph.usual_weight + 8 * graph.spread, graph.spread)
    return (1 << min(max(doublings, 0), 24)) * (graph.spread + rest) / (256 * graph.spread)


@kernel
def is_confirmed(policy: Policy, confirmations: int, suspicion: float) -> bool:
    return confirmations >= policy.solutions * suspicion


@kernel
def is_out_of_patience(policy: Policy, search: Search, suspicion: float) -> bool:
    """Whether a solution that too few lanes have confirmed should stand all the same."""
    patience = policy.patience_per_solution * policy.solutions * suspicion
    return search.idle >= max(min(max(policy.least_patience, patience), policy.most_patience), search.spent // 3)
