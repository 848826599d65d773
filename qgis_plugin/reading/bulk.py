"""A GeoPackage's points, thousands to a query instead of one feature at a time.

It goes through GDAL, because Python's sqlite3 may be a second copy of SQLite, and closing that
would drop the locks that QGIS holds on the file.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from .. import gdal_files
from ..progress import ProgressBar
from .origin import Origin

# Rows to a query: a few megabytes, and a few hundredths of a second between looks at Cancel.
_ROWS = 32_768
# The last key comes back as text, because GDAL may take a computed integer for 32 bits.
_QUERY = """
SELECT count(*), quote(max(k)), group_concat(hex(g), ''){gathered}
FROM (SELECT {key} AS k, {shape} AS g{fields} FROM {table} {after} ORDER BY 1 LIMIT {rows})
""".strip()
# A geometry is 8 bytes, an envelope whose size follows from these flags, and WKB.
_ENVELOPE_BYTES = {0b000: 0, 0b001: 32, 0b010: 48, 0b011: 48, 0b100: 64}
# Little-endian WKB points: plain, Z, M and ZM.
_POINT_HEADERS = {struct.pack("<BI", 1, kind) for kind in (1, 1001, 2001, 3001)}


def read_table(
    origin: Origin, fields: Sequence[str], count: int, progress: ProgressBar
) -> tuple[np.ndarray, np.ndarray] | None:
    """The `count` points that QGIS sees, (n, 2), and some numeric fields, (len(fields), n).

    None if anything but plain points and numbers is in the way.
    """
    if origin.stored_fields is None or not set(fields) <= set(origin.stored_fields):
        return None
    dataset = gdal_files.try_open(origin.path, gdal.OF_VECTOR)
    layer = None if dataset is None else dataset.GetLayerByName(origin.table)
    if layer is None or not layer.GetFIDColumn() or count <= 0:
        return None
    names = {
        "table": _name(origin.table),
        "key": _name(layer.GetFIDColumn()),
        "shape": _name(layer.GetGeometryColumn()),
        "fields": "".join(f", {_name(field)} AS v{i}" for i, field in enumerate(fields)),
        "gathered": "".join(f", group_concat(quote(v{i}))" for i in range(len(fields))),
    }
    xy, columns = np.empty((count, 2)), np.empty((len(fields), count))
    done, after = 0, ""
    while True:
        sql = _QUERY.format(**names, after=after, rows=_ROWS)
        answer = gdal_files.query(dataset, sql)
        if not answer or not answer[0][0]:
            return (xy, columns) if answer and done == count else None
        size, last, shapes, *values = answer[0]
        try:
            xy[done : done + size] = _points(bytes.fromhex(shapes), size)
            for column, text in zip(columns, values):
                column[done : done + size] = _numbers(text)
            done, after = done + size, f"WHERE {names['key']} > {int(last)}"
        except (ValueError, IndexError, KeyError):
            return None
        progress(done / count)


def _name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _points(data: bytes, count: int) -> np.ndarray:
    """Raises unless every geometry is a point, laid out like the first."""
    blobs = np.frombuffer(data, np.uint8).reshape(count, -1)
    start = 8 + _ENVELOPE_BYTES[data[3] >> 1] + 5
    alike = np.r_[0:8, start - 5 : start]
    if data[start - 5 : start] not in _POINT_HEADERS or (blobs[:, alike] != blobs[0, alike]).any():
        raise ValueError("not plain points")
    return blobs[:, start : start + 16].copy().view("<f8")


def _numbers(text: str) -> list[float]:
    return [float(value) for value in text.replace("NULL", "nan").split(",")]
