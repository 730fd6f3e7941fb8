"""SL2(q) and PSL2(q), and the generators of Lubotzky, Phillips and Sarnak."""

import itertools
import math
import re

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.groups.base import Element, Group, check_order


class Field:
    """GF(p^m). An element is a polynomial in the generator z, stored with its coefficients as base-p digits."""

    def __init__(self, q: int) -> None:
        p = next((factor for factor in range(2, q + 1) if q % factor == 0), 2)
        degree = round(math.log(max(q, 2), p))
        if p**degree != q:
            raise InputError(f"SL2(q) and PSL2(q) need a prime power q, not {q}.")
        self.q, self.p = q, p
        places = [p**place for place in range(degree)]
        self.add = [[sum((x // at + y // at) % p * at for at in places) for y in range(q)] for x in range(q)]
        self.negative = [row.index(0) for row in self.add]
        self.powers = next(powers for rule in range(1, q) if len(set(powers := self._powers_of_z(rule))) == q - 1)
        log = {x: exponent for exponent, x in enumerate(self.powers)}
        self.times = [[x and y and self.powers[(log[x] + log[y]) % (q - 1)] for y in range(q)] for x in range(q)]

    def _powers_of_z(self, rule: int) -> list[int]:
        """Under z^m = rule, or nothing unless z^(q−1) = 1."""
        powers = [1]
        for _ in range(self.q - 1):
            overflow, value = divmod(powers[-1] * self.p, self.q)
            for _ in range(overflow):
                value = self.add[value][rule]
            powers.append(value)
        return powers[:-1] if powers[-1] == 1 else []

    def read(self, text: str) -> int | None:
        """An integer, taken modulo p, or z^k."""
        if re.fullmatch(r"-?\d{1,9}", text) and (self.p == self.q or abs(int(text)) < self.p):
            return int(text) % self.p
        power = re.fullmatch(r"z(?:\^(-?\d{1,9}))?", text)
        return self.powers[int(power[1] or 1) % (self.q - 1)] if power else None

    def write(self, x: int) -> str:
        return str(x) if x < self.p else f"z^{self.powers.index(x)}"


class SpecialLinear(Group):
    """A matrix is (a, b, c, d) by rows; in PSL2, the lesser of it and its negative."""

    def __init__(self, q: int, *, projective: bool) -> None:
        check_order(q * (q * q - 1) // (2 if projective and q % 2 else 1))
        self.field, self.projective = Field(q), projective
        self.name, self.identity, self.named = f"{'P' * projective}SL2({q})", (1, 0, 0, 1), {}
        steps = self.field.powers[: round(math.log(q, self.field.p))]
        self.generators = [self.normal(m) for step in steps for m in ((1, step, 0, 1), (1, 0, step, 1))]
        self.notation = "as matrices of determinant 1, like [[1,1],[0,1]], whose entries are integers or z^k"

    def normal(self, matrix: tuple[int, ...]) -> Element:
        return min(matrix, tuple(self.field.negative[x] for x in matrix)) if self.projective else matrix

    def multiply(self, x: Element, y: Element) -> Element:
        add, times = self.field.add, self.field.times
        return self.normal(tuple(add[times[x[i]][y[j]]][times[x[i + 1]][y[j + 2]]] for i in (0, 2) for j in (0, 1)))

    def literal(self, text: str) -> Element | None:
        entries = [self.field.read(word) for word in re.findall(r"[^\s,;\[\]()'\"]+", text)]
        known = tuple(entry for entry in entries if entry is not None)
        if len(entries) == len(known) == 4:
            return self.normal(known) if self.normal(known) in self.index else None
        return super().literal(text)

    def write(self, x: Element) -> str:
        return "[[{},{}],[{},{}]]".format(*map(self.field.write, x))


def lps_generators(group: Group, p: int) -> list[Element]:
    """The p + 1 quaternions of norm p, as matrices. Their Cayley graph on PSL2(q) is Ramanujan."""
    if not isinstance(group, SpecialLinear) or not group.projective or group.field.p != group.field.q:
        raise InputError(f"lps() needs the group PSL2(q) for a prime q, not {group.name}.")
    q = group.field.q
    if p not in (3, 5, 7, 11, 13, 17):
        raise InputError(f"lps(p) needs an odd prime p of at most 17, not {p}.")
    root = next((x for x in range(1, q) if x * x % q == p % q), None)
    if root is None or q * q <= 4 * p:
        raise InputError(f"lps({p}) needs q > 2√{p} and {p} to be a nonzero square modulo q, which fails for q = {q}.")
    x, y = next((x, y) for x in range(q) for y in range(q) if (x * x + y * y + 1) % q == 0)
    scale, generators = pow(root, -1, q), []
    for quaternion in itertools.product(range(-4, 5), repeat=4):
        a, b, c, d = quaternion
        # One of each set of eight associates: the real part differs in parity from the rest, and leads positive.
        if a * a + b * b + c * c + d * d == p and b % 2 == c % 2 == d % 2 and quaternion > (0, 0, 0, 0):
            matrix = (a + b * x + d * y, -b * y + c + d * x, -b * y - c + d * x, a - b * x - d * y)
            generators.append(group.normal(tuple(entry * scale % q for entry in matrix)))
    return generators
