"""Search for the errors of a given weight that leave a decoder the heaviest residual."""

import numpy as np

from qtanner_sinter.studies.single_shot.bench import Bench, Errors, of_weight

SURVIVORS, OFFSPRING, GENERATIONS = 32, 4, 25


def worst_errors(bench: Bench, data_weight: int, syndrome_weight: int, random: np.random.Generator) -> Errors:
    """Independent hill climbs, each moving one bit of e or of D at a time. The ends of all of them."""
    count, rows = SURVIVORS * OFFSPRING, np.arange(SURVIVORS)
    weights, lengths = (data_weight, syndrome_weight), bench.checks.shape[::-1]
    trial = [of_weight(np.full(count, weight), length, random) for weight, length in zip(weights, lengths, strict=True)]
    for _ in range(GENERATIONS):
        harm = np.array(list(map(bench.reduced_weight.quick_bound, bench.one_round((trial[0], trial[1]), random))))
        # The parent stands last among its offspring, so that they win ties and the climb crosses plateaus.
        best = rows * OFFSPRING + harm.reshape(SURVIVORS, OFFSPRING).argmax(axis=1)
        data, readings = trial[0][best], trial[1][best]
        trial = [np.repeat(part, OFFSPRING, axis=0) for part in (data, readings)]
        for child in np.flatnonzero(np.arange(count) % OFFSPRING < OFFSPRING - 1):
            bits = trial[random.random() * sum(weights) >= data_weight][child]
            if bits.any() and not bits.all():
                bits[[random.choice(np.flatnonzero(bits)), random.choice(np.flatnonzero(~bits))]] ^= True
    return data, readings
