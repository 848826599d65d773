"""The unit that a file states for its depths or elevations: in a cell, a column or the heading.

Each function gives the metres in that unit, or NaN where none is stated.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..units import METRES_PER_UNIT

# A unit, and perhaps what it is measured from: "m asl", "ftAMSL", "km bsl".
_NAMES = "|".join(sorted(METRES_PER_UNIT, key=len, reverse=True))
_UNIT = rf"({_NAMES})\.?[ _]?(?:[ab]\.?m?\.?[sg]\.?[ls]\.?|msl|a?od|ahd)?"
_CELL = re.compile(rf"(.*\d\.?)\s*{_UNIT}")
_UNIT_WORDS = r"(units?|uom|unitofmeasure|unitcode|einheit|unidad|unite|unité)"
_QUANTITY = r"(?:depth|dep|elevation|elev|altitude|alt|height|tiefe|z)(?:in)?"


def split_units(cells: Iterable[str | None]) -> tuple[list[str | None], np.ndarray]:
    """Cells such as "8 km" without their units, and the unit of each. Others stay as they are."""
    numbers, metres = [], []
    for cell in cells:
        found = _CELL.fullmatch(cell.strip().lower()) if cell else None
        numbers.append(found[1] if found else cell)
        metres.append(METRES_PER_UNIT[found[2]] if found else math.nan)
    return numbers, np.array(metres, dtype=np.float64)


def named_unit(cell: object) -> float:
    """For a cell of a column of units, such as "km" or "Feet"."""
    found = re.fullmatch(_UNIT, str(cell).strip(" ()[]").lower())
    return METRES_PER_UNIT[found[1]] if found else math.nan


def heading_unit(heading: str) -> float:
    """For a heading such as "Depth (ft)", "depth_km", "Depth/km" or "elevM"."""
    words = re.findall(r"[a-z]+", heading.lower())
    glued = re.fullmatch(_QUANTITY + _UNIT, "".join(words))
    # The first word names the quantity, even if it is "m" or "mi".
    units = {named_unit(word) for word in ([glued[1]] if glued else words[1:])}
    units = {unit for unit in units if not math.isnan(unit)}
    return units.pop() if len(units) == 1 else math.nan


def unit_column(headings: Sequence[str], heading: str) -> int | None:
    """The column that gives the unit of the column `heading`: "depth_unit", or "units" after it."""
    keys = [re.sub(r"[\W_]", "", each.lower()) for each in headings]
    at = list(headings).index(heading)
    stem = re.escape(re.sub(r"(value|measure|measurevalue)$", "", keys[at]))
    for index, key in enumerate(keys):
        if re.fullmatch(rf"{stem}(measure)?{_UNIT_WORDS}|{_UNIT_WORDS}(of)?{stem}", key):
            return index
    # A bare "unit" elsewhere in the table belongs to some other quantity.
    return at + 1 if any(re.fullmatch(_UNIT_WORDS, key) for key in keys[at + 1 : at + 2]) else None


def commonest_unit(stated: np.ndarray) -> float:
    """Of the units (n,) that rows state. Rows that state none are taken to have it too."""
    units, counts = np.unique(stated[~np.isnan(stated)], return_counts=True)
    return float(units[counts.argmax()]) if len(units) else math.nan
