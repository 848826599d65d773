"""The one way in: anything that holds points, as a PointSource."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from ...core.errors import InputError, OptionError
from ...core.points.source import PointSource
from ..geodesy import crs_text
from .finding.search import is_paths
from .folders import open_files
from .joining import join
from .memory import open_memory
from .request import ROLES, Request


def open_points(
    points: Any,
    *,
    crs: Any = None,
    weight: Any = None,
    layer: str | Sequence[str] | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    track: Any = None,
    time: Any = None,
    date: Any = None,
    time_format: str | None = None,
    depth: Any = None,
    elevation: Any = None,
) -> PointSource:
    """Open points for reading in batches. Of a file, only the beginning is read here.

    Parameters
    ----------
    points
        A GeoDataFrame, GeoSeries, DataFrame or (n, 2) array; or the path of a file or folder, a
        pattern, or a list of these.
    crs
        The CRS that the coordinates are in. It never reprojects them.
    weight, track, time, date, depth, elevation
        The name of a column or, for points in memory, one value a row. For the last two, "z" is
        the geometry's own unless a column has that name.
    layer
        The layer or sheet, if several hold points, or a list of those.
    time_format
        How the times are written, as for strptime.
    x, y
        A table's coordinate columns, by name or by number from 1. `x` alone names a column of
        geometries.
    encoding, decimal
        The text encoding and the decimal mark, where a file does not show them.

    Null geometries and missing weights come as NaN, for the core to skip and count.
    """
    return open_source(points, locals())


def open_source(points: Any, reading: Mapping[str, Any], whole: bool = False) -> PointSource:
    """The same, with the options by name. If `whole`, each batch carries its rows' columns."""
    request, given = make_request(reading, whole)
    if not is_paths(points):
        return join([open_memory(points, given, request)], request)
    for role in given:
        raise OptionError(f"For a file, `{role}` must be the name of one of its fields.")
    return open_files(points, request)


def make_request(reading: Mapping[str, Any], whole: bool = False) -> tuple[Request, dict[str, Any]]:
    """The options of `open_points`, and apart from them those that came as one value a row."""
    try:
        crs = None if reading.get("crs") is None else crs_text(reading["crs"])
    except InputError as error:
        raise OptionError(f"`crs`: {error}") from None
    fields = {role: reading[role] for role in ROLES if reading.get(role) is not None}
    given = {role: one for role, one in fields.items() if not isinstance(one, (str, Integral))}
    if "time" not in fields:
        for option in (name for name in ("date", "time_format") if reading.get(name) is not None):
            raise OptionError(f"`{option}` needs `time`. Dates alone can be given as `time`.")
    named = [option for option in (*ROLES, "x", "y") if option not in given]
    options: dict[str, Any] = {option: _text(reading.get(option), option) for option in named}
    options |= {option: reading.get(option) for option in ("encoding", "decimal", "time_format")}
    layers = layer_names(reading.get("layer"))
    options |= {"layer": layers[0], "layers": layers} if layers else {}
    return Request(crs=crs, whole=whole, **options), given


def layer_names(layer: Any) -> tuple[str, ...]:
    """The option `layer`, which is None, one name or several."""
    several = layer if isinstance(layer, (list, tuple)) else [layer]
    return tuple(str(_text(one, "layer")) for one in several if one is not None)


def _text(value: Any, option: str) -> str | None:
    if value is None or (isinstance(value, (str, Integral)) and not isinstance(value, bool)):
        return None if value is None else str(value)
    raise OptionError(f"`{option}` must be a name, not a {type(value).__name__}.")
