"""Putting the user's outlets on the lines, and parting the basins of different outlets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Optional

import numpy as np
from scipy.spatial import cKDTree

from ..errors import OptionError
from ..points.scan import pair
from ..projection.points import ProjectedPoints
from ..structures.arrays import edge_key
from ..structures.graph import Graph, components
from ..units import format_distance
from .records import Records
from .routes import follow, from_nearest, reaches, stretch_round, without

# Bandwidths from a line within which an outlet is on it, as nearly as one can click on a map.
NEAR = 10.0
# Share of a network's extent by which its outlet may lie off it, as a mouth below the last record
# does. Anything farther is more likely a slip, or in another CRS.
FARTHEST = 0.2
# Bandwidths along a line within which an outlet means its end, or else its junction. Share of the
# network's extent that does so too, since a click on the whole map is no more exact.
AT_NODE, AT_NODE_SHARE = 5.0, 0.02

# The option `outlet`: places in the input CRS, or None.
Places = Optional[Sequence[tuple[float, float]]]


def given_outlets(points: ProjectedPoints, outlets: Places) -> np.ndarray:
    """The places of the option `outlet` in space, (k, 2 or 3). Raises if one is off the map."""
    none = points.frame.to_space(np.zeros((0, 2)))
    return np.vstack([none, *(_in_space(points, given) for given in outlets or ())])


def beyond_lines(graph: Graph, outlets: np.ndarray) -> np.ndarray:
    """Those of some places that are on no line, yet near enough for a mouth below the records."""
    apart, vertex = cKDTree(graph.xy).query(outlets)
    extent = np.linalg.norm(np.ptp(graph.xy, axis=0))
    return outlets[(apart > NEAR * graph.values["scale"][vertex]) & (apart <= FARTHEST * extent)]


def place_outlets(
    points: ProjectedPoints, outlets: Places, graph: Graph, records: Records | None
) -> tuple[np.ndarray, list[str]]:
    """The vertices that the outlets mean, and warnings. Raises if one is far from all.

    `records` are None for given lines, which may reach far beyond them.
    """
    frame, scale, degree = points.frame, graph.values["scale"], graph.degrees()
    network, tree = components(len(graph.xy), graph.edges), cKDTree(graph.xy)
    found, warnings = [], []
    for given in outlets or ():
        place = _in_space(points, given)
        vertex = int(tree.query(place[0])[1])
        extent = float(np.linalg.norm(np.ptp(graph.xy[network == network[vertex]], axis=0)))
        apart = float(frame.lengths(place, graph.xy[[vertex]])[0])
        if apart > NEAR * scale[vertex]:
            where = (
                f"`outlet` {pair(given)} is {format_distance(apart, points.metres)} from the "
                f"nearest line, at {pair(frame.to_input(graph.xy[[vertex]])[0])}"
            )
            if apart > FARTHEST * extent:
                other = _on_map(points, given[::-1])
                fits = other is not None and tree.query(other[0])[0] <= FARTHEST * extent
                swap = _swap(given) if fits else ""
                raise OptionError(f"{where}. Give a place on the river, {_how(points)}.{swap}")
            warnings.append(f"{where}. Distances are measured from the line, not from there.")
        elif records and (empty := records.tree.query(place[0])[0]) > NEAR * scale[vertex]:
            warnings.append(
                f"`outlet` {pair(given)} is {format_distance(empty, points.metres)} from the "
                "nearest record. The line to it is a straight guess, which all distances include."
            )
        # On a map, a click is as far off along the line as it is across, give or take.
        along = from_nearest(graph, np.array([vertex]))[0]
        near = along <= (
            max(AT_NODE * scale[vertex], AT_NODE_SHARE * extent)
            if records
            else max(3 * apart, min(scale[vertex], AT_NODE_SHARE * extent))
        )
        for nodes in (np.flatnonzero(near & (degree == 1)), np.flatnonzero(near & (degree > 2))):
            if len(nodes):
                vertex = int(nodes[along[nodes].argmin()])
                break
        if degree[vertex] > 1:
            warnings.append(
                f"`outlet` {pair(given)} is not at the end of a line, so the lines on all sides of "
                "it drain to it. If the river flows on, give its lower end."
            )
        found.append(vertex)
    return np.unique(found), warnings


def part_basins(
    graph: Graph, outlets: np.ndarray, clearance: np.ndarray, height: np.ndarray
) -> tuple[Graph, np.ndarray]:
    """The graph cut at the divides between outlets, and the outlets that still have a line.

    For each vertex, `clearance` is above 1 in a stretch with no records, and `height` is NaN if
    unknown. The divide is the highest or else the widest such stretch. With neither heights nor
    gaps, a way from outlet to outlet through a junction is a delta, and stays whole.
    """
    whole = np.zeros(0, dtype=np.int64)
    while len(outlets) > 1:
        distance, onward, basin = from_nearest(graph, outlets)
        meetings = graph.edges[basin[graph.edges[:, 0]] != basin[graph.edges[:, 1]]]
        meetings = meetings[~np.isin(edge_key(meetings), whole)]
        if not len(meetings):
            break
        # A cut changes the ways of its own two basins, so each gets one a round.
        parted: set[int] = set()
        cuts = []
        for a, b in meetings[np.argsort(distance[meetings].sum(axis=1), kind="stable")].tolist():
            if not parted.isdisjoint(both := {basin[a], basin[b]}):
                continue
            parted |= both
            way = np.append(follow(onward, a)[::-1], follow(onward, b))
            empty, known = clearance[way] > 1, np.isfinite(height[way]).all()
            if known or empty.any():
                score = np.where(
                    empty | ~empty.any(), (height if known else clearance)[way], -np.inf
                )
                cuts.append(way[stretch_round(empty, int(score.argmax()))])
            else:
                whole = np.append(whole, edge_key(np.array([[a, b]])))
        graph = without(graph, cuts)
    # Water leaves these reaches at both ends, so they too have a divide.
    is_outlet, network = set(outlets.tolist()), components(len(graph.xy), graph.edges)
    drained = np.isin(network, network[outlets])
    cuts = []
    for run in reaches(graph, outlets):
        if drained[run[0]] and (run[0] == run[-1] or {run[0], run[-1]} <= is_outlet):
            empty = clearance[run] > 1
            at = int(clearance[run].argmax()) if empty.any() else (len(run) - 1) // 2
            cuts.append(run[stretch_round(empty, at)])
    graph = without(graph, cuts)
    return graph, outlets[graph.degrees()[outlets] > 0]


def _in_space(points: ProjectedPoints, given: tuple[float, float]) -> np.ndarray:
    place = _on_map(points, given)
    if place is None:
        hint = "" if _on_map(points, given[::-1]) is None else _swap(given)
        raise OptionError(
            f"`outlet` {pair(given)} is no place on the map. Give it {_how(points)}.{hint}"
        )
    return place


def _swap(given: tuple[float, float]) -> str:
    return f" The two numbers may be swapped: try {pair(given[::-1])}."


def _on_map(points: ProjectedPoints, given: tuple[float, float]) -> np.ndarray | None:
    info = points.info
    if not (info and info.geographic and (np.abs(given) * info.unit > (360, 90)).any()):
        place = points.frame.to_space(np.array([given], dtype=np.float64))
        if np.isfinite(place).all() and np.isfinite(points.frame.lengths(place, place)).all():
            return place
    return None


def _how(points: ProjectedPoints) -> str:
    if points.info is None:
        return "as X,Y in the points' own coordinates"
    return f"as {'longitude,latitude' if points.info.geographic else 'X,Y'} in {points.info.name}"
