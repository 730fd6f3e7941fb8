"""One soft decoding problem: faults that look alike merged into columns, and what makes a column likelier in a shot."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.hashes import digest, index_hashes, places_among
from qtanner_sinter.decoders.belief.cascade import Explanations
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.blocks import in_blocks
from qtanner_sinter.decoders.belief.model.graph import weights_of
from qtanner_sinter.decoders.belief.model.shot_priors import Links
from qtanner_sinter.decoders.belief.parts import Parts, PartsMaker, split
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.dem.faults import Faults, fingerprints, odd_probability, stack_rows

SUREST_CAUSE = 1 - 1e-6
UNHERALDED = 1e-12  # The prior of a column that only a herald calls for.


class Suspects(NamedTuple):
    """Faults as one problem sees them."""

    signatures: sparse.csr_array  # The rows that each flips.
    faults: Faults  # What each does to the slots of the state and to the observables.
    settled: np.ndarray  # Whether blaming it commits that.

    @staticmethod
    def stacked(parts: list["Suspects"]) -> "Suspects":
        signatures, faults, settled = map(list, zip(*parts, strict=True))
        return Suspects(stack_rows(signatures), Faults.stacked(faults), np.concatenate(settled))

    def take(self, members: np.ndarray) -> "Suspects":
        return Suspects(self.signatures[members], self.faults.take(members), self.settled[members])

    def commits(self) -> np.ndarray:
        """A hash of what blaming each commits."""
        return self.faults.effects() * self.settled


class Causes(NamedTuple):
    """What may happen in a shot to make columns likelier: a cause, a column, and its chance given the cause."""

    causes: np.ndarray
    columns: np.ndarray
    chances: np.ndarray
    num_causes: int


class Heralded(NamedTuple):
    suspects: Suspects  # With their chances given their heralds.
    heralds: np.ndarray  # Each one's place among the side detectors.
    num_sides: int


def merge(suspects: Suspects, heralded: Heralded | None) -> tuple[Suspects, Causes]:
    """One column for each signature. If the settled faults are the likelier, it commits the likeliest of them.

    A herald's outcome that would commit something else gets a column of its own.
    """
    signatures, faults, settled = fingerprints(suspects.signatures), suspects.faults, suspects.settled
    # Rounding keeps the choice between equally likely faults the same however the DEM was written.
    likelihood = np.round(np.log(faults.probabilities), 9)
    order = np.lexsort((faults.effects(), -likelihood, ~settled, signatures))
    order = order[signatures[order] != 0]
    _, first, group = np.unique(signatures[order], return_index=True, return_inverse=True)
    chances = faults.probabilities[order]
    commits = np.bincount(group, chances * settled[order]) >= 0.5 * np.bincount(group, chances)
    columns = _with_priors(suspects.take(order[first]), odd_probability(chances, group))._replace(settled=commits)
    if heralded is None:
        return _in_blocks(columns), Causes(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), 0)
    seen = np.flatnonzero(np.diff(heralded.suspects.signatures.indptr))
    outcomes = heralded.suspects.take(seen)
    distinct, first = np.unique(_keys(outcomes), return_index=True)
    new = first[places_among(distinct, _keys(columns)) < 0]
    columns = Suspects.stacked([columns, _with_priors(outcomes.take(new), np.full(len(new), UNHERALDED))])
    columns = _in_blocks(columns)
    places = places_among(_keys(outcomes), _keys(columns))
    return columns, Causes(heralded.heralds[seen], places, outcomes.faults.probabilities, heralded.num_sides)


def _keys(suspects: Suspects) -> np.ndarray:
    return fingerprints(suspects.signatures) ^ index_hashes(suspects.commits(), salt=3)


def _with_priors(suspects: Suspects, priors: np.ndarray) -> Suspects:
    return suspects._replace(faults=dataclasses.replace(suspects.faults, probabilities=priors))


def _in_blocks(columns: Suspects) -> Suspects:
    """Part by part, in an order that does not depend on the other parts."""
    orders = []
    for _, members, own in split(columns.signatures):
        order = np.argsort(fingerprints(own), kind="stable")
        orders.append(members[order[in_blocks(own[order])]])
    return columns.take(np.concatenate(orders))


class Problem:
    def __init__(self, parts: Parts, links: Links) -> None:
        self.parts, self.width, self._links = parts, len(parts.scales), links

    def solve(
        self,
        syndromes: np.ndarray,
        causes: sparse.csr_array | None = None,
        *,
        may_wait: np.ndarray | None = None,
        probes: bool = False,
        offers: np.ndarray | None = None,
    ) -> Explanations:
        """From (shots, rows) bytes, and a row for each shot of the causes that are present."""
        given = None
        if causes is not None and len(self._links.columns):
            lists = causes.indptr.astype(np.int32, copy=False), causes.indices.astype(np.int32, copy=False)
            given = shot_priors.from_causes(*lists, self._links, self.width)
        return self.parts.solve(syndromes, given, may_wait=may_wait, probes=probes, offers=offers)


class ProblemMaker:
    """Makes problems that share work space. Equal problems are one object."""

    def __init__(self, request: Request) -> None:
        self._make_parts = PartsMaker(request)
        self._made: dict[bytes, Problem] = {}

    def __call__(self, columns: Suspects, height: int, causes: Causes, effects: np.ndarray | None = None) -> Problem:
        signatures, priors = columns.signatures.copy(), columns.faults.probabilities
        signatures.resize((len(priors), height))
        effects = columns.commits() if effects is None else effects
        parts = self._make_parts(signatures, priors, effects, bool(columns.settled.all()))
        chances, usual = np.minimum(causes.chances, SUREST_CAUSE), np.minimum(priors[causes.columns], 0.5)
        weights = weights_of(chances + usual - 2 * chances * usual, parts.scales[causes.columns])
        links = shot_priors.links_of(causes.causes, causes.columns, weights, causes.num_causes)
        own_weights = (part.cascade.graph.weights for part in parts.parts)
        key = digest(np.array(height), fingerprints(signatures), effects, *own_weights, *links)
        return self._made.setdefault(key, Problem(parts, links))
