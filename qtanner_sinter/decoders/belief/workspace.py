"""What stages keep between batches: tables for each graph, and memory that the graphs of one decoder share."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.model.graph import Graph, Size, size_of

T = TypeVar("T")


class Memory:
    """Each thread has its own, with room for every graph that was reserved."""

    def __init__(self) -> None:
        self._size, self._rooms = Size(0, 0, 0, 0), dict[Callable[[Size], Any], PerThread[Any]]()

    def reserve(self, graph: Graph) -> None:
        if (size := Size._make(map(max, self._size, size_of(graph)))) != self._size:
            self._size, self._rooms = size, {}

    def room(self, allocate: Callable[[Size], T]) -> T:
        if allocate not in self._rooms:
            self._rooms.setdefault(allocate, PerThread(functools.partial(allocate, self._size)))
        return self._rooms[allocate].get()


class Workspace:
    def __init__(self, graph: Graph, memory: Memory) -> None:
        memory.reserve(graph)
        self._graph, self.room, self._tables = graph, memory.room, dict[Hashable, Any]()

    @property
    def judging(self) -> answers.Work:
        return self.room(answers.allocate)

    def table(self, build: Callable[..., T], *settings: Hashable) -> T:
        """`build(graph, *settings)`, worked out once."""
        if (key := (build, *settings)) not in self._tables:
            self._tables[key] = build(self._graph, *settings)
        return self._tables[key]
