"""Choose the step that should narrow the range most. Each choice follows from the record alone."""

import dataclasses
import math

from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare.auto.bounds import Level, slowest_fall, tightest
from qtanner_sinter.studies.methods.rare.floor.records import Floor
from qtanner_sinter.studies.methods.rare.store import AutoRecord, Step

ENOUGH, USEFUL = 100, 25  # Failures at the circuit's own noise: that end the run, and that are worth all of it.
NARROW, WIDE = 2.2, 10  # The ratio of the ends of a range that ends the run, and of one that splitting may narrow.
EXPLAINED = 30  # The ratio of the ends up to which the smallest known failing set is taken for the smallest.
# Shares of the work.
FIRST_COUNT, FLOOR, PROBE, EXAMINING, SLICE, SPLITTING, LEFT_OVER = 0.05, 0.2, 0.015, 0.05, 0.2, 0.35, 0.03
RISE, FEW_FAULTS = 1.4, 1.0  # From one level to the next. While a shot has fewer faults than that, the rise is cubed.
SEEN, FEW_SHOTS = 3, 20  # Failures that end the climb, and shots that are too few to bound a level's rate.
STEEPER = 2  # A guess at the true slope, over the slowest.
SPLIT_DECODES, SPLIT_SLOWER = 40_000, 5  # The fewest that splitting needs, and their time over the last level's shots.


def work_of(record: AutoRecord, limits: Limits) -> float:
    if limits.is_timed:
        return record.seconds
    split = sum(replica.decodes for replica in record.splitting.replicas)
    return sum(level.shots for level in [*record.levels, record.examined]) + record.floor.planted.shots + split


def low_ends(record: AutoRecord) -> dict[str, float]:
    own = record.levels[0]
    return {
        "that count": likelihood_interval(own.errors, own.shots).low,
        "the floor": Floor.of(record.floor.planted, [], []).low,
        "the known failing sets": record.lower_bound,
        "thinning failures at raised noise": max(level.thinned_down() for level in record.levels),
    }


def fewest_faults(record: AutoRecord) -> int:
    """Where what was found explains little of the high end, the search may have missed sets of one fault fewer."""
    known, low = min(map(len, record.failing + record.floor.failing), default=1), max(low_ends(record).values())
    fall = slowest_fall(record.levels, known, low)
    is_explained = tightest(record.levels, fall).brought_down(fall) <= EXPLAINED * low
    return fall if is_explained else min(fall, max(known - 1, 1))


def next_factor(record: AutoRecord) -> float:
    top = record.levels[-1].factor
    return min(top * RISE ** (3 if top * record.mean_faults < FEW_FAULTS else 1), record.most_factor)


def next_step(record: AutoRecord, limits: Limits) -> Step | None:
    total, (own, *_), top = limits.work, record.levels, record.levels[-1]
    left, low, fall = total - work_of(record, limits), max(low_ends(record).values()), fewest_faults(record)
    high = tightest(record.levels, fall).brought_down(fall)

    def work(level: Level) -> float:
        return level.seconds if limits.is_timed else level.shots

    def count(place: int, more: float) -> Step:
        return Step("count", sum(map(work, record.levels[place : place + 1])) + max(more, 1e-3), place, fall)

    if own.shots and (
        own.errors >= ENOUGH or left <= LEFT_OVER * total or (record.examined.seconds and high < NARROW * low)
    ):
        return None
    if not own.shots or work(own) < FIRST_COUNT * total / 2:
        return count(0, FIRST_COUNT * total)
    rate = max(own.errors / own.shots * (own.errors >= SEEN), low)
    if record.is_only_counted or own.errors + rate * own.shots * left / work(own) >= USEFUL:
        return count(0, min(left, max(SLICE * total, 4 * work(own))))
    if 2 * record.floored <= total:
        return Step("floor", FLOOR * total)
    paces = [level.shots / max(work(level), 1e-9) for level in record.levels]
    merits = [
        math.log(pace or 1e-9) + fall * math.log(level.factor) for pace, level in zip(paces, record.levels, strict=True)
    ]
    can_climb = top.errors < SEEN and top.shots >= FEW_SHOTS * (1 + 4 * top.errors) and top.factor < record.most_factor
    if can_climb and merits[-1] >= max(merits) - math.log(4):
        return count(len(record.levels), PROBE * total)
    if work(record.examined) < EXAMINING * total / 4:
        return Step("examine", EXAMINING * total)
    is_affordable = SPLITTING * total * paces[-1] >= SPLIT_DECODES * (SPLIT_SLOWER if limits.is_timed else 1)
    if high > WIDE * low and is_affordable and not record.splitting.plan and left > SPLITTING * total:
        return Step("split", SPLITTING * total)
    highs = _expected_highs(record.levels, [pace * left for pace in paces], fall)
    return count(highs.index(min(highs)), min(SLICE * total, left))


def _expected_highs(levels: list[Level], more_shots: list[float], fall: int) -> list[float]:
    """If each level had all the work that is left."""
    highs, rate, above = [], 0.0, 1.0
    for level, more in zip(reversed(levels), reversed(more_shots), strict=True):
        guess = min(rate * (level.factor / max(above, level.factor)) ** (STEEPER * fall), 0.3 / max(level.shots, 1))
        rate, above = level.errors / level.shots if level.errors else guess, level.factor
        shots = level.shots + math.ceil(more)
        highs.append(
            dataclasses.replace(level, shots=shots, errors=min(level.errors + round(rate * more), shots)).brought_down(
                fall
            )
        )
    return highs[::-1]
