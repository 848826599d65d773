"""The filaments as a graph."""

import sys

import geopandas
import pandas as pd
import pytest
import shapely

from geofilament._frames.graphs import to_networkx
from geofilament.core.errors import InputError

networkx = pytest.importorskip("networkx")

LEFT, RIGHT, FORK, MOUTH = (-3.0, 4.0), (3.0, 4.0), (0.0, 0.0), (0.0, -7.0)


def layers(crs=32633, **fields):
    lines = shapely.linestrings([[LEFT, FORK], [RIGHT, FORK], [FORK, MOUTH]])
    fields = {"id": [1, 2, 3], "length_m": [5.0, 5.0, 7.0], **fields}
    places = shapely.points([LEFT, RIGHT, FORK, MOUTH, (50, 50)])
    kinds = {"id": range(1, 6), "kind": ["end", "end", "junction", "end", "cluster"]}
    return (
        geopandas.GeoDataFrame(fields, geometry=lines, crs=crs),
        geopandas.GeoDataFrame(kinds, geometry=places, crs=crs),
    )


def test_lines_of_no_direction_make_an_undirected_graph():
    graph = to_networkx(*layers(stream_order=pd.array([None] * 3, "Int64"), key=[7, 7, 7]))
    assert type(graph) is networkx.MultiGraph
    assert set(graph) == {LEFT, RIGHT, FORK, MOUTH}
    assert graph.nodes[FORK] == {"id": 3, "kind": "junction", "x": 0, "y": 0}
    assert graph[FORK][MOUTH][0]["key"] == 7
    assert networkx.shortest_path_length(graph, MOUTH, LEFT, "mm_len") == 12


def test_rivers_lead_downstream():
    graph = to_networkx(*layers(stream_order=[1, 1, 2]))
    assert networkx.ancestors(graph, MOUTH) == {LEFT, RIGHT, FORK}
    assert not networkx.descendants(graph, MOUTH)


@pytest.mark.parametrize("fields", [{"oneway": [1, 0, None]}, {"stream_order": [1, None, None]}])
def test_a_line_that_is_two_way_or_unknown_is_two_edges(fields):
    both = {(RIGHT, FORK), (FORK, RIGHT), (FORK, MOUTH), (MOUTH, FORK)}
    assert set(to_networkx(*layers(**fields)).edges()) == {(LEFT, FORK), *both}


@pytest.mark.parametrize("fields", [{}, {"oneway": [1, 0, 0]}])
def test_it_is_the_graph_that_momepy_makes(fields):
    momepy = pytest.importorskip("momepy")
    filaments, nodes = layers(**fields)
    ours = to_networkx(filaments, nodes)
    options = {"directed": True, "oneway_column": "oneway"} if fields else {}
    theirs = momepy.gdf_to_nx(filaments, **options)
    assert type(ours) is type(theirs) and ours.graph == theirs.graph
    marks = [own.pop("reverse", None) for *_, own in ours.edges(data=True)]
    assert marks.count(True) == 2 * bool(fields)
    assert list(ours.edges(data=True)) == list(theirs.edges(data=True))
    points, lines = momepy.nx_to_gdf(ours)
    assert (len(points), len(lines), lines.crs) == (4, ours.number_of_edges(), filaments.crs)


def test_a_route_crosses_the_antimeridian():
    lines = shapely.linestrings([[(179, 1), (180, 2)], [(-180, 2 + 1e-13), (-179, 3)]])
    filaments = geopandas.GeoDataFrame({"length_m": [1e5, 2e5]}, geometry=lines, crs=4326)
    graph = to_networkx(filaments, layers(4326)[1])
    assert networkx.shortest_path_length(graph, (179, 1), (-179, 3), "mm_len") == 3e5


def test_filtered_filaments_leave_no_lone_node():
    filaments, nodes = layers()
    assert set(to_networkx(filaments[filaments["id"] == 3], nodes)) == {FORK, MOUTH}
    assert len(to_networkx(filaments[:0], nodes)) == 0


def test_dissolved_filaments_are_refused():
    filaments, nodes = layers()
    with pytest.raises(InputError, match="explode"):
        to_networkx(filaments.dissolve(), nodes)


def test_without_networkx_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match="pip install networkx"):
        to_networkx(*layers())
