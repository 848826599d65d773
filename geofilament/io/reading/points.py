"""The one way in: anything that holds points, as a PointSource."""

from __future__ import annotations

from collections.abc import Mapping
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


def open_points(points: Any, *, whole: bool = False, **reading: Any) -> PointSource:
    """Open points for reading in batches. Of a file, only the beginning is read here.

    `points` and the options in `reading` are those of `extract`. If `whole`, each batch carries
    its rows' columns. Null geometries and missing weights come as NaN, for the core to count.
    """
    request, given = make_request(reading, whole)
    if not is_paths(points):
        return join([open_memory(points, given, request)], request)
    for role in given:
        raise OptionError(f"For a file, `{role}` must be the name of one of its fields.")
    return open_files(points, request)


def make_request(reading: Mapping[str, Any], whole: bool = False) -> tuple[Request, dict[str, Any]]:
    """The options of `open_points`, and apart from them those that came as one value a row."""
    options = {option: value for option, value in reading.items() if value is not None}
    if "crs" in options:
        try:
            options["crs"] = crs_text(options["crs"])
        except InputError as error:
            raise OptionError(f"`crs`: {error}") from None
    for option in ("date", "time_format"):
        if option in options and "time" not in options:
            raise OptionError(f"`{option}` needs `time`. Dates alone can be given as `time`.")
    given = {}
    for option in filter(options.__contains__, (*ROLES, "x", "y")):
        if option in ROLES and not isinstance(options[option], (str, Integral)):
            given[option] = options.pop(option)
        else:
            options[option] = _text(options[option], option)
    if layers := layer_names(options.pop("layer", None)):
        options |= {"layer": layers[0], "layers": layers}
    return Request(whole=whole, **options), given


def layer_names(layer: Any) -> tuple[str, ...]:
    """The option `layer`, which is None, one name or several."""
    several = layer if isinstance(layer, (list, tuple)) else [layer]
    return tuple(_text(one, "layer") for one in several if one is not None)


def _text(value: Any, option: str) -> str:
    if isinstance(value, bool) or not isinstance(value, (str, Integral)):
        raise OptionError(f"`{option}` must be a name, not a {type(value).__name__}.")
    return str(value)
