"""Columns that hold the N, S, E or W of coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

from . import names
from .notation import is_missing, rough_value

_LETTERS = {
    "x": re.compile(r"[ns]?([ew])|(e)ast|(w)est|(o)", re.IGNORECASE),
    "y": re.compile(r"([ns])[ew]?|(n)orth|(s)outh", re.IGNORECASE),
}
_HEADING = re.compile(
    r"hemi|hem$|quadrant|^(ew|we|ns|sn|eastwest|northsouth)(ind|$)|^(gps|dir|ns|ew)?(lat|lon|lng)"
)


def find(
    headings: Sequence[str],
    rows: Sequence[Sequence[Any]],
    place: Sequence[int],
    angles: bool,
    notes: list[str],
) -> dict[str, int]:
    """The column for "x" and for "y": one named so, or a pair that stands as the coordinates do."""
    sides: dict[str, dict[int, set[str]]] = {"x": {}, "y": {}}
    for index in sorted(set(range(len(headings))) - set(place)):
        cells = [row[index] for row in rows if index < len(row) and isinstance(row[index], str)]
        cells = [value for value in cells if value.strip()]
        for role, columns in sides.items():
            letters = {value: _letter(value, role) for value in set(cells)}
            if sum(bool(letters[value]) for value in cells) > len(cells) / 2:
                columns[index] = set(letters.values()) - {""}
    named = {i for role in sides for i in sides[role] if _HEADING.search(names.key(headings[i]))}
    found = {role: i for role in sides for i in sides[role] if i in named and angles}
    for x, y in product(*sides.values()):
        beside = x - place[0] == y - place[1] and (angles or abs(x - place[0]) == 1)
        if beside or (angles and x != y and len(sides["x"]) == len(sides["y"]) == 1):
            found = {"x": x, "y": y} | found

    for role, axis in zip(sides, place):
        values = (rough_value(row[axis], role) for row in rows if axis < len(row))
        unsigned = angles and not any(value is not None and value < 0 for value in values)
        for index, seen in sides[role].items():
            column, use = repr(headings[index]), f"taken as the hemisphere of {headings[axis]!r}"
            if index == found.get(role) and index not in named and len(seen) > 1:
                notes.append(f"The column {column} was {use}. If it is something else, remove it.")
            elif role not in found and unsigned and seen <= {"W", "S"}:
                notes.append(f"The column {column} was not {use}. If it is, name it 'hemisphere'.")
    return found


def joined(value: Any, hemisphere: Any, role: str) -> Any:
    """A coordinate with its letter. Without one, it is known only if it has a sign."""
    if is_missing(value):
        return value
    if text := str(hemisphere or "").strip():
        return f"{value} {_letter(text, role) or text}"
    return value if str(value).lstrip().startswith(("-", "+")) else None


def _letter(text: str, role: str) -> str:
    found = _LETTERS[role].fullmatch(text.strip())
    return found[found.lastindex or 0].upper() if found else ""
