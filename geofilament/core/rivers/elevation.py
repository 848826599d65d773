"""Outlets from the elevations of the records, which may be noisy or partly missing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import cKDTree

from ..compute.engine import Output
from ..points import no_data
from ..points import sample as sampling
from ..points.crs_info import CrsInfo
from ..points.lengths import commonest_unit
from ..points.scan import pair, usable_batches
from ..points.source import Part
from ..progress import Progress, Tick
from ..projection.points import ProjectedPoints
from ..projection.working_crs import Frame
from ..structures.graph import Graph, adjacency, components
from ..units import LARGEST
from .records import nearest_vertex

# What formats and elevation models store where they have no height.
NO_DATA = (0.0, -999.0, -9999.0, -99999.0, -32767.0, -32768.0)
# Elevations kept at each vertex. Their median is exact enough, and memory follows the lines.
PER_VERTEX = 16
# Numbers of neighbours whose median is tried as the height of the river.
NEIGHBOURS = (3, 9, 27, 81, 243)
# Records on which those are compared.
TRIALS = 2000
# Standard errors by which a fall must stand out. Chance alone gives the lowest height 2 or 3.
SURE = 5.0
# Share of a network's relief below which a hollow is an error of the elevations, such as those of
# an elevation model in a gorge, and no outlet of its own.
HOLLOW = 0.15


class Elevations(NamedTuple):
    """Records that have one: the vertex that each is at, its place in space, and its elevation."""

    vertex: np.ndarray
    space: np.ndarray
    z: np.ndarray
    unit: np.ndarray
    """The metres in the unit that each row states, or NaN."""
    key: np.ndarray
    """A hash, so that those which are kept do not depend on the order of the rows."""


def read_elevations(
    points: ProjectedPoints, graph: Graph, progress: Progress
) -> tuple[Elevations, list[str]]:
    """One more pass over the points, for some of the elevations at each vertex. And warnings."""
    jobs = [
        (part, points.frame, points.info, graph.xy, graph.values["scale"])
        for part in points.source.parts
    ]
    found = points.engine.gather(_read_part, jobs, {"z": _merge}, progress)["z"]
    none = np.zeros(0, dtype=np.int64)
    known: Elevations = (
        points.engine.fetch(found[0]) if found else Elevations(none, graph.xy[:0], none, none, none)
    )
    codes = no_data.codes(known.z)
    known = Elevations(*(column[~np.isin(known.z, codes)] for column in known))
    usual = commonest_unit(known.unit)
    z = known.z * np.where(np.isnan(known.unit), 1, known.unit / usual)
    # Repeats of a position count once, and with the mean of their elevations.
    _, first, place = np.unique(known.space, axis=0, return_index=True, return_inverse=True)
    mean = np.bincount(place.ravel(), z) / np.bincount(place.ravel())
    warnings = [
        f"The `elevation` {code:g} is repeated far off the others, so it was taken to mean "
        "'no data'. If it is a true height and that of the mouth, give `outlet`."
        for code in codes
    ]
    return Elevations(*(column[first] for column in known))._replace(z=mean), warnings


def lowest_places(
    frame: Frame, graph: Graph, known: Elevations, tick: Tick
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The outlets (vertices), the height of each vertex, and warnings.

    A network whose elevations show no slope gets no outlet, and NaN for heights.
    """
    network, degree = components(len(graph.xy), graph.edges), graph.degrees()
    matrix, height = adjacency(len(graph.xy), graph.edges), np.full(len(graph.xy), np.nan)
    outlets: list[int] = []
    warnings = []
    for number in np.unique(network[known.vertex]).tolist():
        tick()
        mine, vertices = network[known.vertex] == number, np.flatnonzero(network == number)
        fitted = _fit(known.space[mine], known.z[mine], graph.xy[vertices])
        if fitted is None:
            continue
        height[vertices], error = fitted
        hollow = max(SURE * error, HOLLOW * float(np.ptp(height[vertices])))
        outlet = _lowest(vertices, height, degree, hollow)
        others = vertices[(degree[vertices] == 1) & (vertices != outlet)]
        found = [outlet, *_beyond_divides(matrix, outlet, height, degree, hollow)]
        outlets += found
        rivals = np.setdiff1d(others[height[others] <= height[outlet] + 2 * error], found)
        if len(rivals):
            a, b = map(pair, frame.to_input(graph.xy[[outlet, rivals[0]]]))
            warnings.append(
                f"The outlet was put at {a}, but by `elevation` the end at {b} is about as low. "
                "If that is the mouth, give it as `outlet`."
            )
    return np.array(outlets, dtype=np.int64), height, warnings


def _read_part(
    part: Part,
    frame: Frame,
    info: CrsInfo | None,
    vertices: np.ndarray,
    scale: np.ndarray,
    tick: Tick,
) -> Iterator[Output]:
    for (xy, _, values), _ in usable_batches(part, info):
        z = values["elevation"]
        given = (np.abs(z) < LARGEST) & ~np.isin(z, NO_DATA)
        xy, z = xy[given], z[given]
        unit = values.get("elevation_unit", np.full(len(given), np.nan))[given]
        # Folding the elevation into the hash keeps a no-data code apart from the heights there.
        drawn = sampling.draw(xy + np.outer(np.sin(z), [0, 1]), None, max(len(z), 1), 0)
        rows = drawn.first_row
        space = frame.to_space(xy[rows])
        vertex = nearest_vertex(vertices, scale, space)
        found = Elevations(vertex, space, z[rows], unit[rows], drawn.key)
        yield "z", 0, _merge([Elevations(*(column[vertex >= 0] for column in found))])
        tick()


def _merge(parts: list[Elevations]) -> Elevations:
    known = Elevations(*map(np.concatenate, zip(*parts)))
    rows = np.unique(known.key, return_index=True)[1]
    rows = rows[np.argsort(known.vertex[rows], kind="stable")]
    rank = np.arange(len(rows)) - np.searchsorted(known.vertex[rows], known.vertex[rows])
    return Elevations(*(column[rows[rank < PER_VERTEX]] for column in known))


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


def _lowest(vertices: np.ndarray, height: np.ndarray, degree: np.ndarray, hollow: float) -> int:
    """The lowest end; or a confluence or a bend, if the lines clearly rise from it to every end."""
    low = vertices[height[vertices] <= height[vertices].min() + hollow]
    choice = next(c for c in (low[degree[low] == 1], low[degree[low] > 2], low) if len(c))
    return int(choice[height[choice].argmin()])


def _beyond_divides(
    matrix: object, outlet: int, height: np.ndarray, degree: np.ndarray, hollow: float
) -> list[int]:
    """The ends that are the outlets of other basins: far below the highest place on their way."""
    order, parent = breadth_first_order(matrix, outlet)
    divide = np.arange(len(height))
    for vertex in order[1:].tolist():
        if height[divide[parent[vertex]]] >= height[vertex]:
            divide[vertex] = divide[parent[vertex]]
    ends = order[(degree[order] == 1) & (height[order] < height[divide[order]] - hollow)]
    ends = ends[np.argsort(height[ends], kind="stable")]
    return [int(end) for end in ends[np.unique(divide[ends], return_index=True)[1]]]
