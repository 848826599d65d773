"""From the graph to the layers: filaments with their fields, nodes, and uncertainty bands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..projection.working_crs import Frame
from ..structures.graph import Chains, Graph, components, directed
from ..structures.routes import distances_to
from ..tiling.mosaic import Mosaic
from .bands import band_layer
from .gaps import gap_fields
from .polylines import TOLERANCE, Polylines, cut, draw, simplify
from .schema import Layer, make_layer


class NetworkLayers(NamedTuple):
    filaments: Layer
    nodes: Layer
    uncertainty: Layer | None


def build(frame: Frame, graph: Graph, clusters: Graph, surface: Mosaic) -> NetworkLayers:
    """Filaments come network by network, the longest first, and nodes in the order of their use."""
    runs, middle = graph.runs(), np.zeros(0, dtype=np.int64)
    if graph.edge_values:
        runs, middle = directed(runs, graph.edges)
    dense, whole, torn = cut(frame, Polylines(graph.xy[runs.vertices], runs))
    fields = _sums(frame, dense, graph, surface)
    fields.update({name: values[middle[whole]] for name, values in graph.edge_values.items()})
    tolerance = TOLERANCE * graph.values["scale"]
    given = graph.values.get("given", np.full(len(tolerance), np.nan))
    tolerance[given >= 0] = np.inf  # the user's lines keep their own vertices, and get no others
    lines, xy = draw(frame, simplify(dense, tolerance, given > 0), tolerance)
    uncut, runs = runs, lines.runs
    if "given" in graph.values:  # and keep them to the last digit, but on the far side of a cut
        exact = np.column_stack([graph.values[axis][runs.vertices] for axis in "xy"])
        xy = np.where(np.isclose(exact, xy, 1e-7, 1e-7).all(axis=1)[:, None], exact, xy)
    fields["length_m"] = runs.total(lines.segment_lengths(frame))

    entries = np.column_stack([runs.first, runs.last])
    vertices = runs.vertices[entries]
    # An end is a vertex of the graph, or a cut, which is a node of its own.
    ends = np.where(torn, len(graph.xy) + entries, vertices)
    bearing = frame.azimuths(lines.space[runs.first], lines.space[runs.last])
    fields["azimuth"] = np.where(ends[:, 0] == ends[:, 1], np.nan, bearing % 180 % 180)

    network = components(len(graph.xy), graph.edges)[vertices[:, 0]] if len(runs) else ends[:, 0]
    fields["component"] = _ranks(-np.bincount(network, fields["length_m"]))[network] + 1
    order = np.lexsort((-fields["length_m"], fields["component"]))
    fields["id"] = _ranks_of(order) + 1

    _, first_use, node, degree = np.unique(
        ends[order].ravel(), return_index=True, return_inverse=True, return_counts=True
    )
    numbers = (_ranks(first_use) + 1)[node].reshape(-1, 2)[fields["id"] - 1]
    fields["from_node"], fields["to_node"] = numbers.T
    degree, first_use = degree[np.argsort(first_use)], np.sort(first_use)
    at = entries[order].ravel()[first_use]
    kinds = np.where(degree == 1, "end", "junction").astype(object)
    rings = fields["from_node"][fields["from_node"] == fields["to_node"]] - 1
    kinds[rings[degree[rings] == 2]] = "ring"
    values = {name: values[runs.vertices[at]] for name, values in graph.values.items()}
    if "outlet_m" in values:
        distances = _distances_as_drawn(graph, uncut, whole, fields["length_m"], torn)
        values["outlet_m"], fields["outlet_m"] = (
            distances[order].ravel()[first_use],
            distances[:, 1],
        )
    kinds[torn[order].ravel()[first_use]] = "seam"
    nodes = _nodes(frame, xy[at], degree, kinds, values, clusters)

    sizes = np.diff(runs.offsets)[order]
    coords = xy[np.argsort(fields["id"][runs.owner], kind="stable")]
    ordered = {name: values[order] for name, values in fields.items()}
    filaments = make_layer("filaments", coords, (np.append(0, np.cumsum(sizes)),), ordered)
    bands = band_layer(frame, dense, graph, fields["id"]) if "error" in graph.values else None
    return NetworkLayers(filaments, nodes, bands)


def _distances_as_drawn(
    graph: Graph, runs: Chains, whole: np.ndarray, lengths: np.ndarray, torn: np.ndarray
) -> np.ndarray:
    """(m, 2): "outlet_m" at both ends of each filament, by the `lengths` of the drawn lines.

    Filament i is all or, in order, a piece of the downstream run `whole[i]`. `torn[i, 0]` says
    that it starts at a cut.
    """
    ends = runs.vertices[np.column_stack([runs.first, runs.last])]
    least = np.fmin.reduce(graph.values["outlet_m"], initial=np.inf)
    outlets = np.flatnonzero(graph.values["outlet_m"] == least)
    at = least + distances_to(len(graph.xy), ends, np.bincount(whole, lengths, len(runs)), outlets)
    passed = np.cumsum(lengths)
    lower = at[ends[whole, 1]] + (passed[np.searchsorted(whole, whole, "right") - 1] - passed)
    return np.column_stack([np.where(torn[:, 0], lower + lengths, at[ends[whole, 0]]), lower])


def _ranks(values: np.ndarray) -> np.ndarray:
    """0 for the least value, 1 for the next, and so on."""
    return _ranks_of(np.argsort(values, kind="stable"))


def _ranks_of(order: np.ndarray) -> np.ndarray:
    return np.argsort(order)


def _sums(frame: Frame, lines: Polylines, graph: Graph, surface: Mosaic) -> dict[str, np.ndarray]:
    """The fields that are integrals or means along each line, by the trapezium rule."""
    runs, values = lines.runs, graph.values
    after = lines.segment_lengths(frame)
    share = (after + np.roll(after, 1)) / 2
    length = np.maximum(runs.total(share), np.finfo(float).tiny)

    def total(name: str) -> np.ndarray:
        return runs.total(share * values[name][runs.vertices])

    fields = {
        "density": runs.total(share * surface.values_at(frame.to_grid(lines.space))) / length,
        "evidence": total("evidence"),
        "n_points": np.rint(np.nan_to_num(total("support"))),
        "width_m": total("width") / length,
    }
    fields.update(gap_fields(runs, after, *(values[k][runs.vertices] for k in ("gap", "scale"))))
    if "error" in values:
        fields.update(stability=total("stability") / length, error_m=total("error") / length)
    return fields


def _nodes(
    frame: Frame,
    xy: np.ndarray,
    degree: np.ndarray,
    kinds: np.ndarray,
    values: dict[str, np.ndarray],
    clusters: Graph,
) -> Layer:
    """The ends of the lines, then the clusters, the largest first."""
    order = np.argsort(-clusters.values["n_points"], kind="stable")
    fields = {
        "id": np.arange(len(xy) + len(order)) + 1,
        "degree": np.append(degree, np.zeros(len(order))),
        "kind": [*kinds, *["cluster"] * len(order)],
        "n_points": np.append(np.zeros(len(xy)), np.rint(clusters.values["n_points"][order])),
        "width_m": np.append(values["width"], clusters.values["width"][order]),
    }
    if "outlet_m" in values:
        fields["outlet_m"] = np.append(values["outlet_m"], np.full(len(order), np.nan))
    return make_layer("nodes", np.concatenate([xy, frame.to_input(clusters.xy[order])]), (), fields)
