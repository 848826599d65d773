"""Outlets from noisy elevations: the lowest end of each basin."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import cKDTree

from ..points.scan import pair
from ..progress import Tick
from ..projection.working_crs import Frame
from ..structures.arrays import rows_by_label
from ..structures.graph import Graph, adjacency, components
from .elevation import Elevations

# Numbers of neighbours whose median is tried as the height of the river.
NEIGHBOURS = (3, 9, 27, 81, 243)
# Records on which those are compared.
TRIALS = 2000
# Standard errors by which a fall must stand out. Chance alone gives the lowest height 2 or 3.
SURE = 5.0
# Share of a network's relief below which a hollow is an error of the elevations, such as those of
# an elevation model in a gorge, and no outlet of its own.
HOLLOW = 0.15
# No river has a hollow in mid-course, so the deepest shows by how much heights err together. A
# divide must be this many times as high.
PITS = 1.5


def lowest_places(
    frame: Frame, graph: Graph, known: Elevations, given: np.ndarray, tick: Tick
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The outlets (vertices) besides those `given`, the height of each vertex, and warnings.

    A network whose elevations show no slope gets no outlet, and NaN for heights.
    """
    network, degrees = components(len(graph.xy), graph.edges), graph.degrees()
    heights, number = np.full(len(graph.xy), np.nan), np.zeros(len(graph.xy), dtype=np.int64)
    outlets: list[int] = []
    warnings = []
    labels = network, network[graph.edges[:, 0]], network[known.vertex], network[given]
    for vertices, edges, rows, mine in zip(*(rows_by_label(v, network.max() + 1) for v in labels)):
        tick()
        fitted = _fit(known.space[rows], known.z[rows], graph.xy[vertices])
        if fitted is None:
            continue
        heights[vertices], number[vertices] = fitted[0], np.arange(len(vertices))
        found, first, rival = _basins(
            number[graph.edges[edges]], degrees[vertices], *fitted, number[given[mine]]
        )
        outlets += vertices[found].tolist()
        if rival is not None:
            a, b = map(pair, frame.to_input(graph.xy[vertices[[first, rival]]]))
            warnings.append(
                f"By `elevation` the end at {b} is lower than the `outlet` at {a}, so the river "
                "runs uphill. If that end is a mouth, give it as `outlet`."
                if len(mine)
                else f"The outlet was put at {a}, but by `elevation` the end at {b} is about as "
                "low. If that is the mouth, give it as `outlet`."
            )
    return np.array(outlets, dtype=np.int64), heights, warnings


def _basins(
    edges: np.ndarray, degree: np.ndarray, height: np.ndarray, error: float, given: np.ndarray
) -> tuple[np.ndarray, int, int | None]:
    """In one network: the outlets to add, its first outlet, and an end that casts doubt on that."""
    ends = np.flatnonzero(degree == 1)
    pit = float((height[_divides(edges, height, np.append(ends, height.argmin()))] - height).max())
    hollow = max(SURE * error, HOLLOW * float(np.ptp(height)), PITS * pit)
    roots = given if len(given) else np.array([_lowest(height, degree, hollow)])
    first, divide = int(roots[height[roots].argmin()]), _divides(edges, height, roots)

    # An end far below the highest place on its way is the outlet of another basin.
    ends = ends[np.argsort(height[ends], kind="stable")]
    beyond = ends[np.maximum(height[ends], height[first]) < height[divide[ends]] - hollow]
    others = beyond[np.unique(divide[beyond], return_index=True)[1]]
    margin = -hollow if len(given) else max(2 * error, pit)
    rivals = ends[(height[ends] <= height[first] + margin) & ~np.isin(ends, [*roots, *beyond])]
    found = others if len(given) else np.append(roots, others)
    return found, first, int(rivals[0]) if len(rivals) else None


def _divides(edges: np.ndarray, height: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """For each vertex the highest one on its way to a root, by the way that climbs least."""
    size, roots = len(height), np.unique(roots)
    # One more vertex, below all, ties the roots together.
    level = np.append(height - height.min() + 2, 0)
    ties = np.column_stack([roots, np.full(len(roots), size)])
    cost = np.append(level[edges].max(axis=1), np.ones(len(roots)))
    tree = minimum_spanning_tree(adjacency(size + 1, np.vstack([edges, ties]), cost))
    onward, divide = breadth_first_order(tree, size, directed=False)[1], np.arange(size + 1)
    onward[size] = size
    while (onward != size).any():  # each round looks twice as far
        divide = np.where(level[divide[onward]] >= level[divide], divide[onward], divide)
        onward = onward[onward]
    return divide[:size]


def _lowest(height: np.ndarray, degree: np.ndarray, hollow: float) -> int:
    """The lowest end; or a confluence or a bend, if the lines clearly rise from it to every end."""
    low = np.flatnonzero(height <= height.min() + hollow)
    choice = next(c for c in (low[degree[low] == 1], low[degree[low] > 2], low) if len(c))
    return int(choice[height[choice].argmin()])


def _fit(space: np.ndarray, z: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Heights at `places` and their standard error; None if neighbours' heights are unrelated.

    A height is the median of as many nearby records as best predict a record that is left out.
    """
    counts = [count for count in NEIGHBOURS if 2 * count <= len(z)]
    if not counts:
        return None
    tree, tried = cKDTree(space), np.arange(0, len(z), len(z) // TRIALS + 1)
    near = z[tree.query(space[tried], counts[-1] + 1)[1][:, 1:]]
    guesses = np.array([np.median(near[:, :count], axis=1) for count in counts])
    misses = np.abs(guesses - z[tried])
    best = int(np.minimum(misses, np.quantile(misses, 0.95)).mean(axis=1).argmin())
    if _rank_correlation(guesses[best], z[tried]) < math.tanh(SURE / math.sqrt(len(tried) - 3)):
        return None
    parts = np.array_split(places, len(places) // TRIALS + 1)
    heights = [np.median(z[tree.query(part, counts[best])[1]], axis=1) for part in parts]
    # For normal noise, 1.48 median misses are a standard deviation, and a median has 1.25 of those.
    error = 1.48 * 1.25 * float(np.median(misses[best])) / math.sqrt(counts[best])
    return np.concatenate(heights), error


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    ranks = np.array([np.searchsorted(np.sort(values), values) for values in (first, second)])
    return float(np.asarray(np.corrcoef(ranks))[0, 1])
