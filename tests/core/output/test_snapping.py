"""Tying records to lines that are written out by hand."""

from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import shapely

from geofilament.core.errors import InputError
from geofilament.core.output.schema import Layer
from geofilament.core.output.snapping import Snapper, free_names
from geofilament.core.projection.ellipsoid import Stereographic
from geofilament.core.projection.working_crs import Globe, Placed, Plane
from geofilament.io import PyprojGeodesy

FLAT = Plane(None, None, None)
LONLAT = Placed("EPSG:4326", PyprojGeodesy().describe("EPSG:4326"), PyprojGeodesy())
GEOD = pyproj.Geod(ellps="WGS84")
BENT, STRAIGHT = [(0, 0), (100, 0), (100, 50)], [(100, 50), (300, 50)]
NODES = Layer(
    "nodes",
    "Point",
    np.array([(0.0, 0), (100, 50), (300, 50)]),
    (),
    {"id": np.array([1, 2, 3]), "outlet_m": np.array([350.0, 200, 0])},
)
NO_NODES = Layer("nodes", "Point", np.zeros((0, 2)), (), {"id": np.zeros(0)})


def snapper(lines, frame=FLAT, nodes=NO_NODES, planes=None, bandwidth=5.0, **fields):
    coords = np.array([xy for line in lines for xy in line], dtype=float).reshape(-1, 2)
    fields = {"id": np.arange(len(lines)) + 1, **fields}
    offsets = (np.cumsum([0, *map(len, lines)]),)
    layer = Layer("filaments", "LineString", coords, offsets, fields)
    return Snapper(frame, layer, nodes, planes, bandwidth)


def table(layer):
    """x, y and the fields of each row, with None for null."""
    columns = [*layer.coords.T, *layer.fields.values()]
    columns = [np.ma.masked_invalid(column).round(6).tolist() for column in columns]
    return list(zip(*columns))


def test_rows_go_to_their_lines_or_stay_with_nulls():
    ties = snapper([BENT, STRAIGHT], nodes=NODES, to_node=[2, 3], width_m=[10, 10])
    assert ties.fields == ("filament", "along_m", "offset_m", "outlet_m")
    rows = [(30, 4), (103, 20), (-3, -4), (250, 36), (250, 34), (np.nan, np.nan), (1e300, 0)]
    assert table(ties.snap(np.array(rows[:6]))) == [
        (30, 0, 1, 30, 4, 320),
        (100, 20, 1, 120, 3, 230),
        (0, 0, 1, 0, 5, 350),
        (250, 50, 2, 150, 14, 50),
        (250, 34, None, None, None, None),
        (None, None, None, None, None, None),
    ]
    assert ties.snap(np.array(rows)).fields["filament"].mask[-1]


def test_the_nearest_place_is_that_which_shapely_finds():
    random = np.random.default_rng(0)
    steps = random.normal(size=(12, 40, 2)) * random.choice([0.05, 1, 30], (12, 40, 1))
    lines, xy = steps.cumsum(axis=1), random.uniform(-200, 200, (3000, 2))
    snapped = snapper(lines, width_m=np.full(12, 2000)).snap(xy)
    shapes, points = shapely.linestrings(lines), shapely.points(xy)
    least = shapely.distance(points[:, None], shapes).min(axis=1)
    np.testing.assert_allclose(snapped.fields["offset_m"], least, atol=1e-9)
    on = shapes[snapped.fields["filament"] - 1]
    places = shapely.line_interpolate_point(on, snapped.fields["along_m"])
    np.testing.assert_allclose(shapely.get_coordinates(places), snapped.coords, atol=1e-7)


def test_a_record_too_far_from_a_creek_still_belongs_to_the_estuary():
    ties = snapper([[(0, 0), (500, 0)], [(0, 100), (500, 100)]], width_m=[200, 2])
    rows = np.array([(50, 95), (50, 80), (50, 130)])
    assert ties.snap(rows).fields["filament"].tolist() == [2, 1, None]


@pytest.mark.parametrize(
    "frame", [Globe(LONLAT), Plane("local", "local", LONLAT, Stereographic(LONLAT.body, 175, 58))]
)
def test_distances_are_ground_metres_on_both_sides_of_the_antimeridian(frame):
    lines = [[(179.9, 60), (180, 60)], [(-180, 60), (-179.9, 60)]]
    rows = np.array([(179.95, 60.001), (180.05, 59.9), (-179.95, 59.999), (179.95, 91), (-5, -58)])
    snapped = snapper(lines, frame, bandwidth=200, width_m=[3e4, 3e4]).snap(rows)
    assert snapped.fields["filament"].tolist() == [1, 2, 2, None, None]
    places = [(179.95, 60), (-179.95, 60), (-179.95, 60), *rows[3:]]
    np.testing.assert_allclose(snapped.coords, places, atol=2e-5)
    apart = GEOD.inv(*rows[:3].T, *snapped.coords[:3].T)[2]
    np.testing.assert_allclose(snapped.fields["offset_m"][:3], apart, rtol=1e-5)
    np.testing.assert_allclose(snapped.fields["along_m"][:3], GEOD.inv(0, 60, 0.05, 60)[2], atol=1)


def test_an_event_goes_to_the_trace_of_its_plane_however_far():
    planes = SimpleNamespace(
        field="plane", of_points=lambda _, values: np.nan_to_num(values["depth"]).astype(int)
    )
    lines = [[(0, 0), (100, 0)], [(0, 900), (100, 900)]]
    ties = snapper(lines, planes=planes, plane=np.ma.array([0, 1], mask=[True, False]))
    assert table(ties.snap(np.full((3, 2), 2.0), {"depth": np.array([1, np.nan, 2])})) == [
        (2, 900, 2, 2, 898, 1),
        (2, 0, 1, 2, 2, None),
        (2, 2, None, None, None, 2),  # that plane's trace was filtered out
    ]


def test_an_edited_line_is_measured_anew_and_has_no_outlet_once_parted_from_its_node():
    lines = [[(50, 0), (50, 0), *BENT[1:]], STRAIGHT[::-1], []]
    ties = snapper(lines, nodes=NODES, to_node=[2, 3, 3], length_m=[150, 200, 9], id=[7, 9, 4])
    assert table(ties.snap(np.array([(60, 1), (290, 51)]))) == [
        (60, 0, 7, 10, 1, 290),
        (290, 50, 9, 10, 1, None),
    ]


def test_with_no_lines_every_row_stays():
    snapped = snapper([], nodes=NODES).snap(np.array([(1, 2)]))
    assert table(snapped) == [(1, 2, None, None, None, None)]


def test_ids_that_are_not_numbers_are_refused():
    with pytest.raises(InputError, match="'id' of the filaments must hold numbers"):
        snapper([BENT], id=np.array(["a"], dtype=object))


def test_clashing_names_get_the_first_free_suffix():
    names = ["Filament", "filament_1", "name", "NAME", "name", "along_m"]
    free = ["Filament_2", "filament_1", "name", "NAME_1", "name_2", "along_m_1"]
    assert free_names(names, ["filament", "along_m"]) == free


def test_many_rows_at_once_get_what_a_few_at_a_time_do():
    random = np.random.default_rng(0)
    ties = snapper(random.uniform(0, 150, (6, 4, 2)), width_m=random.uniform(0, 40, 6))
    xy = random.uniform(-50, 200, (80_000, 2))
    whole, parts = ties.snap(xy), [ties.snap(part) for part in np.split(xy, 2)]
    assert 0.3 < whole.fields["filament"].mask.mean() < 0.7
    np.testing.assert_allclose(whole.coords, np.vstack([part.coords for part in parts]))
