"""How a column writes its numbers: their decimal mark, and their unit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ....core.points.lengths import heading_unit, split_units
from ..decoding.layout import LENGTHS, Column
from ..decoding.notation import Notation, decimal_of, is_unclear
from .sample import Sample


def numeric(
    sample: Sample, role: str, index: int, used: Sequence[int], angles: bool = False
) -> Column:
    """A column of numbers, which it may hold as text. `used` are all such columns."""
    heading, declared = sample.headings[index], sample.table.geometry
    cells = bare(declared.sample(index) if declared else sample.cells(index), role)
    decimal = sample.request.decimal or decimal_of(cells)
    if decimal is None and not angles:
        decimal = _borrowed(sample, used)
        sample.notes += _doubts(heading, cells, decimal, sample.table.delimiter)
    notation = Notation(role if role in ("x", "y") else "weight", decimal, angles)
    return Column(role, index, heading, notation, unit=heading_unit(sample.with_unit(index)))


def bare(cells: Iterable[Any], role: str) -> list[Any]:
    """Without the unit, where a depth or an elevation is written as "8 km"."""
    texts = role in LENGTHS
    return [split_units([v])[0][0] if texts and isinstance(v, str) else v for v in cells]


def _borrowed(sample: Sample, used: Sequence[int]) -> str | None:
    """The mark for a column that does not show its own: that of the `used` ones, or of all."""
    delimiter = sample.table.delimiter
    cells = [value for index in used for value in sample.cells(index)]
    if (shown := decimal_of(cells)) or delimiter == ",":
        return shown
    marks = {decimal_of(sample.cells(index, 50)) for index in range(len(sample.headings))} - {None}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons just where the comma is taken as the decimal mark.
    return "," if delimiter == ";" and any(is_unclear(value, ",") for value in cells) else None


def _doubts(
    heading: str, values: list[Any], decimal: str | None, delimiter: str | None
) -> list[str]:
    """Say how a value such as 1.234 was read, wherever there is room for doubt."""
    for mark in ".,":
        doubtful = decimal != mark if decimal else delimiter == ";"
        example = next((value for value in values if is_unclear(value, mark)), None)
        if doubtful and example is not None:
            value = Notation("weight", decimal or mark).parse(example)
            return [
                f"{example.strip()!r} in the column {heading!r} was read as {value:g}. "
                f"If that is wrong, give the decimal mark with `decimal`."
            ]
    return []
