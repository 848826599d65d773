"""Columns that hold the N, S, E or W of coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from .. import names
from ..decoding.notation import hemisphere_letter
from .sample import Sample

_HEADING = re.compile(
    r"hemi|hem$|quadrant|^(ew|we|ns|sn|eastwest|northsouth)(ind|$)|^(gps|dir|ns|ew)?(lat|lon|lng)"
)


def find(sample: Sample, place: Sequence[int], angles: bool) -> dict[str, int]:
    """The column for "x" and for "y": one named so, or a pair that stands as the coordinates do."""
    headings, notes = sample.headings, sample.notes
    sides: dict[str, dict[int, set[str]]] = {"x": {}, "y": {}}
    for index in sorted(set(range(len(headings))) - set(place)):
        cells = [value for value in sample.cells(index) if isinstance(value, str) and value.strip()]
        for role, columns in sides.items():
            letters = {value: hemisphere_letter(value, role) for value in set(cells)}
            if sum(bool(letters[value]) for value in cells) > len(cells) / 2:
                columns[index] = set(letters.values()) - {""}
    named = {i for role in sides for i in sides[role] if _HEADING.search(names.key(headings[i]))}
    found = {role: i for role in sides for i in sides[role] if i in named and angles}
    for x, y in product(*sides.values()):
        beside = x - place[0] == y - place[1] and (angles or abs(x - place[0]) == 1)
        if beside or (angles and x != y and len(sides["x"]) == len(sides["y"]) == 1):
            found = {"x": x, "y": y} | found

    for role, axis in zip(sides, place):
        unsigned = angles and not any(value < 0 for value in sample.numbers(axis, role))
        for index, seen in sides[role].items():
            column, use = repr(headings[index]), f"taken as the hemisphere of {headings[axis]!r}"
            if index == found.get(role) and index not in named and len(seen) > 1:
                notes.append(f"The column {column} was {use}. If it is something else, remove it.")
            elif role not in found and unsigned and seen <= {"W", "S"}:
                notes.append(f"The column {column} was not {use}. If it is, name it 'hemisphere'.")
    return found
