"""From arguments by name to a run. The library's functions and the command both start here."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from . import _dask
from ._frames.layers import Given
from .core import pipeline
from .core.along.trips import check_tracks
from .core.errors import InputError, OptionError
from .core.options import Options
from .core.result import Run
from .core.tables.options import OPTIONS
from .io import PyprojGeodesy, input_files, open_points
from .io.geodesy import crs_text
from .io.reading.finding.search import input_folders, is_paths
from .io.reading.lines import read_lines
from .io.reading.points import layer_names
from .io.writing.targets import Inputs


def find_inputs(given: Mapping[str, Any]) -> Inputs:
    """The files that no output may replace."""
    files = input_files(given["points"])
    # The .prj of points.csv would go to a points.shp. Beside one that exists, it is that one's.
    lone = [file for file in files if not file.with_suffix(".shp").exists()]
    kept = (*files, *(file.with_suffix(".prj") for file in lone))
    paths = anchored(given["points"]) if files else []
    patterns = tuple(Path(path) for path in paths if not os.path.exists(path))
    layers = layer_names(given.get("layer"))
    maps = [
        Path(path).absolute()
        for name in ("lines", "known")
        if is_paths(given.get(name))
        for path in anchored(given[name])
    ]
    return Inputs(kept, layers, tuple(input_folders(given["points"])), patterns, tuple(maps))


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


def compute(given: Mapping[str, Any], command: str) -> tuple[Run, Given]:
    """Run a command on its arguments, by name. Those that are left out take their defaults."""
    chosen = {name: given[name] for name in vars(Options()) if name in given}
    for name in (name for name in ("working_crs", "lines_crs") if chosen.get(name) is not None):
        try:
            chosen[name] = crs_text(chosen[name])
        except InputError as error:
            raise OptionError(f"`{name}`: {error}") from None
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
    if given.get("trips") or given.get("steps"):
        check_tracks(source)
    lines, columns = given.get("lines" if command == "measure" else "known"), None
    if lines is not None or command == "measure":
        lines, columns = read_lines(lines, options.lines_layer, options.lines_crs, options.oneway)
    with _dask.dask_engine(scheduler) if spread or scheduler else nullcontext() as engine:
        run = pipeline.run(
            source,
            PyprojGeodesy(),
            options,
            lines=command != "density",
            given=lines,
            search=command != "measure",
            progress=progress,
            engine=engine,
        )
    return run, Given(anchored(points), reading_options(given), columns)
