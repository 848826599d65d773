"""The elements of QML, QGIS's style format. Only those that QGIS has read since 3.16 are used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

# QGIS drops comments when it saves a style, so a file that holds this one is untouched.
SIGNATURE = "<!-- Written by geofilament, which may replace it. -->"


def may_replace(qml: str) -> bool:
    """Whether the text of a .qml file is one of ours, and not a style that the user saved."""
    return SIGNATURE in qml


def document(body: str, categories: str = "Symbology") -> str:
    root = tag(
        "qgis",
        body,
        version="3.22.0",
        styleCategories=categories,
        labelsEnabled=int("<labeling" in body),
    )
    return f"<!DOCTYPE qgis>\n{SIGNATURE}\n{root}"


def single(kind: str, parts: str) -> str:
    """A renderer with one symbol, whose parts are drawn level by level over all features."""
    return tag(
        "renderer-v2", tag("symbols", symbol(kind, parts)), type="singleSymbol", symbollevels=1
    )


def rules(kind: str, entries: Sequence[tuple[str, str, str]]) -> str:
    """A renderer with an entry in the legend for each (label, filter, parts)."""
    listed, symbols = "", ""
    for index, (label, condition, parts) in enumerate(entries):
        listed += tag("rule", key=f"rule{index}", label=label, filter=condition, symbol=index)
        symbols += symbol(kind, parts, index)
    body = tag("rules", listed, key="root") + tag("symbols", symbols)
    return tag("renderer-v2", body, type="RuleRenderer")


def labels(expression: str, along_line: bool) -> str:
    """Text with a white halo: above a line, or in the middle of a polygon."""
    halo = tag("text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor="255,255,255,255")
    text = tag(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontSize=10,
        fontWeight=75,
        namedStyle="Bold",
        textColor="20,20,20,255",
    )
    place = tag(
        "placement", placement=2 if along_line else 0, placementFlags=10, dist=1.5 * along_line
    )
    return tag(
        "labeling",
        tag("settings", text + place + tag("rendering", drawLabels=1, obstacle=0)),
        type="simple",
    )


def rgba(colour: str, alpha: int = 255) -> str:
    """From #rrggbb."""
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))


def symbol(kind: str, parts: str, name: object = 0) -> str:
    return tag("symbol", parts, type=kind, name=name, alpha=1, clip_to_extent=1)


def part(
    kind: str,
    level: int = 0,
    inner: str = "",
    computed: Mapping[str, str] | None = None,
    **properties: object,
) -> str:
    """One layer of a symbol. `inner` is its own symbol; `computed` has expressions by property."""
    body = options(properties)
    if computed:
        overrides = {
            name: {"type": 3, "active": "true", "expression": expression}
            for name, expression in computed.items()
        }
        body += tag(
            "data_defined_properties", options({"type": "collection", "properties": overrides})
        )
    return tag("layer", body + inner, **{"class": kind, "pass": str(level), "enabled": "1"})


def options(value: object, **name: str) -> str:
    """QGIS's own way to write nested settings."""
    if isinstance(value, dict):
        body = "".join(options(item, name=key) for key, item in value.items())
        return tag("Option", body, type="Map", **name)
    return tag("Option", type="QString", value=value, **name)


def tag(name: str, body: str = "", /, **attributes: object) -> str:
    text = "".join(f' {key}="{escape(str(value))}"' for key, value in attributes.items())
    return f"<{name}{text}>\n{body}</{name}>\n" if body else f"<{name}{text}/>\n"
