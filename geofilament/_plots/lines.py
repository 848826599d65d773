"""The filaments on a map: dashed where guessed, with what is known of flow, traffic and dip."""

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

from ..core.output.gaps import stretches
from ..core.output.styles import classes
from ..core.output.styles.classes import DARK, Fields, values
from ..io.writing.frames import to_layer
from .view import View

# A line shorter than this share of the map's longer side would be hidden by its arrow.
_SHORTEST_WITH_ARROW = 0.03
# Inches.
_ARROW = 0.1
# Points in a millimetre of a class's width, and those that a casing adds.
_MILLIMETRE, _CASING = 1.7, 0.7
_BURIED = (0, (5, 1.5, 1, 1.5))
# Kilometre marks on one map.
_MOST_MARKS = 200


def draw_filaments(ax: Axes, view: View, filaments: GeoDataFrame, kind: str) -> list[Artist]:
    """`filaments` are in the view's CRS. Returns the entries for a legend."""
    lines, row = shapely.get_parts(filaments.geometry.to_numpy(), return_index=True)
    drawn = (shapely.get_type_id(lines) == 1) & ~shapely.is_empty(lines)
    lines, row = shapely.transform(lines[drawn], view.place), row[drawn]
    if not len(lines):
        return []
    size, own = len(lines), to_layer("filaments", filaments, shapes=False).fields
    fields = {name: column[row] for name, column in own.items()}
    # Shares of the length say nothing of a line that was cut.
    texts = np.where(np.bincount(row)[row] == 1, fields.get("guessed"), None)
    found = classes.line_classes(fields, size, kind)
    solid, guessed, drawn_as = [], [], []
    for line, text, number in zip(lines, texts, np.argmax([one.rows for one in found], axis=0)):
        pieces = _pieces(line, text if found[number].dashes else None)
        seen = [piece for piece in pieces[::2] if piece.length > 0]
        solid += seen
        drawn_as += [found[number]] * len(seen)
        guessed += pieces[1::2]
    widths = _MILLIMETRE * np.array([one.width for one in drawn_as])
    casings, colours = [one.casing or "none" for one in drawn_as], [one.colour for one in drawn_as]
    styles = [_BURIED if one.buried else "solid" for one in drawn_as] or "solid"
    _add(ax, solid, colors=casings, linewidth=widths + _CASING, capstyle="round")
    _add(ax, solid, colors=colours, linewidth=widths, linestyle=styles, label="Filaments")
    shown: list[Artist] = [_legend_entry(one) for one in found]
    if guessed:
        dashes: dict[str, Any] = {"color": DARK, "linewidth": 1.0, "linestyle": (0, (2.5, 1.5))}
        _add(ax, guessed, label="Guessed", **dashes)
        shown.append(Line2D([], [], label="Guessed", **dashes))
    flows, one_way = (values(fields, name, size) > 0 for name in ("stream_order", "oneway"))
    label = "Flow" if flows.any() else "One way"
    if _add_arrows(ax, view, lines[flows | one_way], label):
        shown.append(Line2D([], [], ls="", marker=">", ms=4, color=DARK, label=label))
    if (dipping := classes.dips_aside(fields, size)).any():
        middle, way = _middles(view, lines[dipping])
        ticks = {"headwidth": 1, "headlength": 0, "headaxislength": 0, "width": _ARROW / 7}
        _add_marks(ax, middle, way[:, ::-1] * (1, -1), "Side of the dip", **ticks)  # to the right
        shown.append(Line2D([], [], ls="", marker="|", color=DARK, label="Side of the dip"))
    traces = np.flatnonzero(values(fields, "plane", size) > 0)
    angles = zip(*(values(fields, name, size)[traces] for name in ("plane", "strike", "dip")))
    _add_labels(ax, lines[traces], 0.25, ["{:.0f}: {:03.0f}/{:.0f}".format(*row) for row in angles])
    return shown + _add_river_marks(ax, lines, fields)


def _legend_entry(one: classes.LineClass) -> Line2D:
    width = _MILLIMETRE * one.width
    casing = [withStroke(linewidth=width + _CASING, foreground=one.casing or "none")]
    style: Any = _BURIED if one.buried else "solid"
    return Line2D(
        [], [], color=one.colour, lw=width, ls=style, path_effects=casing, label=one.label
    )


def _add_river_marks(ax: Axes, lines: np.ndarray, fields: Fields) -> list[Artist]:
    if (step := classes.mark_step(fields, len(lines))) is None:
        return []
    lower, (row, metres) = fields["outlet_m"], classes.river_marks(fields, len(lines), step)
    row, metres = row[:_MOST_MARKS], metres[:_MOST_MARKS]
    shares = 1 - (metres - lower[row]) / fields["length_m"][row]
    marks = _add_labels(ax, lines[row], shares, [f"{km:g}" for km in metres / 1000])
    mouths = shapely.get_coordinates(shapely.get_point(lines[lower == np.nanmin(lower)], -1))
    shown = ax.plot(*mouths.T, "o", mfc="w", mec=DARK, mew=2, ms=7, zorder=4, label="Outlet")
    if len(row):
        shown += ax.plot(*marks.T, ".", color=DARK, ms=5, zorder=4, label="River kilometre")
    return list(shown)


def _add_labels(ax: Axes, lines: np.ndarray, shares: Any, texts: list[str]) -> np.ndarray:
    """Each text above a share of its line. Returns the places."""
    places = shapely.get_coordinates(shapely.line_interpolate_point(lines, shares, normalized=True))
    look: dict[str, Any] = {"ha": "center", "size": 7, "zorder": 5, "textcoords": "offset points"}
    for text, (x, y) in zip(texts, places):
        ax.annotate(
            text, (x, y), (0, 4), path_effects=[withStroke(linewidth=2, foreground="w")], **look
        )
    return np.asarray(places)


def _pieces(line: shapely.LineString, guessed: Any) -> list[Any]:
    """The line in pieces, by its field `guessed`. Every second piece is guessed."""
    shares = [0.0, *stretches(guessed).ravel().tolist(), 1.0]
    if len(shares) == 2:
        return [line]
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
    ax.quiver(*xy.T, *way.T, color=DARK, label=label, **style)
