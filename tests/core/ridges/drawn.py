"""Points and nets written out by hand, with a bandwidth of 1."""

import numpy as np

from geofilament.core.ridges.counts import KernelCounts, Masses
from geofilament.core.ridges.net import Net
from geofilament.core.structures.arrays import as_pairs
from geofilament.core.structures.backends import Backend
from geofilament.core.structures.graph import Graph, components, tidy


def row(start, end, per_unit):
    """Evenly spaced complex positions, both ends included."""
    return np.linspace(start + 0j, end, round(abs(end - start) * per_unit) + 1)


def masses(*parts):
    z = np.concatenate([np.atleast_1d(part).astype(complex) for part in parts])
    return Masses(z, *np.ones((3, len(z))))


def counts(*parts):
    return KernelCounts(masses(*parts), 1.0, Backend())


def net(*lines):
    """Each line is a list of corners. Lines share the vertices that they have in common."""
    rows = [row(a, b, 2) for line in lines for a, b in zip(line, line[1:])]
    z, vertex = np.unique(np.concatenate(rows).round(6), return_inverse=True)
    owner = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    return Net.on_plane(z, tidy(np.column_stack([vertex[:-1], vertex[1:]])[np.diff(owner) == 0]))


def graph(*lines):
    made = net(*lines)
    return Graph(as_pairs(made.z), made.edges, {"scale": np.ones(len(made.z))})


def networks(found):
    return len(set(components(len(found.z), found.edges)[found.degree > 0]))


def noise(density, half, seed=0):
    n = int(density * 4 * half**2)
    return np.random.default_rng(seed).uniform(-half, half, (n, 2)) @ [1, 1j]
