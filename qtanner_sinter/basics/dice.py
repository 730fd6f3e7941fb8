"""Random choices that a stored seed repeats in every release."""

import random


class Dice:
    """Seeded draws from `random.random`, the one stream that Python promises never to change."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed).random

    def below(self, limit: int) -> int:
        return int(self._random() * limit)

    def permutation(self, length: int) -> list[int]:
        return sorted(range(length), key=lambda _: self._random())
