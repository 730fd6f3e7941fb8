"""Split with a quicker decoder, the *stand-in*, and let the real one judge only the last sets.

A strong decoder spends its time on the very sets that splitting lives on. A brief search fails on nearly all of those,
and on others besides. So the real rate is the stand-in's, times the share of its failing sets on which the real decoder
fails too, over the share of the real decoder's on which the stand-in does.
"""

import dataclasses
import time
from typing import NamedTuple

import numpy as np
import sinter
from scipy import sparse

from qtanner_sinter.decoders.soft import FullDecoder, WindowDecoder
from qtanner_sinter.studies.methods.rare.model import Model, Sets
from qtanner_sinter.studies.methods.rare.splitting.chains import Chains

MOVES_BETWEEN = 4  # Of the stand-in's sets, from one judgement to the next.
MOST_RETURNING, LONGEST_RETURN = 12, 64


def stand_in_for(decoder: sinter.Decoder) -> sinter.Decoder | None:
    if not isinstance(decoder, FullDecoder | WindowDecoder):
        return None
    return dataclasses.replace(decoder, effort="fast")


class Verdict(NamedTuple):
    factor: float  # The real decoder's rate, over the stand-in's.
    sets: Sets  # On which both fail.


def judge(real: Model, chains: Chains, seconds: float, random: np.random.Generator) -> Verdict:
    """Decode the stand-in's failing sets, move them, and decode them again, for about so long."""
    deadline, judged, found = time.monotonic() + seconds, 0, list[Sets]()
    while not judged or time.monotonic() < deadline:
        chains.move(MOVES_BETWEEN if judged else 0)
        found.append(chains.sets[np.flatnonzero(real.fails(chains.sets))])
        judged += chains.sets.shape[0]
    both = sparse.vstack(found, format="csr")
    if not (count := both.shape[0]):
        return Verdict(0.0, both)
    some = both[random.permutation(count)[:MOST_RETURNING]]
    return Verdict(count / judged * _mean_return(chains.on(real, some), chains.model), both)


def _mean_return(chains: Chains, stand_in: Model) -> float:
    """Move among the real decoder's failing sets until the stand-in fails too.

    By Kac's lemma, the mean number of moves is one over the share of those sets on which it does.
    """
    started, moves = chains.sets.shape[0], 0
    for _ in range(LONGEST_RETURN):
        if not chains.sets.shape[0]:
            break
        moves += chains.sets.shape[0]
        chains.move_once()
        chains.sets = chains.sets[np.flatnonzero(~stand_in.fails(chains.sets))]
    return moves / started
