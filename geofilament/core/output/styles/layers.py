"""QGIS styles as QML text: what the plugin applies, and what is saved with a result."""

from __future__ import annotations

import numpy as np

from ...structures.raster import Raster
from ..schema import Layer
from . import classes
from .classes import DARK, RAMP, WHITE, Fields, values
from .forms import field_settings
from .lines import filaments_renderer
from .qml import document, labels, part, rgba, rules, single, tag

# kind: shape, millimetres, fill.
_NODES = {
    "junction": ("circle", 1.8, WHITE),
    "end": ("circle", 1.2, DARK),
    "cluster": ("diamond", 3.0, "#78dc5a"),
    "ring": ("circle", 1.2, "#40e0ff"),
    "seam": ("square", 1.2, "#40e0ff"),
}
_AREAS = {"level_set": "#008c82", "uncertainty": "#1e8cc8", "planes": "#1e8cc8"}
_STRIKE_AND_DIP = (
    """"plane" || ': ' || lpad(round("strike") % 360, 3, '0') || '/' || round("dip")"""
)


def layer_style(layer: Layer, kind: str = "any") -> str:
    """The QML for any of the layers in `tables.fields.LAYERS`, with whichever fields it has."""
    size = max(map(len, layer.fields.values()), default=0)
    body = _renderer(layer.name, layer.fields, size, kind) + field_settings(layer.fields)
    categories = "Symbology|Fields|Forms|Labeling"
    if layer.name == "planes":
        body += labels("""'Plane ' || "id\"""", False) + _planes_in_3d()
        categories += "|Symbology3D"
    elif layer.name == "filaments" and (values(layer.fields, "plane", size) > 0).any():
        body += labels(_STRIKE_AND_DIP, True)
    return document(body, categories)


def raster_style(raster: Raster) -> str:
    """The QML for a density raster: a perceptual ramp with a quantile stretch, clear at 0."""
    levels = raster.quantiles([share for share, _, _ in RAMP])
    # The ramp starts clear, and needs no entry for 0 as well.
    stops = {value: stop[1:] for value, stop in zip(levels, RAMP) if value > 0} or {
        0.0: RAMP[0][1:]
    }
    items = "".join(
        tag("item", value=value, label=f"{value:.2g}", color=colour, alpha=alpha)
        for value, (colour, alpha) in stops.items()
    )
    # A continuous legend is linear in the value, and would be nearly all of the darkest colour.
    legend = tag("rampLegendSettings", useContinuousLegend=0)
    shader = tag(
        "colorrampshader",
        items + legend,
        colorRampType="INTERPOLATED",
        classificationMode=3,
        minimumValue=0,
        maximumValue=max(stops),
        clip=0,
    )
    renderer = tag(
        "rasterrenderer",
        tag("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        classificationMin=0,
        classificationMax=max(stops),
    )
    # Resampled by GDAL, because QGIS's own resampler does nothing on a reprojected raster.
    smooth = tag(
        "resampling",
        enabled="true",
        zoomedInResamplingMethod="bilinear",
        zoomedOutResamplingMethod="average",
        maxOversampling=2,
    )
    stage = "<resamplingStage>provider</resamplingStage>\n"
    return document(tag("pipe", tag("provider", smooth) + renderer + stage))


def _renderer(name: str, fields: Fields, size: int, kind: str) -> str:
    if name == "filaments":
        return filaments_renderer(fields, size, kind)
    if name == "nodes":
        kinds = [one for one in _NODES if one in set(fields.get("kind", ()))] or ["end"]
        return rules(
            "marker", [(one, f""""kind" = '{one}'""", _marker(*_NODES[one])) for one in kinds]
        )
    if name == "snapped":
        return _snapped(fields, size)
    if name == "planes":
        return _planes(values(fields, "id", size))
    if name in _AREAS:
        return single("fill", _fill(_AREAS[name]))
    # Faint, so that they darken where they bundle.
    width = 0.15 if name == "paths" else 0.6
    return single("line", part("SimpleLine", line_color=rgba("#4a1079", 70), line_width=width))


def _snapped(fields: Fields, size: int) -> str:
    """Wider than the lines, which lie above them."""
    tied = np.isfinite(values(fields, "filament", size))
    known = np.isfinite(values(fields, "outlet_m", size))
    lost, where = tied & ~known & known.any(), '"outlet_m" is null' if known.any() else "false"
    entries = [
        (tied & ~lost, "On a line", f'"filament" is not null and not ({where})', classes.SNAPPED),
        (
            lost,
            "No distance to an outlet",
            f'"filament" is not null and {where}',
            classes.NO_DISTANCE,
        ),
    ]
    found = [
        (label, condition, part("SimpleMarker", size=2.4, color=rgba(colour), outline_style="no"))
        for rows, label, condition, colour in entries
        if rows.any()
    ]
    if not (found and tied.all()):
        found.append(("On no line", '"filament" is null', _marker("cross2", 1.1, DARK)))
    return rules("marker", found)


def _planes(ids: np.ndarray) -> str:
    """Each in the colour of its trace."""
    last = len(classes.PLANES)
    entries = [
        (f"Plane {number}", f'"id" = {number}', _fill(classes.plane_colour(number)))
        for number in np.unique(ids[ids <= last]).astype(int).tolist()
    ]
    if not entries or (ids > last).any():
        where = f'"id" > {last}' if entries else ""
        entries.append(
            ("Other planes" if entries else "Planes", where, _fill(classes.plane_colour(0)))
        )
    return rules("fill", entries)


def _fill(colour: str) -> str:
    return part(
        "SimpleFill", color=rgba(colour, 50), outline_color=rgba(colour), outline_width=0.15
    )


def _marker(shape: str, size: float, fill: str) -> str:
    look = {"color": rgba(fill), "outline_color": rgba(DARK), "outline_width": 0.2}
    return part("SimpleMarker", 0, "", None, name=shape, size=size, **look)


def _planes_in_3d() -> str:
    """At the heights of their own vertices, and lit from both sides."""
    placing = {
        "alt-clamping": "absolute",
        "alt-binding": "vertex",
        "culling-mode": "no-culling",
        "add-back-faces": 1,
        "rendered-facade": 3,
    }
    colour, dark = rgba(_AREAS["planes"]), rgba(DARK)
    body = tag("data", "", **placing)
    body += tag("material", diffuse=rgba("#40e0ff"), ambient=colour, specular=dark, shininess=1)
    body += tag("edges", enabled=1, width=1, color=dark)
    look = tag("symbol", body, type="polygon", material_type="phong")
    # One tile: QGIS would leave out of view a plane whose middle lies in another.
    tiling = tag("vector-layer-3d-tiling", "", **{"zoom-levels-count": 1})
    return tag("renderer-3d", tiling + look, type="vector")
