"""A second opinion on doubtful shots, from the detectors of the other sector.

A Y error shows in both sectors. So the other sector is decoded, and each fault that it blames makes its twins in the
observables' sector likelier. Only shots that are doubtful even then are decoded with both sectors as one problem.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.hashes import digest
from qtanner_sinter.decoders.belief.cascade import Explanations
from qtanner_sinter.decoders.belief.presets import Request
from qtanner_sinter.decoders.belief.problem import (
    Causes,
    Heralded,
    Problem,
    ProblemMaker,
    Suspects,
    merge,
    places_among,
)
from qtanner_sinter.dem.faults import fingerprints

# The confidence below which a shot gets the other sector's help, and then a joint search.
SECOND_OPINION, THIRD_OPINION = 16.2, 13.0
JOINT_HANDICAP = 0.5
UNBLAMED_TWINS = 0.8  # The share of a Y error's probability that is withdrawn until its twin is blamed.
LIKELIEST_TWIN = 0.45  # The other sector's answer may be wrong, so it never makes a fault likelier than not.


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

    def revise(self, found: Explanations, syndromes: np.ndarray, sides: sparse.csr_array) -> None:
        shots = np.flatnonzero(found.confidence < SECOND_OPINION)
        sides, syndromes = sides[shots], syndromes[shots]
        others = np.ascontiguousarray(sides[:, self.other_rows].toarray())
        blamed = _as_matrix(self.other.solve(others, sides).columns, self.other.width)
        informed = self.informed.solve(syndromes, sparse.hstack([sides, blamed], format="csr"))
        _replace(found, shots, informed)

        still = np.flatnonzero(informed.confidence < THIRD_OPINION)
        joint = self.joint.solve(np.hstack([syndromes[still], others[still]]), sides[still])
        joint = joint._replace(columns=_mapped(joint.columns, self.twins, found.columns.shape[1]))
        # The joint problem is far harder to search, so its answer must be about as sure to count.
        solved = joint.converged & (joint.confidence > informed.confidence[still] - JOINT_HANDICAP)
        _replace(found, shots[still[solved]], Explanations(*(part[solved] for part in joint)))


def _replace(found: Explanations, shots: np.ndarray, better: Explanations) -> None:
    for old, new in zip(found, better, strict=True):
        old[shots] = new


class SecondOpinionMaker:
    def __init__(self, request: Request) -> None:
        self._makers = [ProblemMaker(request._replace(is_brief=is_brief)) for is_brief in (True, False, True)]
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
            np.concatenate([causes.chances, np.minimum(chances, LIKELIEST_TWIN)]),
            causes.num_causes + len(others.settled),
        )
        # A column whose twins the other sector does not blame has only its own share of the probability left.
        alone = columns.faults.probabilities - UNBLAMED_TWINS * np.bincount(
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
        opinion = SecondOpinion(*problems, both.other_rows, twins)
        return self._made.setdefault((*map(id, problems), digest(both.other_rows, twins)), opinion)


def _as_matrix(bits: np.ndarray, width: int) -> sparse.csr_array:
    places = set_bits(bits)
    return sparse.csr_array((np.ones(len(places[0]), np.uint8), places), (len(bits), width))


def _mapped(bits: np.ndarray, twins: np.ndarray, words: int) -> np.ndarray:
    shots, columns = set_bits(bits)
    columns, mapped = twins[columns], np.zeros((len(bits), words), np.int64)
    shots, columns = shots[columns >= 0], columns[columns >= 0]
    np.bitwise_xor.at(mapped, (shots, columns >> 6), 1 << (columns & 63))
    return mapped
