"""The options of a run, checked against their table."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

from .errors import OptionError
from .tables.kinds import KINDS, choices, implied_kind
from .tables.options import OPTIONS, Option
from .units import LARGEST, as_float, parse_distance


class Options:
    """What the user asked for: an attribute for each row of `OPTIONS` that is not for reading.

    None means "choose for me". Bad values raise OptionError. Distances are ground metres or text
    with a unit ("2km"); with no CRS they are in the data's own units. An extent and places are in
    the input CRS; in longitude and latitude, xmin > xmax means across the antimeridian.
    """

    def __init__(self, **given: Any) -> None:
        for name, option in OPTIONS.items():
            if not option.is_for_reading:
                vars(self)[name] = check(name, given.pop(name, option.default))
        if given:
            raise TypeError(f"No such options: {', '.join(given)}")
        if self.bootstrap and self.method != "network":
            raise OptionError("`bootstrap` works only when `method` is 'network'.")
        if self.kind != "any" and self.method != "network":
            raise OptionError(
                f"Finding {self.kind} works only when `method` is 'network'. Leave `method` out."
            )

    def __getattr__(self, name: str) -> Any:
        """Tells type checkers that the attributes come from the table."""
        raise AttributeError(name)

    def replace(self, **changes: Any) -> Options:
        return Options(**{**vars(self), **changes})

    def for_columns(self, columns: Mapping[str, str | None]) -> Options:
        """With the `kind` that the options and a source's columns imply. Raises if they clash."""
        named = [name for name, field in columns.items() if field is not None]
        changed = [name for name, value in vars(self).items() if value != OPTIONS[name].default]
        for name in changed:
            # Times alone make one track.
            has = {*columns, *(["track"] if "time" in columns else [])}
            if (column := OPTIONS[name].needs) and column not in has:
                raise OptionError(f"`{name}` is given, but no `{column}`. Name that field too.")
        kind = implied_kind(self.kind, [*named, *changed])
        if kind == "any" and self.method == "network":
            firsts = [other.columns[0] for other in KINDS.values() if other.columns]
            kind = implied_kind(kind, [name for name in firsts if name in columns][:1])
        if self.outlet_at is not None and self.outlet is None and "elevation" not in columns:
            raise OptionError("`outlet_at` is given, but no `outlet`. Give that, or `elevation`.")
        if self.bootstrap and kind == "roads" and {"track", "time"} & {*named}:
            raise OptionError(
                "`bootstrap` resamples single points, so it cannot be used with tracks. Leave it "
                "out, or leave out `track` and `time`."
            )
        return self.replace(kind=kind)

    def check_map(self, given: bool) -> None:
        """Raise unless the options suit a run with `given` lines, or one without."""
        for name, value in vars(self).items():
            if OPTIONS[name].group == "given lines" and value is not None and not given:
                raise OptionError(f"`{name}` is about lines that you have. Give those as `known`.")
        if given and self.bootstrap:
            raise OptionError("`bootstrap` cannot be used with `known`, whose lines never move.")

    def check_distances(self, *, metres: bool) -> None:
        """Raise if a distance has a unit that the points lack."""
        for name in vars(self):
            if OPTIONS[name].form == "distance":
                self.distance(name, metres=metres)

    def distance(self, name: str, *, metres: bool) -> float | None:
        """One of the distance options as a number. `metres` is False for data with no CRS."""
        given = getattr(self, name)
        if given is None:
            return None
        distance = parse_distance(given, name, allow_zero=OPTIONS[name].allowed == 0)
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


def check(name: str, value: Any) -> Any:
    """An option's value in plain types, which JSON can hold. Raises if it is not allowed."""
    option = OPTIONS[name]
    return None if value is None and option.default is None else _FORMS[option.form](value, option)


def _distance(value: Any, option: Option) -> Any:
    parse_distance(value, option.name, allow_zero=option.allowed == 0)
    return value


def _between(value: Any, option: Option) -> float:
    least, most = option.allowed
    if not least < _number(value) < most:
        limits = f"above {least}" if most == math.inf else f"between {least} and {most}"
        raise OptionError(
            f"`{option.name}` must be a number {limits}, not {value!r}. {option.help}"
        )
    return float(value)


def _range(value: Any, option: Option) -> tuple[float, float]:
    try:
        least, most = (
            map(float, value.split(",")) if isinstance(value, str) else map(_number, value)
        )
    except (TypeError, ValueError):
        least = most = math.nan
    lowest, highest = option.allowed
    if not lowest <= least < most <= highest:
        raise OptionError(
            f"`{option.name}` must be two numbers from {lowest} to {highest}, the smaller first, "
            f"not {value!r}. {option.help}"
        )
    return least, most


def _choice(value: Any, option: Option) -> str:
    allowed = choices(option.name)
    if not isinstance(value, str) or value not in allowed:
        listed = " or ".join(map(repr, allowed))
        raise OptionError(f"`{option.name}` must be {listed}, not {value!r}.")
    return value


def _switch(value: Any, option: Option) -> bool:
    if str(value) not in ("True", "False") or isinstance(value, str):  # numpy's bool is no bool
        raise OptionError(f"`{option.name}` must be True or False, not {value!r}.")
    return bool(value)


def _text(value: Any, option: Option) -> str:
    if not isinstance(value, str):
        example = " such as 'EPSG:32633'" if option.form == "crs" else ""
        raise OptionError(f"`{option.name}` must be text{example}, not {value!r}.")
    return value


def _extent(extent: Any, _: Option) -> tuple[float, ...]:
    try:
        box = tuple(_number(side) for side in extent)
    except TypeError:
        box = ()
    if len(box) != 4 or not all(abs(side) < LARGEST for side in box):
        raise OptionError("`extent` must be four finite numbers: xmin, ymin, xmax, ymax.")
    if box[0] == box[2] or box[1] >= box[3]:
        raise OptionError(f"`extent` {box} has no area. The order is xmin, ymin, xmax, ymax.")
    return box


def _places(given: Any, option: Option) -> tuple[tuple[float, ...], ...]:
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
            f"`{option.name}` must be X,Y in the points' CRS, such as 512300,4420100, or several "
            f"of those, not {given!r}."
        )
    return places


def _number(value: Any) -> float:
    """NaN, which fails every comparison, for whatever is not a number."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return as_float(value) if is_number else math.nan


_FORMS: dict[str, Callable[[Any, Option], Any]] = {
    "distance": _distance,
    "number": _between,
    "whole": lambda value, option: check_whole(value, option.name, *option.allowed),
    "range": _range,
    "choice": _choice,
    "switch": _switch,
    "text": _text,
    "crs": _text,
    "extent": _extent,
    "places": _places,
}
