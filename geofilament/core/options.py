"""The options of a run, with the defaults and checks that all front ends share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .errors import OptionError
from .units import LARGEST, as_float, parse_distance

METHODS = ("network", "level-set")
KINDS = ("any", "roads", "rivers", "faults")
# A minus sign says that the values grow upwards, so that those below the ground are negative.
DEPTH_UNITS = ("auto", "km", "m", "-km", "-m", "ft", "-ft")
KERNELS = ("auto", "numba", "numpy")
DISTANCES = ("bandwidth", "path_bandwidth", "cell_size", "min_length")

# The kind of line that each of these options is for.
_KIND_OF = {
    "track": "roads",
    "time": "roads",
    "depth": "faults",
    "elevation": "rivers",
    "outlet": "rivers",
}

# Ascent paths take a few hundred steps at most, so a larger trim leaves only the modes.
MAX_TRIM = 10_000
# A 90 % band gains nothing from more resamples than this.
MAX_BOOTSTRAP = 10_000
# More than any one machine has cores; a larger number is a slip of the keyboard.
MAX_THREADS = 1024


@dataclass(frozen=True)
class Options:
    """What the user asked for. None means "choose for me". Bad values raise OptionError.

    Distances are ground metres or text with a unit ("2km"); with no CRS they are in the data's
    own units. `extent` is (xmin, ymin, xmax, ymax) in the input CRS and fixes only the raster's
    grid; in longitude and latitude, xmin > xmax means across the antimeridian. `outlet` is one
    (x, y) or "X,Y" in the input CRS, or several, and is kept as a tuple of pairs.
    """

    bandwidth: float | str | None = None
    path_bandwidth: float | str | None = None
    cell_size: float | str | None = None
    trim: int = 0
    method: str = "network"
    quantile: float = 0.9
    sensitivity: float = 1.0
    min_length: float | str | None = None
    working_crs: str | None = None
    extent: Sequence[float] | None = None
    bootstrap: int = 0
    seed: int = 0
    threads: int | None = None
    kernels: str = "auto"
    kind: str = "any"
    outlet: Any = None
    depth_unit: str = "auto"

    def __post_init__(self) -> None:
        for name in DISTANCES:
            self.distance(name, metres=True)
        _check_choice(self.method, "method", METHODS)
        _check_choice(self.kind, "kind", KINDS)
        _check_choice(self.depth_unit, "depth_unit", DEPTH_UNITS)
        _check_choice(self.kernels, "kernels", KERNELS)
        if self.working_crs is not None and not isinstance(self.working_crs, str):
            raise OptionError("`working_crs` must be text such as 'EPSG:32633'.")
        plain: dict[str, Any] = {
            "trim": check_trim(self.trim),
            "quantile": check_quantile(self.quantile),
            "sensitivity": _check_sensitivity(self.sensitivity),
            "bootstrap": check_whole(self.bootstrap, "bootstrap", 0, MAX_BOOTSTRAP),
            "seed": check_whole(self.seed, "seed", 0, 2**63 - 1),
        }
        if self.threads is not None:
            plain["threads"] = check_whole(self.threads, "threads", 1, MAX_THREADS)
        if self.extent is not None:
            plain["extent"] = _check_extent(self.extent)
        if self.outlet is not None:
            plain["outlet"] = _check_outlets(self.outlet)
        for name, value in plain.items():  # numpy scalars would not go into JSON
            object.__setattr__(self, name, value)
        if self.bootstrap and self.method != "network":
            raise OptionError("`bootstrap` works only when `method` is 'network'.")
        if self.kind != "any" and self.method != "network":
            raise OptionError(
                f"Finding {self.kind} works only when `method` is 'network'. Leave `method` out."
            )

    def for_columns(self, columns: Mapping[str, str | None]) -> Options:
        """With the `kind` that the outlets and a source's columns imply. Raises if they clash."""
        given = [name for name in _KIND_OF if columns.get(name) is not None]
        given += ["outlet"] if self.outlet is not None else []
        kind, chosen_by = self.kind, f"`kind` is {self.kind!r}"
        for name in given:
            if kind == "any":
                kind, chosen_by = _KIND_OF[name], f"`{name}` is for {_KIND_OF[name]}"
            elif kind != _KIND_OF[name]:
                raise OptionError(
                    f"`{name}` is for {_KIND_OF[name]}, but {chosen_by}. Leave one of them out."
                )
        if self.bootstrap and {"track", "time"} & {*given}:
            raise OptionError(
                "`bootstrap` resamples single points, so it cannot be used with tracks. Leave it "
                "out, or leave out `track` and `time`."
            )
        if self.depth_unit != "auto" and "depth" not in columns:
            raise OptionError("`depth_unit` is given, but no `depth`. Name the field of depths.")
        if kind == "any" and "track" in columns and self.method == "network":
            kind = "roads"
        return replace(self, kind=kind)

    def distance(self, name: str, *, metres: bool) -> float | None:
        """One of the distance options as a number. `metres` is False for data with no CRS."""
        given = getattr(self, name)
        if given is None:
            return None
        distance = parse_distance(given, name, allow_zero=name == "min_length")
        if distance.has_unit and not metres:
            raise OptionError(
                f"`{name}` is {given!r}, but the points have no CRS, so their unit is unknown. "
                "Give `crs`, or a plain number in the units of the coordinates."
            )
        return distance.value


