"""Maps of a run, and the chart of its bandwidths."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import (
    FuncFormatter,
    Locator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

from .._frames.layers import LayerSet
from ..core.errors import LimitError, OptionError
from ..core.output.schema import Layer
from ..core.output.styles.classes import DARK, plane_colour
from ..core.result import PATHS, Run
from ..core.structures.raster import Raster
from ..core.units import format_distance
from .lines import draw_filaments
from .view import View

Size = tuple[float, float]

_CLUSTER, _BAND, _AREA = "#78dc5a", "#1e8cc8", "#cd4071"
# Path density is unbounded at a mode, so the ramp is logarithmic between these quantiles.
_STRETCH = (0.6, 0.999)
# Kernel tails hold values that are all but 0, so the ramp spans at most this ratio.
_WIDEST_STRETCH = 1000.0
# More ascent paths than this only blacken a panel.
_PANEL_PATHS = 3000
# Inches along a map's longer side, and dots per inch of a saved picture.
_MAP_SIZE, _DPI = 7.0, 150


def new_axes(figsize: Size | None) -> Axes:
    """Axes on a figure that pyplot shows."""
    return _new_figure(figsize or (_MAP_SIZE + 1.5, _MAP_SIZE)).add_subplot()


def save_map(run: Run, layers: LayerSet, path: Path) -> None:
    """Save the map. It leaves pyplot alone, which may look for a screen."""
    tallness = np.clip(_view(run).tallness, 0.35, 1.3)
    figure = Figure((_MAP_SIZE + 2, _MAP_SIZE * tallness + 1.3), layout="constrained")
    draw_result(figure.add_subplot(), run, layers, points=True, density=True, legend=True)
    figure.savefig(path, dpi=_DPI, bbox_inches="tight")


def draw_raster(ax: Axes, raster: Raster, legend: bool) -> None:
    """The raster alone, in its own CRS."""
    view = View(raster.crs, raster.bounds)
    _draw_image(ax, view, raster, legend)
    _frame(ax, view)


def draw_result(
    ax: Axes, run: Run, layers: LayerSet, *, points: bool, density: bool, legend: bool
) -> None:
    """The map: density at the bottom, then points, bands, planes, filaments and clusters."""
    view = _view(run)
    shown: list[Artist] = []
    if density and (raster := _density(run)):
        _draw_image(ax, view, raster, legend)
    if points:
        _draw_points(ax, view, run)
        shown.append(Line2D([], [], ls="", marker=".", color="0.3", label=_points_label(run)))
    if len(bands := layers.in_run_crs("uncertainty")):
        # Holes stay open only if they run against their outer ring.
        shapes = shapely.normalize(bands.geometry.to_numpy())
        _, xy, (rings, *_) = shapely.to_ragged_array(shapes, include_z=False)
        shown.append(_draw_areas(ax, view, xy, rings, _BAND, 0.45, "90 % band"))
    if len(planes := layers.in_run_crs("planes")):
        planes = planes.explode()
        rings = shapely.get_exterior_ring(planes.geometry.to_numpy())
        outlines = [view.place(shapely.get_coordinates(ring)) for ring in rings]
        label = "Planes, from above"
        edges = LineCollection(
            outlines, colors=[*map(plane_colour, planes["id"])], lw=0.7, zorder=2.5, label=label
        )
        shown.append(ax.add_collection(edges))
    shown += draw_filaments(ax, view, layers.in_run_crs("filaments"), run.summary["kind"])
    nodes = layers.in_run_crs("nodes")
    if "kind" in nodes and len(clusters := nodes[nodes["kind"].isin(["cluster"])]):
        x, y = view.place(shapely.get_coordinates(clusters.geometry)).T
        shown += ax.plot(x, y, "D", mfc=_CLUSTER, mec=DARK, ms=5, zorder=4, label="Clusters")
    _frame(ax, view)
    if legend and shown:
        title = f"Bandwidth {_distance(run.bandwidth, run.summary)}"
        if run.message:
            title += ": no filaments found"
        # Below the axis label, where it hides neither the map nor a title.
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(handles=shown, title=title, ncols=3, frameon=False, borderaxespad=3.5, **below)


def draw_panels(run: Run, trim: int, quantile: float | None, figsize: Size | None) -> Figure:
    """The four panels of the paper's figures 1 and 2."""
    paths = [run.paths(steps, _PANEL_PATHS) for steps in (0, trim)]
    area, view = run.level_set(quantile), _view(run)
    tallness = float(np.clip(view.tallness, 0.35, 1.3))
    figure = _new_figure(figsize or (10, 9 * tallness + 1))
    a, b, c, d = figure.subplots(2, 2, sharex=True, sharey=True).flat
    _draw_points(a, view, run)
    for ax, layer in zip((b, c), paths):
        _draw_lines(ax, view, layer, color="#4a1079", linewidth=0.4, alpha=0.5)
    _draw_areas(d, view, area.coords, area.offsets[0], _AREA, 1.0, "Level set")
    share = run.summary["quantile"] if quantile is None else quantile
    titles = (
        f"A. {_points_label(run)}",
        "B. Ascent paths" + (" (a sample)" if run.summary["n_points"] > _PANEL_PATHS else ""),
        f"C. Paths less their first {trim} steps",
        f"D. Path density above its {100 * share:g} % quantile",
    )
    for ax, title in zip((a, b, c, d), titles):
        _frame(ax, view)
        ax.set_title(title, loc="left", fontsize="medium")
        ax.label_outer()
    return figure


