"""Failing sets that move at random, and keep the distribution of all the failing sets at their level."""

import dataclasses
import math

import numpy as np

from qtanner_sinter.studies.methods.rare import moves
from qtanner_sinter.studies.methods.rare.model import Model, Sets, Source, differ, replaced, thinned

ACCEPTANCE = 0.35
FREE_TRIES, MOST_FREE_TRIES = 12, 288  # For each fault and in all, of the moves that need no decoding.
KINDS = 2


@dataclasses.dataclass
class Chains:
    model: Model
    level: float
    sets: Sets
    random: np.random.Generator
    # Of the faults that a move of each kind changes.
    shares: list[float] = dataclasses.field(default_factory=lambda: [0.05] * KINDS)

    def on(self, model: Model, sets: Sets) -> "Chains":
        return Chains(model, self.level, sets, self.random, list(self.shares))

    def move(self, count: int) -> None:
        """Each kind in turn, tuning its size."""
        for index in range(count):
            accepted = self._try(kind := index % KINDS)
            self.shares[kind] = float(np.clip(self.shares[kind] * math.exp(2 * (accepted - ACCEPTANCE)), 0.005, 0.9))

    def move_once(self) -> None:
        """By the same rule every time."""
        self._try(int(self.random.integers(KINDS)))

    def still_fail(self, failing: Sets, changed: Sets) -> np.ndarray:
        members, fails = np.flatnonzero(differ(failing, changed)), np.ones(failing.shape[0], bool)
        fails[members] = self.model.fails(changed[members])
        return fails

    def _try(self, kind: int) -> float:
        """Redraw a share of all faults, or swap a share of each set's for neighbours. Returns the share accepted."""
        random, near, share, count = self.random, self.model.neighbours, self.shares[kind], self.sets.shape[0]
        sizes, seed = np.diff(self.sets.indptr), int(random.integers(2**62))
        if kind:
            proposed = moves.traded(self.sets, near, self.level, np.ceil(share * sizes), False, seed)
        else:
            chances = self.model.chances(self.level)
            arrivals = Source(share * chances, random).draw(count) > self.sets
            proposed = thinned(self.sets, 1 - share * (1 - chances), random) + arrivals
        accepted = self.still_fail(self.sets, proposed)
        # The number of tries must not depend on a set's size, which these moves change.
        tries = np.full(count, min(FREE_TRIES * sizes.mean(), MOST_FREE_TRIES))
        self.sets = moves.traded(replaced(self.sets, proposed, accepted), near, self.level, tries, True, seed + 1)
        return float(accepted.mean())
