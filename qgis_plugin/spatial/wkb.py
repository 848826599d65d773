"""Well-known binary, the one way to pass whole arrays of coordinates to and from QGIS."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from ..core.output.schema import Layer

_HEADER = struct.Struct("<BII")  # little-endian mark, geometry type, count
_POINT, _LINE, _POLYGON, _WITH_Z = 1, 2, 3, 1000


def line(xy: np.ndarray) -> bytes:
    return _HEADER.pack(1, _LINE, len(xy)) + _doubles(xy)


def line_vertices(data: bytes, dimensions: int = 2) -> np.ndarray:
    order = "<" if data[0] else ">"
    return (
        np.frombuffer(data, f"{order}f8", offset=_HEADER.size).reshape(-1, dimensions).astype(float)
    )


def geometries(layer: Layer) -> Iterator[bytes]:
    """One geometry for each feature of a layer."""
    if not layer.offsets:
        yield from (struct.pack("<BI", 1, _POINT) + _doubles(xy) for xy in layer.coords)
        return
    runs = [layer.coords[start:stop] for start, stop in _pairs(layer.offsets[0])]
    if len(layer.offsets) == 1:
        yield from map(line, runs)
        return
    kind = _POLYGON + _WITH_Z * (layer.coords.shape[1] == 3)
    for start, stop in _pairs(layer.offsets[1]):
        rings = (struct.pack("<I", len(ring)) + _doubles(ring) for ring in runs[start:stop])
        yield _HEADER.pack(1, kind, stop - start) + b"".join(rings)


def _pairs(offsets: np.ndarray) -> Iterator[tuple[int, int]]:
    return zip(offsets[:-1].tolist(), offsets[1:].tolist())


def _doubles(xy: np.ndarray) -> bytes:
    return np.asarray(xy, dtype="<f8").tobytes()