def draw_bandwidths(ax: Axes | None, summary: Mapping[str, Any], figsize: Size | None) -> Axes:
    """The score of each candidate, and the bandwidth that was taken."""
    if not summary["bandwidth_automatic"]:
        raise OptionError("No bandwidths were compared, as `bandwidth` was given. Leave it out.")
    ax = new_axes(figsize or (6.5, 4)) if ax is None else ax
    rows = sorted(summary["candidates"], key=lambda row: row["bandwidth"])
    scores = np.array([row["evidence"] for row in rows], dtype=float)
    ax.plot([row["bandwidth"] for row in rows], scores, "o-", color=DARK, label="Compared")
    chosen = summary["bandwidth"]
    ax.axvline(chosen, color=_AREA, ls="--", label=f"Chosen: {_distance(chosen, summary)}")
    ax.set(xscale="log", xlabel=f"Bandwidth ({summary['unit'] or 'map units'})")
    ax.set(ylabel="Evidence for lines", ylim=(min(0, np.nanmin(scores, initial=0)), None))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(frameon=False)
    return ax


def _new_figure(size: Size) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _view(run: Run) -> View:
    return View.around(run.sample, run.crs, run.bandwidth)


def _density(run: Run) -> Raster | None:
    try:
        return run.density
    except LimitError:  # the run has warned that the points lie too far apart for a raster
        return None


def _distance(value: float, summary: Mapping[str, Any]) -> str:
    return format_distance(value, summary["unit"] is not None)


def _points_label(run: Run) -> str:
    return "Points (a sample)" if run.summary["n_points"] > PATHS else "Points"


def _frame(ax: Axes, view: View) -> None:
    """Axes as geopandas leaves them: in proportion, and free to grow with further layers."""
    ax.update_datalim(np.reshape(view.box, (2, 2)))
    ax.margins(0)
    ax.set_aspect(view.aspect)
    ax.set_xlabel(view.labels[0])
    ax.set_ylabel(view.labels[1])
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_image(ax: Axes, view: View, raster: Raster, legend: bool) -> None:
    values, (left, bottom, right, top) = view.image(raster)
    if not values.any():
        return
    low, high = np.quantile(values[values > 0], _STRETCH)
    low = np.clip(low, high / _WIDEST_STRETCH, high / 2)
    colours = matplotlib.colormaps["magma_r"](np.linspace(0, 0.92, 256))
    colours[:, 3] = np.minimum(np.linspace(0, 4, 256), 1)  # fading out, so that a base map shows
    image = ax.imshow(
        np.maximum(values, low),
        cmap=ListedColormap(colours),
        norm=LogNorm(low, high),
        extent=(left, right, bottom, top),
        origin="upper",
        interpolation="bilinear" if max(values.shape) < 300 else "antialiased",
        zorder=1,
    )
    if legend:
        label = f"{raster.tags['quantity'].capitalize()} ({raster.tags['unit']})"
        bar = ax.inset_axes((1.03, 0, 0.03, 1))
        every_label = LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
        ax.figure.colorbar(
            image,
            cax=bar,
            label=label.replace("^2", "²"),
            ticks=_RoomyTicks(bar),
            format=every_label,
        )
        bar.yaxis.set_minor_formatter(NullFormatter())


class _RoomyTicks(Locator):
    """Round values on a logarithmic colour bar: as many as its height has room to label."""

    def __init__(self, bar: Axes) -> None:
        self._bar = bar

    def __call__(self) -> list[float]:
        low, high = np.log10(self._bar.get_ylim())
        # matplotlib allows a label twice its font's height; one and a half will do.
        gap = 0.75 * (high - low) / max(self._bar.yaxis.get_tick_space(), 1)
        powers = np.arange(np.floor(low), np.ceil(high) + 1)
        taken: list[float] = []
        for digit in (1, 2, 5, 3, 4, 6, 8):
            if digit not in (1, 2, 5) and len(taken) > 1:
                break
            for place in powers + np.log10(digit):
                if low <= place <= high and all(abs(place - other) >= gap for other in taken):
                    taken.append(place)
        return [float(f"{10**place:.1g}") for place in sorted(taken)]


def _draw_points(ax: Axes, view: View, run: Run) -> None:
    x, y = view.place(run.sample).T
    size, alpha = np.clip(9000 / len(x), 0.8, 8), np.clip(3000 / len(x), 0.25, 0.7)
    ax.scatter(x, y, s=size, c="0.15", alpha=alpha, lw=0, zorder=2, rasterized=True, label="Points")


def _draw_lines(ax: Axes, view: View, layer: Layer, **style: Any) -> None:
    lines = np.split(view.place(layer.coords), layer.offsets[0][1:-1]) if layer else []
    ax.add_collection(LineCollection(lines, capstyle="round", zorder=3, **style))


def _draw_areas(
    ax: Axes, view: View, xy: np.ndarray, starts: np.ndarray, colour: str, alpha: float, label: str
) -> PathPatch:
    """One outline for all rings, so that holes stay open and overlaps do not darken."""
    codes = np.full(len(xy), Outline.LINETO)
    codes[starts[:-1]], codes[starts[1:] - 1] = Outline.MOVETO, Outline.CLOSEPOLY
    outline = Outline(view.place(xy), codes)
    patch = PathPatch(outline, facecolor=colour, alpha=alpha, lw=0, zorder=2.5, label=label)
    ax.add_artist(patch)  # add_patch would walk through every vertex in Python
    return patch
