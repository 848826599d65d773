"""QGIS styles as QML text: what the plugin applies, and what is saved with a result."""

from __future__ import annotations

from ..structures.raster import Raster
from .schema import Layer
from .style_fields import field_settings
from .style_lines import CASING, LINE, WHITE, filaments_renderer
from .style_xml import SIGNATURE, document, part, rules, single, symbol, tag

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
    "junction": ("circle", 1.8, WHITE),
    "end": ("circle", 1.2, CASING),
    "cluster": ("diamond", 3.0, "120,220,90,255"),
    "ring": ("circle", 1.2, LINE),
    "seam": ("square", 1.2, LINE),
}
# Red, green and blue of the polygon layers.
_AREAS = {"level_set": "0,140,130", "uncertainty": "30,140,200", "planes": "30,140,200"}


def layer_style(layer: Layer) -> str:
    """The QML for any of the layers in `schema.LAYERS`, with whichever fields it has."""
    fields, categories = field_settings(layer.fields), "Symbology|Fields|Forms"
    if layer.name == "planes":
        return document(_renderer(layer) + _planes_in_3d() + fields, f"{categories}|Symbology3D")
    return document(_renderer(layer) + fields, categories)


def may_replace(qml: str) -> bool:
    """Whether the text of a .qml file is one of ours, and not a style that the user saved."""
    return SIGNATURE in qml


def raster_style(raster: Raster) -> str:
    """The QML for a density raster: a perceptual ramp with a quantile stretch, clear at 0."""
    values = raster.quantiles([share for share, _, _ in _RAMP])
    stops = {0.0: (_RAMP[0][1], 0)}
    stops.update({value: stop[1:] for value, stop in zip(values, _RAMP) if value > 0})
    labels = {max(stops): "High", 0.0: "Low"}  # the values mean little to a reader of the map
    items = "".join(
        tag("item", value=value, label=labels.get(value, " "), color=colour, alpha=alpha)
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


def _renderer(layer: Layer) -> str:
    if layer.name == "filaments":
        return filaments_renderer(layer.fields)
    if layer.name == "nodes":
        return _nodes()
    if layer.name == "snapped":  # wider than the lines, which lie above them
        tied = part("SimpleMarker", size=2.4, color="255,190,40,255", outline_style="no")
        loose = _marker("cross2", 1.1, CASING)
        return rules(
            "marker",
            [
                ("On a line", '"filament" is not null', tied),
                ("On no line", '"filament" is null', loose),
            ],
        )
    if layer.name == "paths":  # faint, so that they darken where they bundle
        return single("line", part("SimpleLine", line_color="74,16,121,70", line_width=0.15))
    rgb = _AREAS[layer.name]
    return single(
        "fill",
        part("SimpleFill", color=f"{rgb},70", outline_color=f"{rgb},255", outline_width=0.15),
    )


def _nodes() -> str:
    categories, symbols = "", ""
    for index, (kind, look) in enumerate(_NODES.items()):
        categories += tag("category", value=kind, label=kind, symbol=index, render="true")
        symbols += symbol("marker", _marker(*look), index)
    body = tag("categories", categories) + tag("symbols", symbols)
    return tag("renderer-v2", body, type="categorizedSymbol", attr="kind")


def _marker(shape: str, size: float, fill: str) -> str:
    return part(
        "SimpleMarker", name=shape, size=size, color=fill, outline_color=CASING, outline_width=0.2
    )


def _planes_in_3d() -> str:
    """At the heights of their own vertices, and lit from both sides."""
    placing = {
        "alt-clamping": "absolute",
        "alt-binding": "vertex",
        "culling-mode": "no-culling",
        "add-back-faces": 1,
        "rendered-facade": 3,
    }
    colour = f"{_AREAS['planes']},255"
    body = tag("data", "", **placing)
    body += tag("material", diffuse=LINE, ambient=colour, specular=CASING, shininess=1)
    body += tag("edges", enabled=1, width=1, color=CASING)
    look = tag("symbol", body, type="polygon", material_type="phong")
    # One tile: QGIS would leave out of view a plane whose middle lies in another.
    tiling = tag("vector-layer-3d-tiling", "", **{"zoom-levels-count": 1})
    return tag("renderer-3d", tiling + look, type="vector")
