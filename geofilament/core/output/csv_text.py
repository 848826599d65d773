"""CSV for spreadsheets: text that stays text, and the table of distances."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def as_text(value: Any) -> Any:
    """Text that could run as a formula gets an apostrophe before it. Other values stay."""
    runs = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA)
    return f"'{value}" if runs else value


def write_table(path: Path, heading: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """None and NaN are left empty. The mark at its start makes Excel read the file as UTF-8."""

    def cell(value: Any) -> Any:
        return None if isinstance(value, float) and math.isnan(value) else as_text(value)

    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(cell, heading))
        writer.writerows(map(cell, row) for row in rows)


def write_distances(distances: np.ndarray, labels: Sequence[Any], path: Path) -> None:
    """A row and a column for each of the points, to the centimetre."""
    rows = ([label, *row.round(2).tolist()] for label, row in zip(labels, distances))
    write_table(path, ["row", *labels], rows)
