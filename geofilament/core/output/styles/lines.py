"""How filaments are drawn in QGIS, chosen from the fields that they have."""

from __future__ import annotations

import numpy as np

from . import classes
from .classes import DARK, UPRIGHT, WHITE, Fields, LineClass, values
from .qml import part, rgba, rules, symbol

# Millimetres that the casing adds to a line's width.
_CASING_WIDTH = 0.35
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
# The places on a river at which outlet_m is a multiple of the step, from its lower end up.
_MARKS = (
    f"with_variable('narrowing', {_NARROWING}, "
    "with_variable('line', affine_transform($geometry, 0, 0, 0, @narrowing, 1), "
    "affine_transform(collect_geometries(array_foreach("
    'generate_series(floor("outlet_m" / {step}) + 1, floor(("outlet_m" + "length_m") / {step})), '
    "line_interpolate_point(@line, "
    'length(@line) * (1 - (@element * {step} - "outlet_m") / "length_m")))), '
    "0, 0, 0, 1 / @narrowing, 1)))"
)


def filaments_renderer(fields: Fields, size: int, kind: str) -> str:
    found = classes.line_classes(fields, size, kind)
    cases = "".join(f" when {one.where} then {at}" for at, one in enumerate(found[:-1]))
    number = f"(case{cases} else {len(found) - 1} end)" if cases else "0"
    texts = fields.get("guessed", [None] * size)
    guessed = np.array([isinstance(text, str) and text != "" for text in texts], dtype=bool)
    gaps = [one.dashes and bool(guessed[one.rows].any()) for one in found]
    entries = [
        (one.label, f"{number} = {at}", _strokes(one, gaps[at])) for at, one in enumerate(found)
    ]
    solid = [at for at, one in enumerate(found) if not gaps[at]]
    if any(gaps):
        look = {"line_width": 0.45, "line_style": "dash", "capstyle": "flat"}
        dashes = part("SimpleLine", 0, "", None, line_color=rgba(DARK), **look)
        where = '"guessed" is not null' + "".join(f" and {number} <> {at}" for at in solid)
        entries.append(("Guessed: no points", where, _along(_STRETCHES.format(first=1), dashes, 0)))
    if (values(fields, "oneway", size) > 0).any():
        entries.append(("One way", '"oneway" = 1', _arrows()))
    if (values(fields, "stream_order", size) > 0).any():
        entries.append(("Direction of flow", '"stream_order" is not null', _arrows()))
    if (step := classes.mark_step(fields, size)) is not None:
        mouth = np.nanmin(values(fields, "outlet_m", size))
        entries.append(("Outlet", f'abs("outlet_m" - {mouth}) < 0.001', _outlet()))
        if len(classes.river_marks(fields, size, step)[0]):
            where = f'floor(("outlet_m" + "length_m") / {step}) > floor("outlet_m" / {step})'
            entries.append(("River kilometre", where, _kilometres(step)))
    if classes.dips_aside(fields, size).any():
        error = f' + {UPRIGHT} * coalesce("dip_err", 0)' * ("dip_err" in fields)
        entries.append(("Side of the dip", f'"dip"{error} < 90', _ticks()))
    return rules("line", entries)


def _strokes(one: LineClass, with_gaps: bool) -> str:
    """All casings are drawn first, so that lines flow together at junctions."""
    solid = f'if("guessed" is null, $geometry, {_STRETCHES.format(first=0)})'
    drawn = ""
    for level, (colour, extra) in enumerate([(one.casing, _CASING_WIDTH), (one.colour, 0)]):
        if colour:
            broken = one.buried and level == 1
            style, cap = ("dash dot", "flat") if broken else ("solid", "round")
            stroke = part(
                "SimpleLine",
                level,
                line_color=rgba(colour),
                line_width=one.width + extra,
                joinstyle="round",
                line_style=style,
                capstyle=cap,
            )
            drawn += _along(solid, stroke, level) if with_gaps else stroke
    return drawn


def _outlet() -> str:
    ring = part(
        "SimpleMarker", size=3.2, color=rgba(WHITE), outline_color=rgba(DARK), outline_width=0.9
    )
    # A legend has no field to read, and so draws the ring set back from the edge of its box.
    on_map = {"offsetAlongLine": '0 * "outlet_m"'}
    marker = symbol("marker", ring, "@0@0")
    return part("MarkerLine", 3, marker, on_map, placement="lastvertex", offset_along_line=2.5)


def _kilometres(step: float) -> str:
    number = f'floor("outlet_m" / {step}) + coalesce(@geometry_part_num, 1)'
    words = {"char": f"to_string(({number}) * {step / 1000})"}
    marks = part("SimpleMarker", size=1.4, color=rgba(DARK), outline_color=rgba(WHITE))
    marks += part(
        "FontMarker",
        0,
        "",
        words,
        font="Sans Serif",
        chr="1",
        size=3,
        color=rgba(DARK),
        offset="0,-3",
        outline_width=0,
        vertical_anchor_point=1,
        horizontal_anchor_point=1,
    )
    places = f"coalesce(try({_MARKS.format(step=step)}), centroid($geometry))"
    return part(
        "GeometryGenerator",
        3,
        symbol("marker", marks, "@0@0"),
        SymbolType="Marker",
        geometryModifier=places,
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
        color=rgba(WHITE),
        outline_color=rgba(DARK),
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
            outline_color=rgba(colour),
            outline_width=_TICK_WIDTH + extra,
        )
        for colour, extra in [(WHITE, _CASING_WIDTH), (DARK, 0)]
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
