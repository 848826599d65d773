"""The filaments as networkx graphs, laid out as momepy and OSMnx lay theirs out."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ..core.errors import InputError
from ..io.writing.frames import numbers

# Forward and backward.
_TIMES, _PASSES = ("time_fwd_s", "time_bwd_s"), ("n_forward", "n_backward")

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from networkx import MultiDiGraph, MultiGraph


def to_networkx(filaments: GeoDataFrame, nodes: GeoDataFrame) -> MultiGraph:
    """A MultiGraph, or a MultiDiGraph if some filament has `stream_order` or `oneway`.

    A node is the tuple of its coordinates, and has `x`, `y` and its fields. An edge has the
    filament's fields, its `geometry`, and its length in ground metres as `mm_len`. In a directed
    graph, a filament that is two-way or of unknown direction is an edge each way. The one
    against its direction has `reverse` True, and the same geometry and counts.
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
        fields |= {"reverse": False} if known else {}
        graph.add_edges_from([(start, end, fields)])  # as keywords, a field "key" would be lost
        if known and not single:
            graph.add_edges_from([(end, start, fields | {"reverse": True})])

    if nodes.crs != filaments.crs:
        nodes = nodes.to_crs(filaments.crs)
    records = pd.DataFrame(nodes.drop(columns=nodes.geometry.name)).to_dict("records")
    fields_at = dict(zip(_keys(nodes.geometry.to_numpy(), geographic), records))
    for node, fields in graph.nodes(data=True):
        fields.update(fields_at.get(node, {}), x=node[0], y=node[1])
    return graph


def to_osmnx(filaments: GeoDataFrame, nodes: GeoDataFrame) -> MultiDiGraph:
    """Nodes are numbers, and each edge has the geometry, counts and times of its own direction."""
    plain = to_networkx(filaments, nodes)
    import networkx

    graph = networkx.MultiDiGraph(crs=filaments.crs and filaments.crs.to_string(), simplified=True)
    free = itertools.count(int(np.nanmax(numbers(nodes, "id"), initial=0)) + 1)
    number = {node: int(own.get("id") or next(free)) for node, own in plain.nodes(data=True)}
    for node, own in plain.nodes(data=True):
        graph.add_node(number[node], street_count=own.get("degree", 1))
        graph.nodes[number[node]].update(_stated(own))
    geographic = filaments.crs is not None and filaments.crs.is_geographic
    one_way = _directions(filaments)[1]
    for own, single in zip(filaments.to_dict("records"), one_way.tolist()):
        shape = own.pop(filaments.geometry.name)
        ends = [number[key] for key in _keys(shapely.get_point(shape, [0, -1]), geographic)]
        for back in (False,) if single else (False, True):
            fields = _stated({k: v for k, v in own.items() if k not in ("u", "v", "key")})
            length, seconds = (
                fields.get("length_m", shape.length),
                [fields.pop(k, None) for k in _TIMES],
            )
            passes = [fields.pop(k, None) for k in _PASSES]
            speed = 3.6 * length / seconds[back] if seconds[back] else fields.get("speed_kmh")
            fields.setdefault("osmid", own["id"])
            fields.setdefault("highway", "road")  # OpenStreetMap's word for one of unknown class
            fields |= _stated({"speed_kph": speed, "n_passes": passes[back]})
            fields |= {"travel_time": 3.6 * length / speed} if speed else {}
            fields |= {"length": length, "oneway": single, "reversed": back}
            fields["geometry"] = shape.reverse() if back else shape
            graph.add_edges_from([(*ends[:: -1 if back else 1], fields)])
    # Routes need a speed everywhere, and OSMnx too fills gaps with the mean.
    speeds = list(networkx.get_edge_attributes(graph, "speed_kph").values())
    usual = float(np.mean(speeds)) if speeds else None
    for *_, fields in graph.edges(data=True):
        if usual and "speed_kph" not in fields:
            fields.update(speed_kph=usual, travel_time=3.6 * fields["length"] / usual)
    return graph


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    """Without the nulls, which GraphML would turn into text."""
    return {name: value for name, value in fields.items() if pd.isna(value) is not True}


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
