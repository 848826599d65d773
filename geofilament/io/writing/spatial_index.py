"""The spatial index of a large layer of points, packed at once.

GDAL adds the points to its R-tree one by one, which takes twice as long as writing their rows.
Here they are sorted into full nodes (Sort-Tile-Recursive packing), in the format of SQLite's
R*Tree module. The result is an ordinary index, which GIS programs keep up to date.
"""

from __future__ import annotations

import math
import sqlite3
from contextlib import closing

import numpy as np

# Below this many points GDAL's own index takes under a tenth of a second.
MIN_POINTS = 30_000
# An entry of a node: a feature or a node below, and its xmin, xmax, ymin and ymax.
_ENTRY = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_ROOT = 1
# Rows in one INSERT. Old SQLite allows a statement 999 values.
_ROWS_AT_ONCE = 400


def can_pack() -> bool:
    """Some builds of SQLite have no R*Tree module, or guard its tables."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute("CREATE VIRTUAL TABLE trial USING rtree(id, low, high)")
            database.execute("INSERT INTO trial_rowid VALUES (1, 1)")
    except sqlite3.Error:
        return False
    return True


def pack(database: sqlite3.Connection, index: str, xy: np.ndarray) -> None:
    """Fill the empty R-tree `index`. `xy` is (n, 2) for the features 1 to n, NaN for no point."""
    nodes, leaves, parents = (
        '"{}_{}"'.format(index.replace('"', '""'), table) for table in ("node", "rowid", "parent")
    )
    (size,) = database.execute(f"SELECT length(data) FROM {nodes}").fetchone()
    room = (size - 4) // _ENTRY.itemsize
    layout = np.dtype([("depth", ">u2"), ("count", ">u2"), ("entries", _ENTRY, room)])
    rows = np.flatnonzero(~np.isnan(xy[:, 0] + xy[:, 1]))
    ids, boxes, depth, free = rows + 1, _boxes(xy.take(rows, axis=0)), 0, _ROOT + 1
    while len(ids):
        order, starts = _tiled(boxes, room), np.arange(0, len(ids), room)
        boxes, is_root = boxes.take(order, axis=0), len(starts) == 1
        numbers = np.arange(len(starts)) + (_ROOT if is_root else free)
        entries = np.zeros(len(starts) * room, _ENTRY)
        entries["id"][: len(ids)], entries["box"][: len(ids)] = ids[order], boxes
        level = np.zeros(len(starts), layout)
        level["depth"] = depth if is_root else 0
        level["count"] = np.diff(starts, append=len(ids))
        level["entries"] = entries.reshape(-1, room)
        database.executemany(
            f"INSERT OR REPLACE INTO {nodes} VALUES (?, ?)",
            zip(numbers.tolist(), (node.tobytes().ljust(size, b"\0") for node in level)),
        )
        owners = np.empty_like(ids)
        owners[order] = np.repeat(numbers, room)[: len(ids)]
        _insert(database, parents if depth else leaves, np.column_stack([ids, owners]))
        if is_root:
            return
        low = np.minimum.reduceat(boxes[:, 0::2], starts)
        high = np.maximum.reduceat(boxes[:, 1::2], starts)
        ids, boxes = numbers, np.stack([low, high], axis=2).reshape(-1, 4)
        depth, free = depth + 1, free + len(numbers)


def _boxes(xy: np.ndarray) -> np.ndarray:
    """(n, 4) float32, rounded outwards so that each holds its point."""
    with np.errstate(over="ignore"):
        near = xy.astype(np.float32)
        low = np.where(near > xy, np.nextafter(near, np.float32(-np.inf)), near)
        high = np.where(near < xy, np.nextafter(near, np.float32(np.inf)), near)
    return np.stack([low, high], axis=2).reshape(-1, 4)


def _tiled(boxes: np.ndarray, room: int) -> np.ndarray:
    """An order in which each run of `room` boxes lies close: in strips by x, and in those by y."""
    order = np.argsort(boxes[:, 0])
    strip = room * math.ceil(math.sqrt(len(boxes) / room))
    strips = np.split(order, range(strip, len(order), strip))
    return np.concatenate([rows[np.argsort(boxes[rows, 2])] for rows in strips])


def _insert(database: sqlite3.Connection, table: str, pairs: np.ndarray) -> None:
    for rows in np.split(pairs, range(_ROWS_AT_ONCE, len(pairs), _ROWS_AT_ONCE)):
        marks = ", ".join(["(?, ?)"] * len(rows))
        database.execute(f"INSERT INTO {table} VALUES {marks}", rows.ravel().tolist())
