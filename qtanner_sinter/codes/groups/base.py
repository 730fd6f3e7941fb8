"""What every group offers: its elements in a fixed order, and words in them."""

import abc
import functools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from qtanner_sinter.basics.errors import InputError

MAX_ORDER = 30_000
Element = Any

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


def check_order(order: int) -> None:
    if not 1 <= order <= MAX_ORDER:
        size = f"{order:,}" if order < 10**12 else "over a trillion"
        raise InputError(f"This group has {size} elements; groups may have from 1 to {MAX_ORDER:,}.")


class Group(abc.ABC):
    """Elements are sortable values. Their sorted order numbers the qubits, so it must never change."""

    name: str
    identity: Element
    named: dict[str, Element]
    generators: list[Element]
    notation: str

    @abc.abstractmethod
    def multiply(self, x: Element, y: Element) -> Element: ...

    @abc.abstractmethod
    def write(self, x: Element) -> str: ...

    def literal(self, text: str) -> Element | None:
        """The element that a number or a bracketed text stands for in this group's own notation, if any."""
        return self.identity if text == "1" else None

    def generated_by(self, generators: Iterable[Element]) -> set[Element]:
        generators, found, frontier = set(generators), {self.identity}, {self.identity}
        while frontier:
            frontier = {self.multiply(x, generator) for x in frontier for generator in generators} - found
            found |= frontier
            if len(found) > MAX_ORDER:
                raise InputError(f"This group has more than {MAX_ORDER:,} elements, which is the limit.")
        return found

    @functools.cached_property
    def elements(self) -> list[Element]:
        return sorted(self.generated_by(self.generators))

    @functools.cached_property
    def index(self) -> dict[Element, int]:
        return {element: index for index, element in enumerate(self.elements)}

    @property
    def order(self) -> int:
        return len(self.elements)

    def power(self, x: Element, exponent: int) -> Element:
        result, exponent = self.identity, exponent % self.order
        while exponent:
            result = self.multiply(result, x) if exponent & 1 else result
            x, exponent = self.multiply(x, x), exponent >> 1
        return result

    def inverse(self, x: Element) -> Element:
        return self.power(x, -1)

    def left_actions(self, elements: list[Element]) -> np.ndarray:
        return np.array([[self.index[self.multiply(a, g)] for g in self.elements] for a in elements])

    def right_actions(self, elements: list[Element]) -> np.ndarray:
        return np.array([[self.index[self.multiply(g, b)] for g in self.elements] for b in elements])

    def read(self, value: Any) -> Element:
        """An element from a word such as `s*r^2`, `sr³` or `(1,2)(3,4)`, a number, or nested lists."""
        text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), str(value))
        text = re.sub(r"\^[{(]\s*(-?\d+)\s*[})]", r"^\1", text.replace("**", "^").replace("−", "-")).strip()
        element = self._word(text) if len(text) < 2000 and text.count("(") < 200 else None
        if element not in self.index:
            raise InputError(f"{value!r} is not an element of {self.name}. Write elements {self.notation}.")
        return element

    def _word(self, text: str) -> Element | None:
        result, rest = None, text
        while rest:
            factor, rest = self._factor(rest)
            if factor is None:
                return None
            if power := re.match(r"\s*\^\s*(-?\d{1,9})(?!\d)", rest):
                factor, rest = self.power(factor, int(power[1])), rest[power.end() :]
            result = factor if result is None else self.multiply(result, factor)
            rest = re.sub(r"^\s*[*·]?\s*(?=\S)", "", rest)
        return result

    def _factor(self, text: str) -> tuple[Element | None, str]:
        if text[0] in "([":
            depths = np.cumsum([(character in "([") - (character in ")]") for character in text])
            end = int(np.argmax(depths == 0)) + 1 if (depths == 0).any() else 0
            element = self.literal(text[:end]) if end else None
            return (self._word(text[1 : end - 1].strip()) if element is None and end else element), text[end:]
        if number := re.match(r"-?\d{1,9}(?!\d)", text):
            return self.literal(number[0]), text[number.end() :]
        names = {"e": self.identity, "id": self.identity, **self.named}
        for name in sorted(names, key=len, reverse=True):
            if text.startswith(name) and not text[len(name) : len(name) + 1].isdigit():
                return names[name], text[len(name) :]
        return None, ""
