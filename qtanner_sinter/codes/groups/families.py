"""Metacyclic groups, permutation groups and products."""

import math
import re

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import split_outside_brackets
from qtanner_sinter.codes.groups.base import Element, Group, check_order

MAX_POINTS = 256


class Metacyclic(Group):
    """Elements r^i·s^j, with r^m = 1, s·r = r^twist·s and s^n = r^carry: cyclic, dihedral, quaternion and C_m ⋊ C_n."""

    def __init__(self, name: str, m: int, n: int = 1, twist: int = 1, carry: int = 0) -> None:
        check_order(m * n if m > 0 else 0)
        if pow(twist, n, m) != 1 % m:
            raise InputError(f"{name} is no group: the twist needs {twist}^{n} = 1 modulo {m}.")
        self.name, self._m, self._n, self._twist, self._carry = name, m, n, twist, carry
        self.identity = (0, 0)
        self.named = {"r": (1 % m, 0)} | ({"s": (0, 1)} if n > 1 else {})
        self.generators = list(self.named.values())
        self.notation = "as words in r and s, like s*r^2" if n > 1 else f"as numbers from 0 to {m - 1}, or like r^2"

    def multiply(self, x: Element, y: Element) -> Element:
        wraps, j = divmod(x[1] + y[1], self._n)
        return (x[0] + y[0] * pow(self._twist, x[1], self._m) + wraps * self._carry) % self._m, j

    def literal(self, text: str) -> Element | None:
        if self._n == 1 and re.fullmatch(r"-?\d+", text):
            return (int(text) % self._m, 0) if abs(int(text)) < self._m else None
        return super().literal(text)

    def write(self, x: Element) -> str:
        powers = [name if power == 1 else f"{name}^{power}" for name, power in zip("rs", x, strict=True) if power]
        return str(x[0]) if self._n == 1 else "*".join(powers) or "e"


