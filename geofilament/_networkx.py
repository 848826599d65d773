"""The filaments as a networkx graph, laid out as `momepy.gdf_to_nx` lays one out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from .core.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from networkx import MultiGraph


def to_networkx(filaments: GeoDataFrame, nodes: GeoDataFrame) -> MultiGraph:
    """A MultiGraph, or a MultiDiGraph if some filament has `stream_order` or `oneway`.

    A node is the tuple of its coordinates, and has `x`, `y` and its fields. An edge has the
    filament's fields, its `geometry`, and its length in ground metres as `mm_len`. In a directed
    graph, a filament that is two-way or of unknown direction is an edge each way.
    """
    try:
        import networkx
    except ImportError:
        raise ImportError("`to_networkx` needs networkx: pip install networkx") from None
    lines = filaments.geometry.to_numpy()
    if not ((shapely.get_type_id(lines) == 1) & ~shapely.is_empty(lines)).all():
        raise InputError(
            "A graph needs one LineString a filament. Drop the empty rows, and explode the others."
        )
    known, one_way = _directions(filaments)
    graph = networkx.MultiDiGraph() if known else networkx.MultiGraph()
    graph.graph.update(crs=filaments.crs, approach="primal")

    geographic = filaments.crs is not None and filaments.crs.is_geographic
    starts, ends = (_keys(shapely.get_point(lines, end), geographic) for end in (0, -1))
    edges = filaments.to_dict("records")
    for start, end, single, fields in zip(starts, ends, one_way, edges):
        fields["geometry"] = fields.pop(filaments.geometry.name)
        fields["mm_len"] = fields.get("length_m", fields["geometry"].length)
        graph.add_edges_from([(start, end, fields)])  # as keywords, a field "key" would be lost
        if known and not single:
            graph.add_edges_from([(end, start, fields)])

    if nodes.crs != filaments.crs:
        nodes = nodes.to_crs(filaments.crs)
    records = pd.DataFrame(nodes.drop(columns=nodes.geometry.name)).to_dict("records")
    fields_at = dict(zip(_keys(nodes.geometry.to_numpy(), geographic), records))
    for node, fields in graph.nodes(data=True):
        fields.update(fields_at.get(node, {}), x=node[0], y=node[1])
    return graph


def _directions(filaments: GeoDataFrame) -> tuple[bool, np.ndarray]:
    """Whether any direction is known, and which filaments lead only the way they are drawn."""
    stated = filaments.reindex(columns=["stream_order", "oneway"]).astype("Float64")
    return bool(stated.notna().to_numpy().any()), (stated.fillna(0) > 0).any(axis=1).to_numpy(bool)


def _keys(points: Any, geographic: bool) -> list[tuple[float, ...]]:
    """Both sides of a cut at the antimeridian get one key, so that routes can cross it."""
    xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    if geographic:
        seam = np.abs(xy[:, 0]) == 180
        xy[seam] = np.column_stack([np.abs(xy[seam, 0]), xy[seam, 1].round(7)])
    return list(map(tuple, xy.tolist()))
