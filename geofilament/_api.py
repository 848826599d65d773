"""The two functions that run the method."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from . import _dask
from ._result import Density, Result
from .core import pipeline
from .core.errors import GeofilamentWarning, InputError, OptionError
from .core.options import Options
from .core.progress import Callback
from .core.result import Run
from .core.tables.options import OPTIONS
from .io import PyprojGeodesy, input_files, open_points
from .io.geodesy import crs_text
from .io.reading.files import input_folders, is_paths
from .io.reading.points import layer_names
from .io.writing.targets import Inputs


def extract(
    points: Any,
    *,
    kind: str = "any",
    track: Any = None,
    time: Any = None,
    date: Any = None,
    time_format: str | None = None,
    min_tracks: int = 0,
    overpasses: bool = True,
    outlet: Any = None,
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
    kind
        The shapes to expect: "any", "roads", "rivers" or "faults". Each of the options that
        follow implies its kind.
    track, time
        Roads: the field that tells trips or vehicles apart, and the field of dates or numbers
        that orders their fixes. Without `time`, the rows are taken in their order.
    date, time_format
        The field of days, if `time` holds only the clock; and how the two are written, as for
        strptime ("%s" for seconds). Common spellings need neither.
    min_tracks, overpasses
        Roads: drop the lines that fewer tracks drove; and False if no road crosses over another.
    outlet
        Rivers: (x, y) of the mouth in the points' CRS, or a list of those for several basins; or
        a GeoDataFrame of points, in any CRS.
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
    given = dict(locals())
    run, inputs = _run_and_warn(given, lines=True)
    return Result(run, inputs, anchored(points), reading_options(given))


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
    run, inputs = _run_and_warn(locals(), lines=False)
    return Density(run.density, run, inputs)


def find_inputs(given: Mapping[str, Any]) -> Inputs:
    """The files that no output may replace."""
    files = input_files(given["points"])
    # The .prj of points.csv would go to a points.shp. Beside one that exists, it is that one's.
    lone = [file for file in files if not file.with_suffix(".shp").exists()]
    kept = (*files, *(file.with_suffix(".prj") for file in lone))
    paths = anchored(given["points"]) if files else []
    patterns = tuple(Path(path) for path in paths if not os.path.exists(path))
    layers = layer_names(given.get("layer"))
    return Inputs(kept, layers, tuple(input_folders(given["points"])), patterns)


def anchored(points: Any) -> Any:
    """Paths as a list of absolute ones, which outlast a change of folder. Other points as given."""
    if not is_paths(points):
        return points
    paths = points if isinstance(points, (list, tuple)) else [points]
    return [os.path.join(os.getcwd(), os.path.expanduser(path)) for path in paths]


def reading_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the arguments that say how to read the points."""
    names = [name for name, option in OPTIONS.items() if option.is_for_reading]
    return {name: given[name] for name in names if given.get(name) is not None}


def compute(given: Mapping[str, Any], lines: bool) -> Run:
    """Run on the arguments of `extract`, by name. Those that are left out take their defaults."""
    chosen = {name: given[name] for name in vars(Options()) if name in given}
    if chosen.get("working_crs") is not None:
        try:
            chosen["working_crs"] = crs_text(chosen["working_crs"])
        except InputError as error:
            raise OptionError(f"`working_crs`: {error}") from None
    outlets: Any = chosen.get("outlet")
    if is_layer := hasattr(outlets, "to_crs"):
        chosen["outlet"] = list(outlets.geometry)
    options = Options(**chosen)
    points, scheduler, progress = given["points"], given.get("scheduler"), given.get("progress")
    if progress is not None and not callable(progress):
        raise OptionError(f"`progress` must be a function of (fraction, stage), not {progress!r}.")

    spread = _dask.is_dask(points)
    source = (_dask.dask_source if spread else open_points)(points, **reading_options(given))
    if is_layer and outlets.crs and source.crs:
        options = options.replace(outlet=list(outlets.geometry.to_crs(source.crs)))
    with _dask.dask_engine(scheduler) if spread or scheduler else nullcontext() as engine:
        return pipeline.run(
            source, PyprojGeodesy(), options, lines=lines, progress=progress, engine=engine
        )


def _run_and_warn(given: Mapping[str, Any], lines: bool) -> tuple[Run, Inputs]:
    inputs = find_inputs(given)
    run = compute(given, lines)
    for message in run.warnings:
        warnings.warn(message, GeofilamentWarning, stacklevel=3)
    return run, inputs
