"""The public functions: their signatures and help, and the call that repeats a run."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyproj import CRS

from ._frames.layers import LayerSet
from ._result import Density, Result
from ._running import compute, find_inputs
from .core.errors import GeofilamentWarning
from .core.progress import Callback
from .core.result import Run
from .io.writing.targets import Inputs

# Items of a list that are written out in the call that repeats a run.
_LONGEST_LIST = 50


def extract(
    points: Any,
    *,
    known: Any = None,
    lines_layer: str | None = None,
    lines_crs: Any = None,
    join_within: float | str | None = None,
    max_offset: float | str | None = None,
    oneway: str | None = None,
    kind: str = "any",
    track: Any = None,
    time: Any = None,
    date: Any = None,
    time_format: str | None = None,
    min_tracks: int = 0,
    overpasses: bool = True,
    outlet: Any = None,
    outlet_at: float | str | None = None,
    elevation: Any = None,
    depth: Any = None,
    depth_unit: str = "auto",
    dip: tuple[float, float] | None = None,
    bandwidth: float | str | None = None,
    sensitivity: float = 1.0,
    min_length: float | str | None = None,
    weight: Any = None,
    path_bandwidth: float | str | None = None,
    cell_size: float | str | None = None,
    trim: int = 0,
    method: str = "network",
    quantile: float = 0.9,
    bootstrap: int = 0,
    seed: int = 0,
    crs: Any = None,
    working_crs: Any = None,
    extent: Sequence[float] | None = None,
    layer: str | Sequence[str] | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    threads: int | None = None,
    kernels: str = "auto",
    scheduler: Any = None,
    progress: Callback | None = None,
) -> Result:
    """Find the lines that points lie along, and their path density.

    Distances are ground metres, or text with a unit such as "2km" or "500ft". If the points have
    no CRS, they are plain numbers in the units of the coordinates.

    Parameters
    ----------
    points
        A GeoDataFrame, GeoSeries, DataFrame, Dask frame or (n, 2) array; or the path of a file
        or folder, a pattern, or a list of paths. Null and empty geometries are skipped.
    known
        Lines that you have, as for `measure`. They stay unmoved, and what the points add is joined
        to them. The field `status` is "new", "confirmed" or "unseen".
    lines_layer, lines_crs, join_within, max_offset, oneway
        With `known`: as for `measure`.
    kind
        The shapes to expect: "any", "roads", "rivers" or "faults". Each of the options that
        follow implies its kind.
    track, time
        The field that tells trips, vehicles or animals apart, and the field of dates or numbers
        that orders their records. Without `time`, the rows are taken in their order. They shape
        roads, and on rivers serve only `Result.trips`.
    date, time_format
        The field of days, if `time` holds only the clock; and how the two are written, as for
        strptime ("%s" for seconds). Common spellings need neither.
    min_tracks, overpasses
        Roads: drop the lines that fewer tracks drove; and False if no road crosses over another.
    outlet
        Rivers: (x, y) of the mouth in the points' CRS, or a list of those for several basins; or
        a GeoDataFrame of points, in any CRS.
    outlet_at
        Rivers: the outlet's own distance from the sea or another mark, added to every `outlet_m`.
    elevation
        Rivers: the field of heights, or "z" for the geometry's own. The outlets follow from it.
    depth
        Faults: the field of depths, or "z" for the geometry's own. It gives `Result.planes`.
    depth_unit
        "km", "m" or "ft", with a minus sign for heights. "auto" tells from the file and the values.
    dip
        The least and most dip of the planes, in degrees: (0, 30) for a gentle thrust.
    bandwidth
        How far to smooth: about 1.5 times the scatter across a line. Automatic by default.
    sensitivity
        2 finds more lines, some of them false; 0.5 finds fewer.
    min_length
        Drop dead ends, and whole networks, shorter than this.
    weight
        The name of a field or, for points in memory, one number a row. None may be negative.
    path_bandwidth
        How widely each ascent path is drawn. By default a third of the bandwidth.
    cell_size
        The side of a raster cell. By default the path bandwidth.
    trim
        Steps to drop from the start of each ascent path, which thins out the background.
    method
        "network", or "level-set" for the paper's level set thinned to lines.
    quantile
        The quantile of the path density that bounds the level set.
    bootstrap, seed
        Resample the points this many times, to give each line `stability` and `error_m` and to
        make `Result.uncertainty`. The same seed gives the same answer.
    crs
        The CRS that the coordinates are in, if they have none or a wrong one. It never reprojects.
    working_crs
        The projected CRS to compute in, and of the raster. By default one that fits the points.
    extent
        (xmin, ymin, xmax, ymax) of the raster in the points' CRS, so that runs can share a grid.
    layer
        The layer or sheet to read, if several hold points, or a list of those.
    x, y
        A table's coordinate columns, by name or by number from 1, if their names are unusual.
    encoding, decimal
        A text file's encoding and decimal mark, if it does not show them.
    threads
        How many cores to use. By default all.
    kernels
        "numba", "numpy", or "auto", which spares small jobs the time that numba takes to load.
    scheduler
        The address of a Dask scheduler, or a Client. A Dask frame goes to the active Client.
    progress
        Called as progress(fraction, stage) several times a second. Return False to cancel.

    Returns
    -------
    Result
        If no line is found its layers are empty, and a warning says what to try.

    Raises
    ------
    InputError, OptionError, LimitError, Cancelled
        All are kinds of GeofilamentError.

    Examples
    --------
    >>> import geofilament
    >>> result = geofilament.extract("sample_layers/faults.csv", bandwidth="0.7km")
    >>> result.bandwidth
    700.0
    >>> result.filaments.crs.to_epsg()
    4326
    """
    return Result(*_run_and_warn(dict(locals()), "extract"))


def measure(
    points: Any,
    lines: Any,
    *,
    lines_layer: str | None = None,
    lines_crs: Any = None,
    join_within: float | str | None = None,
    max_offset: float | str | None = None,
    oneway: str | None = None,
    kind: str = "any",
    track: Any = None,
    time: Any = None,
    date: Any = None,
    time_format: str | None = None,
    outlet: Any = None,
    outlet_at: float | str | None = None,
    elevation: Any = None,
    bandwidth: float | str | None = None,
    weight: Any = None,
    path_bandwidth: float | str | None = None,
    cell_size: float | str | None = None,
    trim: int = 0,
    crs: Any = None,
    working_crs: Any = None,
    extent: Sequence[float] | None = None,
    layer: str | Sequence[str] | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    threads: int | None = None,
    kernels: str = "auto",
    scheduler: Any = None,
    progress: Callback | None = None,
) -> Result:
    """Measure points on lines that you have. Nothing is searched for.

    The lines keep their columns and their shapes, but are cut at junctions, and turned round where
    water or one-way traffic runs against them. The other options are those of `extract`.

    Parameters
    ----------
    lines
        A GeoDataFrame, a GeoSeries or the path of a file, in any CRS. It is never written to.
    lines_layer, lines_crs
        The layer, if that file has several; and the lines' CRS, if it is missing or wrong.
    join_within
        An end this near to another line is joined to it. By default 1 m.
    max_offset
        How far a point may lie from its line. By default five times the points' scatter.
    oneway
        The lines' field of one-way streets: 1 or yes as drawn, -1 against that.

    Examples
    --------
    >>> import geofilament
    >>> lines = "sample_layers/true_lines/river.gpkg"
    >>> result = geofilament.measure("sample_layers/river.geojson", lines, outlet=(26, 66.8))
    >>> int(result.filaments["stream_order"].max())
    3
    """
    return Result(*_run_and_warn(dict(locals()), "measure"))


def path_density(
    points: Any,
    *,
    bandwidth: float | str | None = None,
    weight: Any = None,
    path_bandwidth: float | str | None = None,
    cell_size: float | str | None = None,
    trim: int = 0,
    crs: Any = None,
    working_crs: Any = None,
    extent: Sequence[float] | None = None,
    layer: str | Sequence[str] | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    threads: int | None = None,
    kernels: str = "auto",
    scheduler: Any = None,
    progress: Callback | None = None,
) -> Density:
    """The path density alone, without the search for lines. The options are those of `extract`.

    Examples
    --------
    >>> import geofilament
    >>> density = geofilament.path_density("sample_layers/roads.gpkg", bandwidth=12)
    >>> density.transform.a, density.unit
    (4.0, '1/metre')
    """
    run, inputs, layers = _run_and_warn(locals(), "density")
    return Density(run.density, run, inputs, layers)


def _run_and_warn(given: Mapping[str, Any], command: str) -> tuple[Run, Inputs, LayerSet]:
    inputs = find_inputs(given)
    run, made_from = compute(given, command)
    for message in run.warnings:
        warnings.warn(message, GeofilamentWarning, stacklevel=3)
    return run, inputs, LayerSet(run, made_from._replace(command=_as_call(given, command)))


def _as_call(given: Mapping[str, Any], command: str) -> str:
    """The call that repeats a run. What was given in memory stands under its argument's name."""
    function: Any = {"extract": extract, "measure": measure, "density": path_density}[command]

    def spelled(name: str) -> str:
        try:
            return repr(_plain(given[name]))
        except TypeError:
            return name

    defaults = {
        **function.__kwdefaults__,
        "progress": given["progress"],
        "scheduler": given["scheduler"],
    }
    changed = [k for k, v in defaults.items() if given[k] is not v and spelled(k) != repr(v)]
    arguments = [*map(spelled, ("points", "lines")[: 1 + (command == "measure")])]
    arguments += [f"{name}={spelled(name)}" for name in changed]
    return f"geofilament.{function.__name__}({', '.join(arguments)})"


def _plain(value: Any) -> Any:
    """As numbers, text and short lists of those. Raises TypeError for anything else."""
    if isinstance(value, (list, tuple, np.ndarray)) and len(value) <= _LONGEST_LIST:
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, CRS):
        return value.to_string()
    return value if isinstance(value, (int, float, type(None))) else os.fspath(value)
