"""What `extract`, `measure` and `path_density` return."""

from __future__ import annotations

import os
import warnings
from copy import deepcopy
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
from affine import Affine

from . import __version__
from ._frames.layers import LayerSet
from .core.errors import GeofilamentWarning
from .core.output.summary import about, describe
from .core.progress import Callback
from .core.result import PATHS, Run
from .core.structures.raster import Raster
from .io.writing.frames import to_frame
from .io.writing.staging import write_all
from .io.writing.targets import PAGES, Inputs, Target, check, output_path
from .io.writing.vectors import VectorOutput

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from networkx import MultiDiGraph, MultiGraph
    from pandas import DataFrame


class _Outcome:
    """What a result and a raster both tell of their run."""

    def __init__(self, run: Run, inputs: Inputs, layers: LayerSet) -> None:
        self._run, self._inputs, self._layers = run, inputs, layers

    @property
    def bandwidth(self) -> float:
        """The bandwidth, in ground metres or, with no CRS, in the units of the coordinates."""
        return self._run.bandwidth

    @property
    def path_bandwidth(self) -> float:
        """The path bandwidth, in the same unit as the bandwidth."""
        return self._run.path_bandwidth

    @property
    def cell_size(self) -> float:
        """The side of a raster cell, in the same unit as the bandwidth."""
        return self._run.cell_size

    @property
    def summary(self) -> dict[str, Any]:
        """What was chosen, counted and skipped, as a dictionary that JSON can hold."""
        return deepcopy(self._run.summary)

    def to_report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page: the map, the figures, the settings and warnings."""
        target = Target(output_path(path, PAGES))
        check([target], overwrite, self._inputs)
        write_all([(target, self._layers.report_writer())], overwrite, self._inputs)

    def __repr__(self) -> str:
        return "\n  ".join([f"geofilament.{type(self).__name__}", *self._lines()])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(line)}</li>" for line in self._lines())
        return f"<div><strong>geofilament.{type(self).__name__}</strong><ul>{items}</ul></div>"

    def _lines(self) -> list[str]:
        return describe(self._run.summary) + [f"Warning: {text}" for text in self._run.warnings]


class Density(_Outcome):
    """A north-up raster in the working CRS. Only the blocks that are not all 0 take memory."""

    def __init__(self, raster: Raster, run: Run, inputs: Inputs, layers: LayerSet) -> None:
        super().__init__(run, inputs, layers)
        self._raster = raster

    @property
    def crs(self) -> pyproj.CRS | None:
        """The working CRS, or None if the points have no CRS."""
        return None if self._raster.crs is None else pyproj.CRS(self._raster.crs)

    @property
    def transform(self) -> Affine:
        """From (column, row) to the CRS, with (0, 0) at the top-left corner, as in rasterio."""
        return Affine.from_gdal(*self._raster.geotransform)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self._raster.shape

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """xmin, ymin, xmax, ymax of the outer cell edges."""
        return self._raster.bounds

    @property
    def unit(self) -> str:
        """The unit of the values, such as "1/metre"."""
        return self._raster.tags["unit"]

    def to_array(self) -> np.ndarray:
        """All cells as float32, the first row northmost. Raises LimitError if they cannot fit."""
        return self._raster.to_array()

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a GeoTIFF, and its QGIS style beside it as a .qml file.

        An existing GeoTIFF raises OutputError unless `overwrite` is set. A style that you have
        saved yourself is always kept.
        """
        from .io.writing.geotiff import raster_target, write_styled

        target = raster_target(path)
        write_all([(target, partial(write_styled, self._raster, target))], overwrite, self._inputs)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        legend: bool = True,
        figsize: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw the raster in its own CRS, and return the axes. Needs matplotlib."""
        from ._plots import maps

        ax = maps.new_axes(figsize) if ax is None else ax
        maps.draw_raster(ax, self._raster, legend)
        return ax

    def _lines(self) -> list[str]:
        quantity, (rows, columns) = self._raster.tags["quantity"].capitalize(), self.shape
        return [f"{quantity} in {self.unit}, {columns:,} by {rows:,} cells", *super()._lines()]


class Result(_Outcome):
    """The filaments, their nodes and the path density. Layers are in the CRS of the points.

    Examples
    --------
    >>> import geofilament
    >>> result = geofilament.extract("sample_layers/pentagon.fgb")
    >>> set(result.filaments.geom_type), set(result.level_set(0.9).geom_type)
    ({'LineString'}, {'Polygon'})
    >>> result.to_file("pentagon.gpkg", paths=True)
    """

    @property
    def filaments(self) -> GeoDataFrame:
        """LineStrings from node to node.

        Assign some of the rows, or edited ones, to write, plot, snap to and route on those. The
        nodes, lengths and distances follow. The summary and the rasters stay those of the run.
        """
        return self._layers.frames["filaments"]

    @filaments.setter
    def filaments(self, frame: GeoDataFrame) -> None:
        self._layers.replace("filaments", frame)

    @property
    def nodes(self) -> GeoDataFrame:
        """The filaments' ends and junctions, and the round clusters. They can be replaced too."""
        return self._layers.frames["nodes"]

    @nodes.setter
    def nodes(self, frame: GeoDataFrame) -> None:
        self._layers.replace("nodes", frame)

    @property
    def uncertainty(self) -> GeoDataFrame | None:
        """The 90 % band for each filament's position, or None without `bootstrap`."""
        return self._layers.frames.get("uncertainty")

    @property
    def planes(self) -> GeoDataFrame | None:
        """Fault planes as 3-D polygons, z in metres above sea level; None without `depth`."""
        return self._layers.frames.get("planes")

    @property
    def density(self) -> Density:
        """The path density. Raises LimitError if the points lie too far apart for one raster."""
        return Density(self._run.density, self._run, self._inputs, self._layers)

    def kernel_density(self, *, progress: Callback | None = None) -> Density:
        """The plain heat map at the same bandwidth and on the same grid, for comparison."""
        return Density(self._run.kernel_density(progress), self._run, self._inputs, self._layers)

    def paths(
        self, trim: int | None = None, *, limit: int = PATHS, progress: Callback | None = None
    ) -> GeoDataFrame:
        """The ascent paths, less their first `trim` steps (by default as in the run).

        There is one for each distinct position that moves, or for a sample of `limit` of them.
        """
        return to_frame(self._run.paths(trim, limit, progress), self._run.crs)

    def level_set(
        self, quantile: float | None = None, *, progress: Callback | None = None
    ) -> GeoDataFrame:
        """Polygons where the path density exceeds a quantile (by default as in the run)."""
        return to_frame(self._run.level_set(quantile, progress), self._run.crs)

    def snap(
        self,
        points: Any = None,
        *,
        depth: Any = None,
        crs: Any = None,
        layer: str | list[str] | None = None,
        x: str | int | None = None,
        y: str | int | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> GeoDataFrame:
        """Each row with its own columns, moved onto its line, in the CRS of the filaments.

        Rows gain `filament`, `along_m`, `offset_m` and, where known, `outlet_m` or `plane`. Those
        that belong to no line stay where they are, with nulls. `points` are by default the run's
        own, read again; the other options are those of `extract`.
        """
        given = {"depth": depth, "crs": crs, "layer": layer, "x": x, "y": y}
        given.update(encoding=encoding, decimal=decimal)
        reading = {name: value for name, value in given.items() if value is not None}
        return self._layers.snap(points, reading)

    def distances(self, a: Any = None, b: Any = None) -> DataFrame:
        """Metres along the lines from each row of `a` to each of `b`; null where there is no way.

        Both are rows from `snap`, or points to be snapped. `a` is by default the run's points, and
        `b` is `a`. Flow and one-way streets are ignored. Raises LimitError if it would not fit.
        """
        return self._layers.distances(a, b)

    def trips(self, steps: bool = False, *, progress: Callback | None = None) -> GeoDataFrame:
        """Each track's route on the lines, with `track`, `start`, `end` and `length_m`.

        With `steps`, a row for each move from one record to the next, and on rivers `upstream_m`.
        """
        return self._layers.trips(steps, progress)

    def to_osmnx(self) -> MultiDiGraph:
        """The network in OSMnx's conventions, with travel times where known. Needs networkx."""
        from ._frames.graphs import to_osmnx

        return to_osmnx(self.filaments, self.nodes)

    def to_networkx(self) -> MultiGraph:
        """The network in momepy's conventions, directed where directions are known.

        Nodes are coordinate pairs, and edges have the filaments' fields and `mm_len`, their
        length in ground metres. Needs networkx.
        """
        from ._frames.graphs import to_networkx

        return to_networkx(self.filaments, self.nodes)

    def to_file(
        self,
        path: str | os.PathLike[str],
        *,
        layer: str | None = None,
        paths: bool = False,
        level_set: bool = False,
        snapped: bool = False,
        trips: bool = False,
        steps: bool = False,
        distances: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write the layers in the format that the suffix names: all of them, or none.

        A GeoPackage takes them all and keeps its other layers; `layer="roads"` names them roads,
        roads_nodes and so on. Other formats get a file each: out.shp, out_nodes.shp. `distances`
        is the path of a CSV file for those between the run's points.
        A file or layer that exists raises OutputError unless `overwrite` is set.
        """
        wanted = {"paths": paths, "level_set": level_set, "snapped": snapped}
        wanted.update(trips=trips, steps=steps)
        extras = [kind for kind, is_wanted in wanted.items() if is_wanted]
        output = VectorOutput(path, [*self._layers.frames, *extras], layer)
        tables = [] if distances is None else [Target(output_path(distances, (".csv",)))]
        check([*output.targets(), *tables], overwrite, self._inputs)
        layers = {**self._layers.frames, **{kind: self._layers.extra(kind) for kind in extras}}
        jobs = output.jobs(layers, about(self._run.summary, __version__), self._run.summary["kind"])
        jobs += [(table, self._layers.distances_writer()) for table in tables]
        write_all(jobs, overwrite, self._inputs)
        for note in output.notes(layers):
            warnings.warn(note, GeofilamentWarning, stacklevel=2)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        points: bool = True,
        density: bool = True,
        legend: bool = True,
        figsize: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw points, path density and filaments, and return the axes. Needs matplotlib.

        The map is in the CRS of the points, so that other layers can be drawn on the same axes.
        """
        from ._plots import maps

        ax = maps.new_axes(figsize) if ax is None else ax
        maps.draw_result(ax, self._run, self._layers, points=points, density=density, legend=legend)
        return ax

    def plot_panels(
        self,
        *,
        trim: int = 3,
        quantile: float | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """The paper's four panels: points, ascent paths, trimmed paths and level set."""
        from ._plots import maps

        return maps.draw_panels(self._run, trim, quantile, figsize)

    def plot_bandwidths(
        self, ax: Axes | None = None, *, figsize: tuple[float, float] | None = None
    ) -> Axes:
        """The evidence for lines at each bandwidth that the automatic choice compared."""
        from ._plots import maps

        return maps.draw_bandwidths(ax, self._run.summary, figsize)

    def plot_sections(
        self, count: int = 3, *, figsize: tuple[float, float] | None = None
    ) -> Figure:
        """A section across each of the `count` largest planes, with its events. Needs `depth`."""
        from ._plots import faults

        return faults.draw_sections(self._run, count, figsize)

    def plot_rose(
        self, ax: Axes | None = None, *, figsize: tuple[float, float] | None = None
    ) -> Axes:
        """A rose diagram of the filaments' directions, by length. `ax` must be polar."""
        from ._plots import faults

        return faults.draw_rose(ax, self._layers, figsize)

    def _lines(self) -> list[str]:
        now = len(self.filaments)
        edited = now != self._run.summary["n_filaments"]
        return super()._lines() + [f"Edited since the run: `filaments` has {now:,} rows"] * edited