class Permutations(Group):
    """As in GAP, x*y applies x first."""

    def __init__(self, name: str, generators: list[str]) -> None:
        cycles = [_cycles(text) for text in generators]
        self._points = sorted({point for generator in cycles for cycle in generator for point in cycle})
        if len(self._points) > MAX_POINTS:
            raise InputError(f"These permutations move {len(self._points)} points; the limit is {MAX_POINTS}.")
        self.name, self.identity = name, tuple(range(len(self._points)))
        self.generators = [self._from_cycles(generator) for generator in cycles]
        self.named = {f"g{index + 1}": generator for index, generator in enumerate(self.generators)}
        self.notation = "as cycles, like (1,2,3)(4,5), or as words in the generators g1, g2, ..."

    @staticmethod
    def symmetric(degree: int, *, even_only: bool) -> "Permutations":
        check_order(max(math.factorial(min(degree, 20)) // (1 + even_only), 1) if degree > 0 else 0)
        if even_only:
            return Permutations(f"A{degree}", [f"(1,2,{point})" for point in range(3, degree + 1)])
        return Permutations(f"S{degree}", [f"(1,{point})" for point in range(2, degree + 1)])

    def _from_cycles(self, cycles: list[list[int]]) -> Element:
        result = self.identity
        for cycle in cycles:
            moves = dict(zip(cycle, cycle[1:] + cycle[:1], strict=True))
            result = self.multiply(result, [self._points.index(moves.get(point, point)) for point in self._points])
        return result

    def multiply(self, x: Element, y: Element) -> Element:
        return tuple(y[point] for point in x)

    def literal(self, text: str) -> Element | None:
        if not re.fullmatch(r"\([\d\s,]*\)", text):
            return super().literal(text)
        cycles = _cycles(text)
        return self._from_cycles(cycles) if set(cycles[0]) <= set(self._points) else None

    def write(self, x: Element) -> str:
        text, seen = "", set()
        for start in range(len(x)):
            cycle, point = [], start
            while point not in seen:
                seen.add(point)
                cycle.append(str(self._points[point]))
                point = x[point]
            text += f"({','.join(cycle)})" if len(cycle) > 1 else ""
        return text or "()"


def _cycles(text: str) -> list[list[int]]:
    if re.fullmatch(r"\s*(\([\d\s,]*\)\s*)+", text):
        cycles = [[int(point[:9]) for point in re.findall(r"\d+", cycle)] for cycle in re.findall(r"\(.*?\)", text)]
        if all(len(set(cycle)) == len(cycle) for cycle in cycles):
            return cycles
    raise InputError(f"Cannot read the permutation {text!r}. Write cycles of distinct points, like (1,2,3)(4,5).")


class DirectProduct(Group):
    def __init__(self, name: str, factors: list[Group]) -> None:
        check_order(math.prod(factor.order for factor in factors))
        self.name, self._factors = name, factors
        self.identity = tuple(factor.identity for factor in factors)
        self.generators = [self._embed(at, x) for at, factor in enumerate(factors) for x in factor.generators]
        self.named = {
            f"{letter}{at + 1}": self._embed(at, x)
            for at, factor in enumerate(factors)
            for letter, x in factor.named.items()
            if letter.isalpha()
        }
        self.notation = f"as tuples with one entry for each factor, like {self.write(self.generators[-1])}"

    def _embed(self, at: int, x: Element) -> Element:
        return (*self.identity[:at], x, *self.identity[at + 1 :])

    def multiply(self, x: Element, y: Element) -> Element:
        return tuple(factor.multiply(a, b) for factor, a, b in zip(self._factors, x, y, strict=True))

    def literal(self, text: str) -> Element | None:
        parts = split_outside_brackets(text[1:-1], ",")
        if text[0] not in "([" or len(parts) != len(self._factors):
            return super().literal(text)
        return tuple(factor.read(part.strip("'\"")) for factor, part in zip(self._factors, parts, strict=True))

    def write(self, x: Element) -> str:
        return f"({','.join(factor.write(part) for factor, part in zip(self._factors, x, strict=True))})"


class SemidirectProduct(DirectProduct):
    """Pairs (n, h). `images[i][j]` is where generator i of H sends generator j of N."""

    def __init__(self, name: str, normal: Group, acting: Group, images: list[list[Element]]) -> None:
        super().__init__(name, [normal, acting])
        if len(images) != len(acting.generators) or any(len(row) != len(normal.generators) for row in images):
            raise InputError(
                f"{name} needs {len(acting.generators)} list(s), one for each generator of {acting.name}, of the "
                f"images of the {len(normal.generators)} generator(s) of {normal.name}."
            )
        automorphisms = []
        for row in images:
            mapping = _homomorphism(normal, row, normal.identity, normal.multiply)
            if mapping is None or len(set(mapping.values())) < normal.order:
                raise InputError(f"In {name}, a list of images is no automorphism of {normal.name}.")
            automorphisms.append(tuple(normal.index[mapping[x]] for x in normal.elements))
        action = _homomorphism(acting, automorphisms, tuple(range(normal.order)), lambda f, g: tuple(f[x] for x in g))
        if action is None:
            raise InputError(f"In {name}, the automorphisms do not satisfy the relations of {acting.name}.")
        self._action = action

    def multiply(self, x: Element, y: Element) -> Element:
        normal, acting = self._factors
        moved = normal.elements[self._action[x[1]][normal.index[y[0]]]]
        return normal.multiply(x[0], moved), acting.multiply(x[1], y[1])


def _homomorphism(source: Group, images: list[Element], identity: Element, multiply: Element) -> dict | None:
    mapping, queue = {source.identity: identity}, [source.identity]
    for x in queue:
        for generator, image in zip(source.generators, images, strict=True):
            product, expected = source.multiply(x, generator), multiply(mapping[x], image)
            if product not in mapping:
                queue.append(product)
            if mapping.setdefault(product, expected) != expected:
                return None
    return mapping
