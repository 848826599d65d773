"""Arithmetic along the chains of a graph on a plane."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..structures.arrays import as_pairs
from ..structures.graph import Graph, tidy

# Guards a division or a logarithm; it tunes nothing.
TINY = 1e-20

# Entries either way along a line over which its levels are averaged: about two bandwidths.
AVERAGED = 4

# Radians. Two stretches that differ by less in direction may be one line.
TURN_LIMIT = 0.6


class Net(Graph):
    """A graph on a plane that remembers what was worked out along its chains.

    An "entry" is one vertex as part of one chain, so a junction has several.
    """

    @staticmethod
    def of(graph: Graph) -> Net:
        return Net(graph.xy, graph.edges, graph.values, graph.edge_values)

    @cached_property
    def degree(self) -> np.ndarray:
        return self.degrees()

    @cached_property
    def points(self) -> np.ndarray:
        """The position of each entry."""
        return self.z[self.chains.vertices]

    @cached_property
    def step(self) -> np.ndarray:
        """The distance from each entry back to the one before it in its chain, or 0."""
        step = np.abs(np.diff(self.points, prepend=0))
        step[self.chains.first] = 0
        return step

    @cached_property
    def along(self) -> np.ndarray:
        """Distance travelled up to each entry, with a gap of 1 between chains."""
        return np.cumsum(self.step) + self.chains.owner

    @cached_property
    def chain_lengths(self) -> np.ndarray:
        return self.along[self.chains.last] - self.along[self.chains.first]

    @cached_property
    def share(self) -> np.ndarray:
        """The length that each entry stands for."""
        return (self.step + np.roll(self.step, -1)) / 2

    @cached_property
    def tangent(self) -> np.ndarray:
        """The unit direction of the chain at each entry."""
        entry = np.arange(len(self.points))
        span = self.points[self.shifted(entry, 2)] - self.points[self.shifted(entry, -2)]
        return unit(span)

    def shifted(self, entry: np.ndarray, by: int | np.ndarray) -> np.ndarray:
        """Entries further along their chains, stopping at the ends."""
        chain = self.chains.owner[entry]
        return np.minimum(np.maximum(entry + by, self.chains.first[chain]), self.chains.last[chain])

    def running_mean(
        self, values: np.ndarray, reach: int, at: np.ndarray | None = None
    ) -> np.ndarray:
        """The mean over entries up to `reach` away in the same chain, along the last axis."""
        entry = np.arange(values.shape[-1]) if at is None else at
        low, high = self.shifted(entry, -reach), self.shifted(entry, reach) + 1
        sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
        np.cumsum(values, axis=-1, dtype=np.float64, out=sums[..., 1:])
        return np.maximum(sums.take(high, axis=-1) - sums.take(low, axis=-1), 0) / (high - low)

    def walk(
        self, entry: np.ndarray, distance: np.ndarray | float, values: np.ndarray | None = None
    ) -> np.ndarray:
        """Positions a signed distance along the chain from each entry, stopping at the ends.

        With `values`, one for each entry, it gives those there instead.
        """
        chain = self.chains.owner[entry]
        low, high = self.along[self.chains.first[chain]], self.along[self.chains.last[chain]]
        reached = np.clip(self.along[entry] + distance, low, high)
        return np.interp(reached, self.along, self.points if values is None else values)

    @cached_property
    def arms(self) -> tuple[np.ndarray, np.ndarray]:
        """The end entries of all chains, firsts then lasts, and the sign that leads inwards."""
        return np.append(self.chains.first, self.chains.last), np.repeat([1, -1], len(self.chains))

    @cached_property
    def to_junction(self) -> np.ndarray:
        """The straight distance from each entry to the nearer junction that ends its chain."""
        runs = self.chains
        distance = np.full(len(self.points), np.inf)
        for end in (runs.first, runs.last):
            place = np.where(self.degree[runs.vertices[end]] > 2, self.points[end], np.inf)
            distance = np.minimum(distance, np.abs(self.points - place[runs.owner]))
        return distance

    def per_vertex(self, values: np.ndarray) -> np.ndarray:
        """One value per entry as one per vertex: at junctions, the mean."""
        vertices, n = self.chains.vertices, len(self.z)
        return np.bincount(vertices, values, n) / np.maximum(np.bincount(vertices, minlength=n), 1)

    def keeping(self, keep: np.ndarray) -> Net:
        """The same vertices, and the edge leading up to each entry that `keep` marks."""
        keep = keep.copy()
        keep[self.chains.first] = False
        entry = np.flatnonzero(keep)
        return Net(self.xy, self.chains.vertices[np.column_stack([entry - 1, entry])], self.values)

    def relaxed(self, times: int) -> Net:
        """With the grid's stair-steps smoothed away. Ends and junctions stay."""
        z = self.z.copy()
        points, inner = self.points.copy(), self.degree[self.chains.vertices] == 2
        inner[self.arms[0]] = False
        flat, pull = points.view(np.float64), np.repeat(inner[1:-1] / 3, 2)
        for _ in range(times):
            flat[2:-2] += pull * (flat[:-4] + flat[4:] - 2 * flat[2:-2])
        z[self.chains.vertices] = points
        return self.moved(z)

    def moved(self, z: np.ndarray, **values: np.ndarray) -> Net:
        """With these places and values at its vertices. The chains need not be found again."""
        moved = Net(as_pairs(z), self.edges, values)
        vars(moved).update(chains=self.chains, degree=self.degree)
        return moved

    def extended(self, z: np.ndarray, edges: np.ndarray) -> Net:
        """With more vertices, numbered after the present ones, and more edges."""
        return Net.on_plane(np.append(self.z, z), tidy(np.vstack([self.edges, edges])))


def unit(z: np.ndarray) -> np.ndarray:
    """Directions of length 1; east for 0."""
    size = np.abs(z)
    return np.where(size > 0, z, 1) / np.where(size > 0, size, 1)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.real + a.imag * b.imag


def best_of(key: np.ndarray, score: np.ndarray) -> np.ndarray:
    """For each distinct key, the index of its highest score."""
    order = np.lexsort((-score, key))
    return order[np.diff(key[order], prepend=-1) != 0]
