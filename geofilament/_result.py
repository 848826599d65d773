"""What `extract` and `path_density` return."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from copy import deepcopy
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
from affine import Affine

from . import __version__
from .core.errors import GeofilamentWarning
from .core.output.schema import Layer
from .core.output.summary import describe
from .core.progress import Callback
from .core.result import PATHS, Run
from .core.structures.raster import Raster
from .io.writing.staging import write_all
from .io.writing.targets import Inputs
from .io.writing.vectors import Features, VectorOutput, to_frame

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Outcome:
    """What a result and a raster both tell of their run."""

    def __init__(self, run: Run, inputs: Inputs) -> None:
        self._run, self._inputs = run, inputs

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

    def __repr__(self) -> str:
        return "\n  ".join([f"geofilament.{type(self).__name__}", *self._lines()])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(line)}</li>" for line in self._lines())
        return f"<div><strong>geofilament.{type(self).__name__}</strong><ul>{items}</ul></div>"

    def _lines(self) -> list[str]:
        return describe(self._run.summary) + [f"Warning: {text}" for text in self._run.warnings]


class Density(_Outcome):
    """A north-up raster in the working CRS. Only the blocks that are not all 0 take memory."""

    def __init__(self, raster: Raster, run: Run, inputs: Inputs) -> None:
        super().__init__(run, inputs)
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
        """Write a GeoTIFF. An existing file raises OutputError unless `overwrite` is set."""
        from .io.writing.geotiff import raster_target, write_geotiff

        job = raster_target(path), partial(write_geotiff, self._raster)
        write_all([job], overwrite, self._inputs)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        legend: bool = True,
        figsize: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw the raster in its own CRS, and return the axes. Needs matplotlib."""
        from . import _plot

        ax = _plot.new_axes(figsize) if ax is None else ax
        _plot.draw_raster(ax, self._raster, legend)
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

    def __init__(self, run: Run, inputs: Inputs) -> None:
        super().__init__(run, inputs)
        self._layers = features_of(run, [run.filaments, run.nodes, run.uncertainty])

    @property
    def filaments(self) -> GeoDataFrame:
        """LineStrings from node to node."""
        return self._layers["filaments"].frame

    @property
    def nodes(self) -> GeoDataFrame:
        """The filaments' ends and junctions, and the round clusters."""
        return self._layers["nodes"].frame

    @property
    def uncertainty(self) -> GeoDataFrame | None:
        """The 90 % band for each filament's position, or None without `bootstrap`."""
        return self._layers["uncertainty"].frame if "uncertainty" in self._layers else None

    @property
    def density(self) -> Density:
        """The path density. Raises LimitError if the points lie too far apart for one raster."""
        return Density(self._run.density, self._run, self._inputs)

    def kernel_density(self, *, progress: Callback | None = None) -> Density:
        """The plain heat map at the same bandwidth and on the same grid, for comparison."""
        return Density(self._run.kernel_density(progress), self._run, self._inputs)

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

    def to_file(
        self,
        path: str | os.PathLike[str],
        *,
        layer: str | None = None,
        paths: bool = False,
        level_set: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write the layers in the format that the suffix names: all of them, or none.

        A GeoPackage takes them all and keeps its other layers; `layer="roads"` names them roads,
        roads_nodes and so on. Other formats get a file each: out.shp, out_nodes.shp.
        A file or layer that exists raises OutputError unless `overwrite` is set.
        """
        run = self._run
        extras = [run.paths() if paths else None, run.level_set() if level_set else None]
        layers = {**self._layers, **features_of(run, extras)}
        output = VectorOutput(path, list(layers), layer)
        write_all(output.jobs(layers, about(run)), overwrite, self._inputs)
        for note in output.notes(run.crs):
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
        from . import _plot

        ax = _plot.new_axes(figsize) if ax is None else ax
        _plot.draw_result(ax, self._run, points=points, density=density, legend=legend)
        return ax

    def plot_panels(
        self,
        *,
        trim: int = 3,
        quantile: float | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """The paper's four panels: points, ascent paths, trimmed paths and level set."""
        from . import _plot

        return _plot.draw_panels(self._run, trim, quantile, figsize)

    def plot_bandwidths(
        self, ax: Axes | None = None, *, figsize: tuple[float, float] | None = None
    ) -> Axes:
        """The evidence for lines at each bandwidth that the automatic choice compared."""
        from . import _plot

        return _plot.draw_bandwidths(ax, self._run.summary, figsize)


def features_of(run: Run, layers: Iterable[Layer | None]) -> dict[str, Features]:
    """Those of a run's layers that are there, by kind and ready to write."""
    return {layer.name: Features.of(layer, run.crs) for layer in layers if layer is not None}


def about(run: Run) -> str:
    """The version and the settings, for a layer's description."""
    return f"{__version__}. " + ". ".join(describe(run.summary)) + "."
