"""The decimal mark of each column of numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..decoding.notation import Notation, decimal_of, is_unclear
from .sample import Sample


def borrowed(sample: Sample, used: Sequence[int], delimiter: str | None) -> str | None:
    """The mark for a column that does not show its own: that of the `used` ones, or of all."""
    cells = [value for index in used for value in sample.cells(index)]
    if (shown := decimal_of(cells)) or delimiter == ",":
        return shown
    marks = {decimal_of(sample.cells(index, 50)) for index in range(len(sample.headings))} - {None}
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons just where the comma is taken as the decimal mark.
    return "," if delimiter == ";" and any(is_unclear(value, ",") for value in cells) else None


def doubts(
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
