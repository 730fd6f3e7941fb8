"""A second opinion on doubtful shots, from the detectors of the other sector.

A Y error shows in both sectors. So the other sector is decoded, and each fault that it blames makes its twins in the
observables' sector likelier. Shots that are doubtful even then are decoded with both sectors as one problem.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import as_words, renumbered, set_bits
from qtanner_sinter.basics.hashes import digest, places_among
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.cascade import Explanations
from qtanner_sinter.decoders.belief.problem import (
    Causes,
    Heralded,
    Problem,
    ProblemMaker,
    Suspects,
    merge,
)
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.dem.faults import fingerprints


class BothSectors(NamedTuple):
    """Faults whose signatures have the observables' rows first, and then the other sector's."""

    suspects: Suspects
    heralded: Heralded | None
    other_rows: np.ndarray  # Their places among the side detectors.


@dataclasses.dataclass(frozen=True, eq=False)
class SecondOpinion:
    other: Problem
    informed: Problem  # The observables' sector, with the other's columns as causes.
    joint: Problem
    other_rows: np.ndarray
    twins: np.ndarray  # For each joint column, the one that it is in the observables' sector, or −1.
    halves: np.ndarray  # And in the other sector.
    chances: np.ndarray
    limits: tuple[float, float]  # The confidence below which a shot gets the other sector's help, and a joint search.

    def revise(self, found: Explanations, syndromes: np.ndarray, sides: sparse.csr_array) -> None:
        shots = np.flatnonzero(found.confidence < self.limits[0])
        sides, syndromes = sides[shots], syndromes[shots]
        others = np.ascontiguousarray(sides[:, self.other_rows].toarray())
        blamed = self.other.solve(others, sides).columns
        informed = self.informed.solve(
            syndromes, sparse.hstack([sides, _as_matrix(blamed, self.other.width)], format="csr")
        )
        _replace(found, shots, informed)

        still = np.flatnonzero(informed.confidence < self.limits[1])
        # The joint problem is far harder to search, so what the two sectors found is spliced in.
        offers = self._joined(informed.columns[still], blamed[still])
        joint = self.joint.solve(np.hstack([syndromes[still], others[still]]), sides[still], offers=offers)
        joint = joint._replace(columns=renumbered(joint.columns, self.twins, self.informed.width))
        # A search that went astray can still be lighter than the two sectors' answers, which were found apart.
        stands = joint.converged & (
            joint.confidence > np.minimum(informed.confidence[still] - presets.HANDICAP, presets.SURE_ENOUGH)
        )
        _replace(found, shots[still[stands]], Explanations(*(part[stands] for part in joint)))

    def _joined(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """Joint explanations from each sector's. Columns pair up where one fault gives both, likeliest first."""
        joined = np.zeros((len(ours), (len(self.twins) + 63) // 64), np.int64)
        for shot in range(len(ours)):
            # The last place of each mask is for a fault that does not show in that sector.
            free = [np.zeros(problem.width + 1, bool) for problem in (self.informed, self.other)]
            for is_free, bits in zip(free, (ours, theirs), strict=True):
                is_free[set_bits(bits[[shot]])[1]] = is_free[-1] = True
            fits, chosen = np.flatnonzero(free[0][self.twins] & free[1][self.halves]), []
            is_lone = (self.twins[fits] < 0) | (self.halves[fits] < 0)
            for column in fits[np.lexsort((-np.round(np.log(self.chances[fits]), 9), is_lone))]:
                if free[0][twin := self.twins[column]] and free[1][half := self.halves[column]]:
                    free[0][twin], free[1][half] = twin < 0, half < 0
                    chosen.append(column)
            joined[shot] = as_words(np.array(chosen, np.int64), joined.shape[1])
        return joined


def _replace(found: Explanations, shots: np.ndarray, better: Explanations) -> None:
    for old, new in zip(found, better, strict=True):
        old[shots] = new


class SecondOpinionMaker:
    def __init__(self, request: Request) -> None:
        self._makers = [ProblemMaker(request._replace(is_brief=is_brief)) for is_brief in (True, False, True)]
        self._limits = presets.OPINIONS[request.effort]
        self._made: dict[tuple[object, ...], SecondOpinion] = {}

    def __call__(self, columns: Suspects, height: int, causes: Causes, both: BothSectors) -> SecondOpinion:
        make_other, make_informed, make_joint = self._makers
        count, signatures = len(both.other_rows), fingerprints(columns.signatures)

        def other_part(suspects: Suspects) -> Suspects:
            return suspects._replace(signatures=suspects.signatures[:, height:])

        heralded = both.heralded and both.heralded._replace(suspects=other_part(both.heralded.suspects))
        others, other_causes = merge(other_part(both.suspects), heralded)
        joint, joint_causes = merge(both.suspects, both.heralded)
        twins = places_among(fingerprints(joint.signatures[:, :height]), signatures)
        halves = places_among(fingerprints(joint.signatures[:, height:]), fingerprints(others.signatures))
        is_shared = (twins >= 0) & (halves >= 0)
        chances = joint.faults.probabilities[is_shared] / others.faults.probabilities[halves[is_shared]]
        informants = Causes(
            np.concatenate([causes.causes, causes.num_causes + halves[is_shared]]),
            np.concatenate([causes.columns, twins[is_shared]]),
            np.concatenate([causes.chances, np.minimum(chances, presets.LIKELIEST_TWIN)]),
            causes.num_causes + len(others.settled),
        )
        # A column whose twins the other sector does not blame has only its own share of the probability left.
        alone = columns.faults.probabilities - presets.UNBLAMED_TWINS * np.bincount(
            twins[is_shared], joint.faults.probabilities[is_shared], len(signatures)
        )
        alone = np.maximum(alone, 0.1 * columns.faults.probabilities)
        problems = (
            make_other(others, count, other_causes),
            make_informed(
                columns._replace(faults=dataclasses.replace(columns.faults, probabilities=alone)), height, informants
            ),
            make_joint(joint, height + count, joint_causes, np.append(columns.commits(), np.uint64(0))[twins]),
        )
        opinion = SecondOpinion(*problems, both.other_rows, twins, halves, joint.faults.probabilities, self._limits)
        return self._made.setdefault((*map(id, problems), digest(both.other_rows, twins)), opinion)


def _as_matrix(bits: np.ndarray, width: int) -> sparse.csr_array:
    places = set_bits(bits)
    return sparse.csr_array((np.ones(len(places[0]), np.uint8), places), (len(bits), width))
