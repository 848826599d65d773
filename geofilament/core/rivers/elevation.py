"""Reading the elevations of the records, which may be partly missing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compute.engine import Output
from ..points import no_data
from ..points import sample as sampling
from ..points.crs_info import CrsInfo
from ..points.lengths import commonest_unit
from ..points.scan import usable_batches
from ..points.source import Part
from ..progress import Progress, Tick
from ..projection.points import ProjectedPoints
from ..projection.working_crs import Frame
from ..structures.graph import Graph
from ..units import LARGEST
from .records import nearest_vertex

# What formats and elevation models store where they have no height.
NO_DATA = (0.0, -999.0, -9999.0, -99999.0, -32767.0, -32768.0)
# Elevations kept at each vertex. Their median is exact enough, and memory follows the lines.
PER_VERTEX = 16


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
