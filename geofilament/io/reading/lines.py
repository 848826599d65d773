"""The lines that a user already has, from a frame or a file. A map is held in memory."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import shapely

from ...core.errors import InputError, OptionError
from ...core.maps.given import GivenLines, one_way_codes, wrong_type
from ..geodesy import crs_text
from . import names
from .decoding.geometry import single_parts
from .finding.files import PARQUET, File

_LINES = shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING


def read_lines(
    lines: Any, layer: str | None, crs: Any, oneway: str | None
) -> tuple[GivenLines, pandas.DataFrame]:
    """The lines for the core, and their own columns."""
    if isinstance(lines, (str, os.PathLike)):
        frame, name = _from_file(lines, layer)
    elif layer is not None:
        raise OptionError("`lines_layer` names a layer in a file, but the lines are in memory.")
    else:
        frame, name = _from_memory(lines), "the given layer"
    shapes, row = single_parts(frame.geometry.to_numpy())
    drawn = shapely.get_num_coordinates(shapes) > 0
    is_line = drawn & np.isin(shapely.get_type_id(shapes), _LINES)
    if drawn.any() and not is_line.any():
        raise wrong_type(name, shapes[drawn][0].geom_type)
    shapes, table = shapes[is_line], pandas.DataFrame(frame.drop(columns=frame.geometry.name))
    ways = None
    if oneway is not None:
        field = names.find(oneway, list(map(str, table.columns)), name, "oneway", "field")
        ways = one_way_codes(table.iloc[:, field], oneway)
    given = GivenLines(
        name,
        crs or (crs_text(frame.crs) if frame.crs else None),
        shapely.get_coordinates(shapes),
        np.append(0, np.cumsum(shapely.get_num_coordinates(shapes))),
        row[is_line],
        len(frame),
        ways,
        bool(shapely.has_z(shapes).any()),
    )
    return given, table.reset_index(drop=True)


def _from_memory(lines: Any) -> geopandas.GeoDataFrame:
    lines = getattr(lines, "filaments", lines)  # a Result
    if isinstance(lines, geopandas.GeoDataFrame) and lines.active_geometry_name in lines:
        return lines
    try:
        several = [lines] if isinstance(lines, shapely.Geometry) else lines
        return geopandas.GeoDataFrame(geometry=geopandas.GeoSeries(several))
    except (TypeError, ValueError):
        raise InputError(
            "The lines must be a GeoDataFrame, a GeoSeries or the path of a file, not a "
            f"{type(lines).__name__}."
        ) from None


def _from_file(path: Any, layer: str | None) -> tuple[geopandas.GeoDataFrame, str]:
    import pyarrow
    import pyogrio

    from .formats.gdal import whole_file
    from .formats.gdal.layer import gdal_warnings

    if not os.path.exists(whole := os.path.abspath(os.path.expanduser(path))):
        raise InputError(f"There is no file of lines {os.fspath(path)!r}. Check the path.")
    file = File(Path(whole))
    if file.kind == PARQUET:
        try:
            return geopandas.read_parquet(whole), file.name
        except (ValueError, OSError, pyarrow.ArrowException) as error:
            raise file.unreadable(error) from error
    found = whole_file(file).listed()
    if not found:
        raise InputError(f"{file.name} has no layer with geometries, where lines are needed.")
    chosen = [one for one in found if "Line" in one.kind or "Curve" in one.kind]
    chosen = chosen or [one for one in found if "Unknown" in one.kind] or found[:1]
    if layer is not None:
        titles = [str(one.name) for one in found]
        chosen = [found[names.find(layer, titles, file.name, "lines_layer", "layer")]]
    elif len(chosen := [one for one in chosen if one.name == "filaments"] or chosen) > 1:
        raise InputError(
            f"{file.name} has several layers of lines: "
            f"{names.listed([one.name for one in chosen], 30)}. Choose one with `lines_layer`."
        )
    with gdal_warnings():
        frame = chosen[0].call(pyogrio.read_dataframe)
    if frame.crs is not None and frame.crs.name.startswith("Undefined"):  # a GeoPackage's "none"
        frame = frame.set_crs(None, allow_override=True)
    return frame, file.name if len(found) == 1 else f"{file.name} (layer {chosen[0].name})"
