"""How many points lie on no line, measured on the points that stand alone.

A random point stands alone just as often as a random place is empty, whatever lines there are
(the Mecke formula). So the background is the lone points divided by the empty ground.
"""

from __future__ import annotations

import numpy as np

from .counts import LINE, NODES, SIDE, KernelCounts, Masses

# Observations per bandwidth. Ground is empty, and a point alone, where the others give less.
ALONE = 0.1

# Bandwidths: the deviation of the window, which holds ten points of a faint background.
WINDOW = 10.0


class Background:
    """The level that the background alone would give, in observations per bandwidth."""

    def __init__(self, counts: KernelCounts) -> None:
        z, grid = counts.masses.z / counts.bandwidth, counts.grid
        weight = counts.point_weight(z)
        alone = np.flatnonzero(counts.at(z) / weight < ALONE + 1 / LINE)
        taken = (counts.node_levels > ALONE).reshape(len(grid), -1).sum(axis=1) / NODES**2
        some = np.flatnonzero(taken)
        centres = (grid.col[some] + 1j * grid.row[some] + (1 + 1j) / 2) * SIDE / NODES
        lone = np.append(counts.masses.mass[alone] / weight[alone], np.zeros(len(some)))
        masses = Masses(np.append(z[alone], centres), lone, lone, lone)
        self._lone = KernelCounts(masses, WINDOW, counts.backend)
        self._taken = self._lone.smoothed(np.append(np.zeros(len(alone)), taken[some]))

    def at(self, z: np.ndarray) -> np.ndarray:
        """At positions of any shape, in bandwidths."""
        empty = LINE * WINDOW**2 - self._lone.at(z / WINDOW, self._taken)
        return LINE * self._lone.at(z / WINDOW) / np.maximum(empty, 1.0)
