"""Distances as users type them, and as messages show them."""

from __future__ import annotations

import math
import numbers
import re
from typing import NamedTuple

from .errors import OptionError

_SPELLINGS = {
    0.001: "mm millimetre millimetres millimeter millimeters",
    0.01: "cm centimetre centimetres centimeter centimeters",
    1.0: "m metre metres meter meters",
    1000.0: "km kilometre kilometres kilometer kilometers",
    0.3048: "ft foot feet",
    1200 / 3937: "usft us-ft ftus",
    0.9144: "yd yard yards",
    1609.344: "mi mile miles",
    1852.0: "nmi",
}
METRES_PER_UNIT = {name: size for size, names in _SPELLINGS.items() for name in names.split()}

# Outside this range the fourth power of a distance, which variances reach, leaves float64.
SMALLEST, LARGEST = 1e-30, 1e30

_DISTANCE = re.compile(
    r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?)\s*(.*)", re.DOTALL
)


class Distance(NamedTuple):
    """A length in metres if it came with a unit, else a bare number."""

    value: float
    has_unit: bool


def parse_distance(given: object, option: str, *, allow_zero: bool = False) -> Distance:
    """Read a number, or text such as "2km" or "500 ft", as the value of `option`."""
    shown = repr(given) if isinstance(given, str) else " ".join(str(given).split())
    if isinstance(given, str):
        distance = _parse_text(given, option)
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        distance = Distance(as_float(given), False)
    else:
        raise OptionError(f"`{option}` must be a distance such as 25 or '2km', not {shown}.")
    if distance.value == 0 and allow_zero:
        return distance
    if not 0 < distance.value < math.inf:
        least = "zero or more" if allow_zero else "greater than zero"
        raise OptionError(
            f"`{option}` must be a finite distance {least}, such as 25 or '2km', not {shown}. "
            "Leave it out to get the default."
        )
    if not SMALLEST <= distance.value <= LARGEST:
        raise OptionError(f"`{option}` must lie between {SMALLEST:g} and {LARGEST:g}, not {shown}.")
    return distance


def as_float(number: numbers.Real) -> float:
    """`float(number)`, or infinity for a whole number too large for a float."""
    try:
        return float(number)
    except OverflowError:
        return math.inf


def _parse_text(text: str, option: str) -> Distance:
    found = _DISTANCE.fullmatch(text.strip().lower())
    if found is None:
        raise OptionError(
            f"`{option}` must be a distance such as 25 or '2km', not {text!r}. "
            f"Leave it out to {'get the default' if option == 'min_length' else 'have it chosen'}."
        )
    number, unit = float(found[1]), found[2]
    if not unit:
        return Distance(number, False)
    if unit in METRES_PER_UNIT:
        return Distance(number * METRES_PER_UNIT[unit], True)
    if unit.startswith(","):  # "1,500" is 1.5 in Germany and 1500 in Britain
        advice = "use a decimal point and no thousands separator"
    elif unit.startswith(("deg", "°")):
        advice = "degrees are not a ground distance (one degree of latitude is about 111km)"
    else:
        advice = "the units are mm, cm, m, km, ft, usft, yd, mi and nmi"
    raise OptionError(f"`{option}` cannot be read from {text!r}: {advice}.")


def format_distance(value: float, metres: bool) -> str:
    """Word a length to three digits, in a form that `parse_distance` reads back."""
    value = float(f"{value:.3g}")
    if not metres:
        return f"{value:g}"
    return f"{value / 1000:g} km" if value >= 1000 else f"{value:g} m"


def round_up(value: float) -> float:
    """The next number of two significant digits, for advice that must err on the large side."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


def round_down(value: float) -> float:
    """The previous number of two significant digits, for advice that must err on the small side."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / step) * step:.2g}")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
