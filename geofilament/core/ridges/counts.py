"""The kernel density at one bandwidth, as counts that can be tested against chance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..density.bins import Bins
from ..structures.backends import Backend
from ..structures.cell_index import group
from ..structures.sparse_grid import SparseGrid
from .net import TINY

# Nodes per bandwidth: enough to follow a crest, whose exact place is interpolated later.
NODES = 2

# Nodes along a block's side: five bandwidths, so a point's kernel ends in the next block.
SIDE = 10

# Bandwidths at which the kernel has fallen to 1 %: how far a line's blur reaches.
BLUR = 3.0

# The kernel sum on the crest of a thin line that has one point per bandwidth of length.
LINE = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Masses:
    """Complex ground positions, each with a weight, its variance and a number of points."""

    z: np.ndarray
    mass: np.ndarray
    variance: np.ndarray
    count: np.ndarray

    @staticmethod
    def of(bins: Bins, rounded: bool) -> Masses:
        """A repeated position counts once, unless it is rounding that made positions equal."""
        share = 1.0 if rounded else bins.distinct() / bins.count
        z = bins.xy[:, 0] + 1j * bins.xy[:, 1]
        return Masses(z, bins.weight * share, bins.weight2 * share, bins.count)

    def take(self, which: np.ndarray) -> Masses:
        return Masses(self.z[which], self.mass[which], self.variance[which], self.count[which])

    def scaled(self, factor: float) -> Masses:
        return replace(self, z=self.z * factor)

    def pooled(self, bandwidth: float) -> Masses:
        """Fewer, heavier masses that give the same counts at this bandwidth, as bins do."""
        x, y = self.z.real, self.z.imag
        col, row = (np.floor(axis * (BLUR / bandwidth)).astype(np.int64) for axis in (x, y))
        cell = group(col, row)[1]
        mass = np.bincount(cell, self.mass)
        z = (np.bincount(cell, self.mass * x) + 1j * np.bincount(cell, self.mass * y)) / mass
        return Masses(z, mass, np.bincount(cell, self.variance), np.bincount(cell, self.count))


class KernelCounts:
    """Smoothed mass on blocks of nodes, in weight per bandwidth of length along a thin line.

    Positions on it are complex numbers in bandwidths.
    """

    def __init__(self, masses: Masses, bandwidth: float, backend: Backend) -> None:
        self.bandwidth = bandwidth
        self.masses = masses
        position = (masses.z * (NODES / bandwidth)).view(np.float64).reshape(-1, 2)
        self.grid = SparseGrid(position, SIDE)
        self.backend = backend
        self._spread = np.zeros(len(position))
        self.mass = self.smoothed(masses.mass)
        equal = np.array_equal(masses.mass, masses.variance)
        self._variance = None if equal else self.smoothed(masses.variance)

    def smoothed(self, values: np.ndarray) -> np.ndarray:
        deposited = self.grid.deposit(values / LINE, self._spread, self.backend)
        return self.grid.padded(self.grid.smooth(deposited, NODES))

    def at(self, z: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The mass, or other smoothed values, at positions of any shape."""
        return self.grid.sample(self.mass if values is None else values, z * NODES, self.backend)

    def level(self, z: np.ndarray) -> np.ndarray:
        """Observations per bandwidth of length, at positions of any shape."""
        return self.at(z) / self.point_weight(z)

    def point_weight(self, z: np.ndarray) -> np.ndarray:
        """The weight that counts as one observation at each position.

        Where weights differ it leans to the heavy ones, as they make most of the noise.
        """
        if self._variance is None:
            return np.ones(z.shape, dtype=np.float32)
        return (self.at(z, self._variance) + TINY) / (self.at(z) + TINY)

    def points_per_observation(self, z: np.ndarray) -> np.ndarray:
        """More than 1 where positions repeat or weights differ."""
        if self._counts is None:
            return np.ones(z.shape)
        return (self.at(z, self._counts) + TINY) * self.point_weight(z) / (self.at(z) + TINY)

    @cached_property
    def _counts(self) -> np.ndarray | None:
        mass, count = self.masses.mass, self.masses.count
        plain = self._variance is None and np.array_equal(count, mass)
        return None if plain else self.smoothed(self.masses.count)

    @cached_property
    def node_levels(self) -> np.ndarray:
        """Observations per bandwidth of length at every node, flat; 0 on the blocks' rims."""
        inside = np.pad(np.ones((SIDE, SIDE), dtype=np.float32), 1)
        level = self.mass * inside
        if self._variance is not None:
            level *= self.mass / (self._variance + np.float32(TINY))
        return level.reshape(-1)
