"""The filaments on a map: dashed where guessed, with what is known of flow, traffic and dip."""

from __future__ import annotations

import re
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

from ..io.writing.frames import numbers
from .view import View

# Cool lines in a dark casing on a warm ramp, as in the QGIS styles.
LINE, CASING = "#40e0ff", "#082848"
# A line shorter than this share of the map's longer side would be hidden by its arrow.
_SHORTEST_WITH_ARROW = 0.03
# Inches.
_ARROW = 0.1
# Points: of a plain line, and of the largest river or the busiest road.
_WIDTHS = (0.8, 2.2)


def draw_filaments(ax: Axes, view: View, filaments: GeoDataFrame) -> list[Artist]:
    """`filaments` are in the view's CRS. Returns the entries for a legend."""
    lines, row = shapely.get_parts(filaments.geometry.to_numpy(), return_index=True)
    drawn = (shapely.get_type_id(lines) == 1) & ~shapely.is_empty(lines)
    lines, row = shapely.transform(lines[drawn], view.place), row[drawn]
    if not len(lines):
        return []
    texts = filaments.reindex(columns=["guessed"])["guessed"].to_numpy(dtype=object)
    texts = np.where(np.bincount(row, minlength=len(texts)) == 1, texts, None)  # not if it was cut
    solid, guessed, owners = [], [], []
    for line, text, owner in zip(lines, texts[row], row):
        stretches = _stretches(line, text)
        seen = [stretch for stretch in stretches[::2] if stretch.length > 0]
        solid += seen
        owners += [owner] * len(seen)
        guessed += stretches[1::2]

    widths = _widths(filaments)[owners]
    _add(ax, solid, color=CASING, linewidth=widths + 0.7, capstyle="round")
    _add(ax, solid, color=LINE, linewidth=widths, capstyle="round", label="Filaments")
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
    dipping = (numbers(filaments, "dip") < 90)[row]
    if dipping.any():
        middle, way = _middles(view, lines[dipping])
        ticks = {"headwidth": 1, "headlength": 0, "headaxislength": 0, "width": _ARROW / 7}
        _add_marks(ax, middle, way[:, ::-1] * (1, -1), "Side of the dip", **ticks)  # to the right
        shown.append(Line2D([], [], ls="", marker="|", color=CASING, label="Side of the dip"))
    return shown


def _widths(filaments: GeoDataFrame) -> np.ndarray:
    """In points: wider with the stream order, or with the traffic."""
    size = np.fmax(numbers(filaments, "stream_order") - 1, np.sqrt(numbers(filaments, "n_tracks")))
    size = np.nan_to_num(size)
    return np.interp(size, (0, size.max() or 1), _WIDTHS)


def _stretches(line: shapely.LineString, guessed: Any) -> list[Any]:
    """The line in pieces, by a text such as "0.1-0.3,0.6-1". Every second piece is guessed."""
    pairs = re.findall(r"(\d+\.?\d*)-(\d+\.?\d*)", guessed) if isinstance(guessed, str) else []
    if not pairs:
        return [line]
    shares = [0.0, *(float(share) for pair in pairs for share in pair), 1.0]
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
    head = {"width": _ARROW / 5, "headwidth": 4.5, "headlength": 5, "headaxislength": 4}
    outline = {"edgecolor": "white", "linewidth": 0.4}
    middle, way = _middles(view, lines)
    _add_marks(ax, middle, way, label, pivot="middle", **head, **outline)
    return True


def _middles(view: View, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each line, and its direction there on the page as a unit vector."""
    before, middle, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))
        for share in (0.49, 0.5, 0.51)
    )
    way = (after - before) * (1, view.aspect)
    return middle, way / np.maximum(np.hypot(*way.T), np.finfo(float).tiny)[:, None]


def _add_marks(ax: Axes, xy: np.ndarray, way: np.ndarray, label: str, **style: Any) -> None:
    style.update(units="inches", scale_units="inches", scale=1 / _ARROW, zorder=3.5)
    ax.quiver(*xy.T, *way.T, color=CASING, label=label, **style)
