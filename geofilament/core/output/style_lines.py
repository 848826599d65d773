"""How filaments are drawn in QGIS, chosen from the fields that they have."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .style_xml import part, rules, single, symbol

# Colours are red, green, blue, alpha. The lines are a cool colour in a dark casing, so that they
# show on the warm density ramp, on a white canvas and on aerial photographs.
LINE = "64,224,255,255"
CASING = "8,40,72,255"
WHITE = "255,255,255,255"

# Millimetres on the map, for the least and the most evidence, traffic or stream order.
_WIDTHS = (0.35, 1.4)
_MIDDLE = sum(_WIDTHS) / 2
# Millimetres that the casing adds to a line's width.
_CASING_WIDTH = 0.3
# The lines at these quantiles get the two widths, so that one extreme line sets no scale.
_WIDTH_SHARES = (0.05, 0.95)
# Millimetres: the size of an arrow, the way from one to the next, and the way to the first.
_ARROW, _ARROW_STEP, _FIRST_ARROW = 3.0, 22.0, 3.5
# Millimetres: the length and width of a tick on a fault, and the way from one to the next.
_TICK, _TICK_WIDTH, _TICK_STEP = 2.8, 0.6, 7.0

# What a unit of x is on the ground, against one of y. In degrees it shrinks towards the poles.
# Degrees are told by a transform: `layer_property` can deadlock a drawing thread in QGIS 3.44.
_NARROWING = (
    "with_variable('middle', centroid($geometry), "
    "if(try(distance(@middle, transform(@middle, @layer_crs, 'EPSG:4326'))) < 0.1 "
    "and @layer_crs <> '', cos(radians(y(@middle))), 1))"
)
# The field "guessed" as shares 0, a, b, ..., 1 of the length on the ground. Of the stretches
# between them, every other one is guessed: the first is not.
_STRETCHES = (
    "with_variable('at', "
    """string_to_array(concat('0,', replace("guessed", '-', ',') || ',', '1')), """
    f"with_variable('narrowing', {_NARROWING}, "
    "with_variable('line', affine_transform($geometry, 0, 0, 0, @narrowing, 1), "
    "affine_transform(collect_geometries(array_filter(array_foreach("
    "generate_series({first}, array_length(@at) - 2, 2), "
    "if(to_real(@at[@element]) < to_real(@at[@element + 1]), line_substring(@line, "
    "length(@line) * @at[@element], length(@line) * @at[@element + 1]), null)"
    "), @element is not null)), 0, 0, 0, 1 / @narrowing, 1))))"
)
# Whether a line runs with its strike, as it is drawn at first, or has been reversed. The top of a
# map need not be north, so its direction is taken in longitude and latitude.
_WITH_STRIKE = (
    "coalesce(try(with_variable('line', "
    "transform(line_substring($geometry, 0, length($geometry) / 100), @layer_crs, 'EPSG:4326'), "
    """cos(radians("strike") - azimuth(start_point(@line), affine_transform(end_point(@line), """
    "(x(start_point(@line)) - x(end_point(@line))) * (1 - cos(radians(y(end_point(@line))))), "
    "0, 0, 1, 1))) >= 0)), true)"
)


def filaments_renderer(fields: Mapping[str, np.ndarray]) -> str:
    label, width = _width(fields)
    strokes = [
        _stroke(colour, _MIDDLE + extra, level, {"outlineWidth": f"{width} + {extra}"})
        for level, (colour, extra) in enumerate([(CASING, _CASING_WIDTH), (LINE, 0)])
    ]
    entries = []
    if any(isinstance(text, str) and text for text in fields.get("guessed", ())):
        solid = f'if("guessed" is null, $geometry, {_STRETCHES.format(first=0)})'
        strokes = [_along(solid, stroke, level) for level, stroke in enumerate(strokes)]
        dashes = part(
            "SimpleLine", line_color=CASING, line_width=0.45, line_style="dash", capstyle="flat"
        )
        guessed = _along(_STRETCHES.format(first=1), dashes, 0)
        entries.append(("Guessed: no points", '"guessed" is not null', guessed))
    if _known(fields, "oneway").any():
        entries.append(("One way", '"oneway" = 1', _arrows()))
    if len(_known(fields, "stream_order")):
        entries.append(("Direction of flow", '"stream_order" is not null', _arrows()))
    if len(_known(fields, "strike")):
        entries.append(("Side of the dip", '"strike" is not null', _ticks()))
    if not entries:
        return single("line", "".join(strokes))
    return rules("line", [(label, "", "".join(strokes)), *entries])


def _known(fields: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """The values of a field that are not null; none if the layer has no such field."""
    values = np.ma.filled(np.ma.asarray(fields.get(name, ())).astype(np.float64), np.nan)
    return np.asarray(values[np.isfinite(values)])


def _width(fields: Mapping[str, np.ndarray]) -> tuple[str, str]:
    """What the legend says of the widths, and their expression."""
    forward, backward = _known(fields, "n_forward"), _known(fields, "n_backward")
    orders, evidence = _known(fields, "stream_order"), _known(fields, "evidence")
    if len(orders):
        by, value, values = (
            "stream order",
            '"stream_order"',
            orders[[orders.argmin(), orders.argmax()]],
        )
    elif len(forward) == len(backward) > 0:
        by, value = "traffic", 'ln(1 + "n_forward" + "n_backward")'
        values = np.log1p(forward + backward)
    elif len(_known(fields, "strike")):  # evidence from depths and from epicentres do not compare
        by, value, values = "events", 'ln(1 + "n_points")', np.log1p(_known(fields, "n_points"))
    else:
        by, value, values = "evidence", 'ln("evidence")', np.log(evidence[evidence > 0])
    low, high = np.quantile(values, _WIDTH_SHARES) if len(values) else (0, 0)
    if high - low < 1e-3:
        return "Line", f"{_MIDDLE:g}"
    scaled = f"scale_linear({value}, {low:.4f}, {high:.4f}, {_WIDTHS[0]}, {_WIDTHS[1]})"
    return f"Width by {by}", f"coalesce({scaled}, {_MIDDLE:g})"  # the legend has no fields


def _stroke(colour: str, width: float, level: int, computed: Mapping[str, str]) -> str:
    """All casings are drawn first, so that lines flow together at junctions."""
    return part(
        "SimpleLine",
        level,
        computed=computed,
        line_color=colour,
        line_width=width,
        capstyle="round",
        joinstyle="round",
    )


def _along(geometry: str, parts: str, level: int) -> str:
    """Draw along the lines that an expression gives, or the whole line in the legend."""
    return part(
        "GeometryGenerator",
        level,
        symbol("line", parts, "@0@0"),
        SymbolType="Line",
        geometryModifier=f"coalesce(try({geometry}, $geometry), geom_from_wkt('LineString EMPTY'))",
    )


def _arrows() -> str:
    head = part(
        "SimpleMarker",
        name="equilateral_triangle",
        angle=90,
        size=_ARROW,
        color=WHITE,
        outline_color=CASING,
        outline_width=0.25,
    )
    return _markers(head, _ARROW_STEP, _FIRST_ARROW)


def _ticks() -> str:
    """On the right of the strike."""
    tick = "".join(
        part(
            "SimpleMarker",
            computed={"angle": f"if({_WITH_STRIKE}, 180, 0)"},
            name="line",
            size=_TICK,
            offset=f"0,{-_TICK / 2}",
            outline_color=colour,
            outline_width=_TICK_WIDTH + extra,
        )
        for colour, extra in [(CASING, _CASING_WIDTH), (LINE, 0)]
    )
    return _markers(tick, _TICK_STEP, _TICK_STEP / 3, level=0)


def _markers(marker: str, step: float, first: float, level: int = 2) -> str:
    """A line that is shorter on the map than `first` millimetres gets none."""
    return part(
        "MarkerLine",
        level,
        symbol("marker", marker, "@0@0"),
        placement="interval",
        interval=step,
        offset_along_line=first,
        rotate=1,
    )