def check_whole(value: Any, name: str, least: int, most: int) -> int:
    """`value` as an int, if it is a whole number in the range."""
    if not (math.isfinite(_number(value)) and value == int(value) and least <= value <= most):
        raise OptionError(f"`{name}` must be a whole number from {least} to {most}, not {value!r}.")
    return int(value)


def check_trim(value: Any) -> int:
    """The number of steps to drop from the start of each ascent path."""
    return check_whole(value, "trim", 0, MAX_TRIM)


def check_quantile(value: Any) -> float:
    """The quantile of the path density that bounds a level set."""
    if not 0 < _number(value) < 1:
        raise OptionError(f"`quantile` must lie between 0 and 1, such as 0.9, not {value!r}.")
    return float(value)


def _check_sensitivity(value: Any) -> float:
    if not 0 < _number(value) < math.inf:
        raise OptionError(
            "`sensitivity` must be a number above 0 (2 finds more lines, 0.5 fewer), "
            f"not {value!r}."
        )
    return float(value)


def _check_choice(value: Any, name: str, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise OptionError(f"`{name}` must be {' or '.join(map(repr, allowed))}, not {value!r}.")


def _check_extent(extent: Any) -> tuple[float, ...]:
    try:
        box = tuple(_number(side) for side in extent)
    except TypeError:
        box = ()
    if len(box) != 4 or not all(abs(side) < LARGEST for side in box):
        raise OptionError("`extent` must be four finite numbers: xmin, ymin, xmax, ymax.")
    if box[0] == box[2] or box[1] >= box[3]:
        raise OptionError(f"`extent` {box} has no area. The order is xmin, ymin, xmax, ymax.")
    return box


def _check_outlets(given: Any) -> tuple[tuple[float, ...], ...]:
    def place(one: Any) -> tuple[float, ...]:
        if isinstance(one, str):
            return tuple(map(float, one.split(",")))
        return (one.x, one.y) if hasattr(one, "x") else tuple(map(_number, one))

    try:
        single = isinstance(given, str) or not hasattr(given, "__iter__")
        several = [given] if single else list(given)
        single = any(isinstance(one, numbers.Real) for one in several)
        places = tuple(map(place, [several] if single else several))
    except (TypeError, ValueError):
        places = ()
    if not places or not all(len(p) == 2 and all(abs(v) < LARGEST for v in p) for p in places):
        raise OptionError(
            "`outlet` must be X,Y in the points' CRS, such as 512300,4420100, or several of those, "
            f"not {given!r}."
        )
    return places


def _number(value: Any) -> float:
    """NaN, which fails every comparison, for whatever is not a number."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return as_float(value) if is_number else math.nan
