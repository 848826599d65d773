"""QGIS styles as QML text: what the plugin applies and what a GeoPackage carries.

The QML keeps to the symbology elements that QGIS has read since 3.16.
"""

from __future__ import annotations

from html import escape

import numpy as np

from ..structures.raster import Raster
from .schema import Layer

# Colours are red, green, blue, alpha. The lines are a cool colour in a dark casing, so that they
# show on the warm density ramp, on a white canvas and on aerial photographs.
_LINE = "64,224,255,255"
_CASING = "8,40,72,255"
_WHITE = "255,255,255,255"

# Millimetres on the map, for the least and the most evidence.
_LINE_WIDTHS = (0.35, 1.0)
# Millimetres that the casing adds to a line's width.
_CASING_WIDTH = 0.3
# The lines at these quantiles of evidence get those widths, so one extreme line sets no scale.
_EVIDENCE_SHARES = (0.05, 0.95)

# Path density is unbounded at a mode, so a linear ramp would show only the modes. Each stop is
# (quantile of the cells above 0, colour, alpha); the colours are matplotlib's magma, reversed.
_RAMP = (
    (0.30, "#fcfdbf", 0),
    (0.55, "#fed799", 70),
    (0.72, "#fea772", 140),
    (0.84, "#f7705c", 205),
    (0.92, "#cd4071", 245),
    (0.965, "#8c2981", 255),
    (0.99, "#4a1079", 255),
    (0.999, "#150e38", 255),
)

# kind: shape, millimetres, fill.
_NODES = {
    "junction": ("circle", 1.8, _WHITE),
    "end": ("circle", 1.2, _CASING),
    "cluster": ("diamond", 3.0, "120,220,90,255"),
    "ring": ("circle", 1.2, _LINE),
    "seam": ("square", 1.2, _LINE),
}


def layer_style(layer: Layer) -> str:
    """The QML for any of the layers named in `layers.LAYERS`."""
    if layer.name == "filaments":
        return _document(_single(_filaments(layer.fields["evidence"]), levels=True))
    if layer.name == "nodes":
        return _document(_nodes())
    if layer.name == "paths":  # faint, so that they darken where they bundle
        path = _part("SimpleLine", line_color="74,16,121,70", line_width=0.15)
        return _document(_single(_symbol("line", path)))
    rgb = {"level_set": "0,140,130", "uncertainty": "30,140,200"}[layer.name]
    area = _part("SimpleFill", color=f"{rgb},70", outline_color=f"{rgb},255", outline_width=0.15)
    return _document(_single(_symbol("fill", area)))


def raster_style(raster: Raster) -> str:
    """The QML for a density raster: a perceptual ramp with a quantile stretch, clear at 0."""
    values = raster.quantiles([share for share, _, _ in _RAMP])
    stops = {0.0: (_RAMP[0][1], 0)}
    stops.update({value: stop[1:] for value, stop in zip(values, _RAMP) if value > 0})
    items = "".join(
        _tag("item", value=value, label=f"{value:.2g}", color=colour, alpha=alpha)
        for value, (colour, alpha) in stops.items()
    )
    # A continuous legend is linear in the value, and would be nearly all of the darkest colour.
    legend = _tag("rampLegendSettings", useContinuousLegend=0)
    shader = _tag(
        "colorrampshader",
        items + legend,
        colorRampType="INTERPOLATED",
        classificationMode=3,
        minimumValue=0,
        maximumValue=max(stops),
        clip=0,
    )
    renderer = _tag(
        "rasterrenderer",
        _tag("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        classificationMin=0,
        classificationMax=max(stops),
    )
    # Resampled by GDAL, because QGIS's own resampler does nothing on a reprojected raster.
    smooth = _tag(
        "resampling",
        enabled="true",
        zoomedInResamplingMethod="bilinear",
        zoomedOutResamplingMethod="average",
        maxOversampling=2,
    )
    stage = "<resamplingStage>provider</resamplingStage>\n"
    return _document(_tag("pipe", _tag("provider", smooth) + renderer + stage))


def _filaments(evidence: np.ndarray) -> str:
    thin, thick = _LINE_WIDTHS
    middle = (thin + thick) / 2
    width = f"{middle:g}"
    positive = evidence[evidence > 0]
    if len(positive):
        low, high = np.quantile(np.log(positive), _EVIDENCE_SHARES)
        if high - low > 1e-3:
            scaled = f'scale_linear(ln("evidence"), {low:.4f}, {high:.4f}, {thin}, {thick})'
            width = f"coalesce({scaled}, {middle:g})"  # the legend has no evidence
    strokes = [
        _part(
            "SimpleLine",
            level=level,
            width=f"{width} + {extra}",
            line_color=colour,
            line_width=middle + extra,
            capstyle="round",
            joinstyle="round",
        )
        for level, (colour, extra) in enumerate([(_CASING, _CASING_WIDTH), (_LINE, 0)])
    ]
    return _symbol("line", "".join(strokes))


def _nodes() -> str:
    categories, symbols = "", ""
    for index, (kind, (shape, size, fill)) in enumerate(_NODES.items()):
        categories += _tag("category", value=kind, label=kind, symbol=index, render="true")
        marker = _part(
            "SimpleMarker",
            name=shape,
            size=size,
            color=fill,
            outline_color=_CASING,
            outline_width=0.2,
        )
        symbols += _symbol("marker", marker, index)
    body = _tag("categories", categories) + _tag("symbols", symbols)
    return _tag("renderer-v2", body, type="categorizedSymbol", attr="kind")


def _single(symbol: str, levels: bool = False) -> str:
    """With `levels`, all casings are drawn first, so that lines flow together at junctions."""
    return _tag(
        "renderer-v2", _tag("symbols", symbol), type="singleSymbol", symbollevels=int(levels)
    )


def _symbol(kind: str, parts: str, index: int = 0) -> str:
    return _tag("symbol", parts, type=kind, name=index, alpha=1, clip_to_extent=1)


def _part(kind: str, level: int = 0, width: str | None = None, **properties: object) -> str:
    """One layer of a symbol. `width` is an expression that overrides its stroke width."""
    body = _options(properties)
    if width is not None:
        override = {"type": 3, "active": "true", "expression": width}
        collection = {"type": "collection", "properties": {"outlineWidth": override}}
        body += _tag("data_defined_properties", _options(collection))
    return _tag("layer", body, **{"class": kind, "pass": str(level), "enabled": "1"})


def _options(value: object, **name: str) -> str:
    """QGIS's own way to write nested settings."""
    if isinstance(value, dict):
        body = "".join(_options(item, name=key) for key, item in value.items())
        return _tag("Option", body, type="Map", **name)
    return _tag("Option", type="QString", value=value, **name)


def _document(body: str) -> str:
    return "<!DOCTYPE qgis>\n" + _tag("qgis", body, version="3.22.0", styleCategories="Symbology")


def _tag(tag: str, body: str = "", /, **attributes: object) -> str:
    text = "".join(f' {key}="{escape(str(value))}"' for key, value in attributes.items())
    return f"<{tag}{text}>\n{body}</{tag}>\n" if body else f"<{tag}{text}/>\n"
