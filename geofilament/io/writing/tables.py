"""A layer as CSV, for a spreadsheet."""

from __future__ import annotations

from pathlib import Path

import pandas
import shapely
from geopandas import GeoDataFrame

from ...core.output.csv_text import write_table
from ...core.tables.fields import LAYERS
from . import fields

CSV = "CSV"
# Their routes would overflow a spreadsheet's cell, which holds 32,767 characters.
_WITHOUT_SHAPES = ("trips", "steps")


def write_csv(kind: str, frame: GeoDataFrame, ours: tuple[str, ...], path: Path) -> None:
    """Points get the columns x and y, and other shapes WKT. A CSV file states no CRS."""
    columns, shapes = fields.attributes(frame), frame.geometry.to_numpy()
    if LAYERS[kind][0] == "Point":
        prefix = "snapped_" if kind == "snapped" else ""
        columns += [(f"{prefix}x", shapely.get_x(shapes)), (f"{prefix}y", shapely.get_y(shapes))]
    elif kind not in _WITHOUT_SHAPES:
        columns.append(("WKT", shapely.to_wkt(shapes, rounding_precision=-1)))
    cells = [pandas.Series(values).astype(object) for _, values in columns]
    names = fields.stored_names([name for name, _ in columns], CSV, ours)
    write_table(path, names, zip(*(column.where(column.notna(), None) for column in cells)))
