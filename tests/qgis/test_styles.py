"""What QGIS paints for a line's fields: one line from west to east, ten pixels to the mm."""

import numpy as np
import pytest
import shapely

from geofilament.core.output.schema import Layer
from geofilament.core.output.styles.layers import layer_style
from geofilament.core.tables.fields import FIELDS

TYPES = {int: "integer", float: "double", str: "string"}


@pytest.fixture
def paint(qgis):
    """paint(field=[values]) draws the first row: (pixels above, pixels below) in each column."""

    def draw(**fields):
        qgis.reset()
        qgis.set_map_crs("EPSG:32633")
        kinds = {name: FIELDS[name][0] for name in fields}
        definition = "&".join(f"field={name}:{TYPES[kind]}" for name, kind in kinds.items())
        row = ("LineString (0 0, 1000 0)", *(values[0] for values in fields.values()))
        layer = qgis.add_memory_layer(f"LineString?{definition}", [row], "EPSG:32633")
        arrays = {k: np.array(v, object if kinds[k] is str else float) for k, v in fields.items()}
        qgis.apply_style(layer, layer_style(Layer("filaments", "LineString", None, (), arrays)))
        painted = np.array(qgis.draw("<b>points</b>", [0, -30, 1000, 30], [1000, 60])["painted"])
        return painted[:30].sum(axis=0), painted[30:].sum(axis=0)

    return draw


def paint_line(qgis, crs, xy, box, rotation=0, **fields):
    """The painted pixels, 400 by 400, of one line with fields of text or real numbers."""
    qgis.reset()
    qgis.set_map_crs(crs)
    definition = "&".join(f"field={name}:{TYPES[FIELDS[name].type]}" for name in fields)
    row = (shapely.LineString(xy).wkt, *fields.values())
    layer = qgis.add_memory_layer(f"LineString?{definition}", [row], crs)
    arrays = {k: np.array([v], object if isinstance(v, str) else float) for k, v in fields.items()}
    qgis.apply_style(layer, layer_style(Layer("filaments", "LineString", None, (), arrays)))
    return np.array(qgis.draw("<b>points</b>", box, [400, 400], rotation)["painted"])


def test_dashes_are_placed_by_the_length_on_the_ground(qgis):
    # At 60 degrees north these two legs are equally long, so the second is the guess.
    xy, box = [(0, 60), (0.02, 60), (0.02, 60.01)], [-0.001, 59.999, 0.021, 60.021]
    painted = paint_line(qgis, "EPSG:4326", xy, box, guessed="0.5-1")
    assert painted[370:390, 20:370].any(axis=0).all()
    assert 0.4 < painted[210:370, 370:390].any(axis=1).mean() < 0.9


@pytest.mark.parametrize(
    ("crs", "x", "y", "strike", "rotation", "side"),
    [
        ("EPSG:3031", 0, -1e6, 270, 0, "below"),  # north is down the map
        ("EPSG:3031", 0, -1e6, 90, 0, "above"),
        ("EPSG:3413", 0, 1e6, 270, 0, "below"),
        ("EPSG:32633", 5e5, 5e6, 90, 180, "above"),
    ],
)
def test_ticks_do_not_take_the_top_of_the_map_for_north(qgis, crs, x, y, strike, rotation, side):
    xy, box = [(x - 200, y), (x + 200, y)], [x - 200, y - 200, x + 200, y + 200]
    painted = paint_line(qgis, crs, xy, box, rotation, strike=strike, dip=60, plane=1)
    above, below = painted[:190].any(), painted[210:].any()
    assert (above, below) == (side == "above", side == "below")


def test_only_the_guessed_stretches_are_dashed(paint):
    breaks = np.flatnonzero(sum(paint(guessed=["0.2-0.4,0.8-1"])) == 0) // 100
    assert set(breaks) == {2, 3, 8, 9}
    assert sum(paint(guessed=[None, "0-1"])).all()
    assert 0.4 < (sum(paint(guessed=["0-1"])) > 0).mean() < 0.9


def test_width_follows_traffic_or_stream_order_before_evidence(paint):
    def width(**fields):
        return np.median(sum(paint(evidence=[5, 5], **fields)))

    assert width(n_forward=[90, 1], n_backward=[90, 0]) > 1.5 * width(
        n_forward=[1, 90], n_backward=[0, 90]
    )
    assert width(stream_order=[3, 1]) > 1.5 * width(stream_order=[1, 3])
    strong, faint = (np.median(sum(paint(evidence=v))) for v in ([90, 9, 2], [2, 9, 90]))
    assert strong > 1.5 * faint


@pytest.mark.parametrize(
    ("field", "with_", "without"), [("oneway", 1, 0), ("stream_order", 1, None)]
)
def test_arrows_point_along_the_line_where_the_direction_is_known(paint, field, with_, without):
    plain = sum(paint(**{field: [without, with_]}))
    assert np.ptp(plain) == 0
    arrow = sum(paint(**{field: [with_, without]}))[:100]
    wide = arrow[arrow > arrow.min()]
    assert wide[:3].mean() > wide[-3:].mean() + 4


@pytest.mark.parametrize(("strike", "side"), [(270, 0), (90, 1)])
def test_ticks_are_on_the_right_of_the_strike(paint, strike, side):
    sides = paint(strike=[strike], dip=[60], plane=[1])
    assert sides[side].max() > 15 > sides[1 - side].max()


def test_an_upright_plane_has_no_ticks(paint):
    sides = paint(strike=[90], dip=[89], dip_err=[0.8], plane=[1])
    assert sides[1].max() < 15


def test_a_river_has_a_ring_at_its_outlet_and_a_mark_at_each_kilometre(paint):
    wide = sum(paint(length_m=[2000], outlet_m=[500])) > 15
    assert set(np.flatnonzero(wide) // 50) == {4, 5, 14, 15, 19}
