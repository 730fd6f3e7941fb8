"""The memory that the stages work in. The graphs of one decoder share it, and each thread has its own."""

import functools
from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.stages import first_pass, swaps, walk


class Workspace(NamedTuple):
    judging: answers.Work
    table: np.ndarray  # Of matches or swaps.
    walker: walk.Walker
    lanes: first_pass.Lanes


class SharedSpace:
    def __init__(self) -> None:
        self._capacity = np.full(4, -1)

    def reserve(self, graph: Graph) -> None:
        degrees = np.diff(graph.row_starts)
        needed = np.array([len(degrees), len(graph.weights), len(graph.row_columns), degrees.max(initial=0)])
        if (needed > self._capacity).any():
            self._capacity = np.maximum(self._capacity, needed)
            self._spaces = PerThread(functools.partial(_allocate, *(self._capacity + 1).tolist()))

    def get(self) -> Workspace:
        """With room for every graph that was reserved."""
        return self._spaces.get()


def _allocate(rows: int, columns: int, edges: int, degree: int) -> Workspace:
    lanes = first_pass.allocate(rows, columns, edges, degree)
    return Workspace(answers.allocate(rows, columns), swaps.allocate(), walk.allocate(rows, columns), lanes)
