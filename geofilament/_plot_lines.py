"""The filaments on a map: dashed where they are guessed, with arrows where they lead one way."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from shapely.ops import substring

from ._view import View
from .io.writing.frames import numbers

# Cool lines in a dark casing on a warm ramp, as in the QGIS styles.
LINE, CASING = "#40e0ff", "#082848"
# A line shorter than this share of the map's longer side would be hidden by its arrow.
_SHORTEST_WITH_ARROW = 0.03
# Inches.
_ARROW = 0.08


def draw_filaments(ax: Axes, view: View, filaments: GeoDataFrame) -> list[Artist]:
    """`filaments` are in the view's CRS. Returns the entries for a legend."""
    lines, row = shapely.get_parts(filaments.geometry.to_numpy(), return_index=True)
    drawn = (shapely.get_type_id(lines) == 1) & ~shapely.is_empty(lines)
    lines, row = shapely.transform(lines[drawn], view.place), row[drawn]
    if not len(lines):
        return []
    texts = filaments.reindex(columns=["guessed"])["guessed"].to_numpy(dtype=object)
    texts = np.where(np.bincount(row, minlength=len(texts)) == 1, texts, None)  # not if it was cut
    solid, guessed = [], []
    for line, text in zip(lines, texts[row]):
        stretches = _stretches(line, text)
        solid += stretches[::2]
        guessed += stretches[1::2]

    _add(ax, solid, color=CASING, linewidth=1.5, capstyle="round")
    _add(ax, solid, color=LINE, linewidth=0.8, capstyle="round", label="Filaments")
    casing = [withStroke(linewidth=1.7, foreground=CASING)]
    shown: list[Artist] = [
        Line2D([], [], color=LINE, lw=0.9, path_effects=casing, label="Filaments")
    ]
    if guessed:
        dashes: dict[str, Any] = {"color": CASING, "linewidth": 1.0, "linestyle": (0, (2.5, 1.5))}
        _add(ax, guessed, label="Guessed", **dashes)
        shown.append(Line2D([], [], label="Guessed", **dashes))
    flows, one_way = numbers(filaments, "stream_order") > 0, numbers(filaments, "oneway") > 0
    label = "Flow" if flows.any() else "One way"
    if _add_arrows(ax, view, lines[(flows | one_way)[row]], label):
        shown.append(Line2D([], [], ls="", marker=">", ms=4, color=CASING, label=label))
    return shown


def _stretches(line: shapely.LineString, guessed: Any) -> list[Any]:
    """The line in pieces, by a text such as "0.1-0.3,0.6-1". Every second piece is guessed."""
    if not (isinstance(guessed, str) and guessed):
        return [line]
    shares = [0.0, *map(float, guessed.replace("-", ",").split(",")), 1.0]
    return [substring(line, *ends, normalized=True) for ends in zip(shares, shares[1:])]


def _add(ax: Axes, lines: list[Any], **style: Any) -> None:
    vertices = [shapely.get_coordinates(line) for line in lines if line.length > 0]
    ax.add_collection(LineCollection(vertices, zorder=3, **style))


def _add_arrows(ax: Axes, view: View, lines: np.ndarray, label: str) -> bool:
    """A head in the middle of each line that is long enough. Returns whether there was any."""
    left, bottom, right, top = view.box
    lines = lines[shapely.length(lines) > _SHORTEST_WITH_ARROW * max(right - left, top - bottom)]
    if not len(lines):
        return False
    before, middle, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))
        for share in (0.49, 0.5, 0.51)
    )
    way = (after - before) * (1, view.aspect)
    way /= np.maximum(np.hypot(*way.T), np.finfo(float).tiny)[:, None]
    head = {"width": _ARROW / 5, "headwidth": 4, "headlength": 5, "headaxislength": 4}
    size = {"units": "inches", "scale_units": "inches", "scale": 1 / _ARROW, "pivot": "middle"}
    style: dict[str, Any] = {"color": CASING, "zorder": 3.5, "label": label, **head, **size}
    ax.quiver(*middle.T, *way.T, **style)
    return True
