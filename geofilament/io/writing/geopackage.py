"""The SQLite side of a GeoPackage: what it holds, its QGIS styles, and adding layers to it.

GDAL writes the layers to a new file. From there they go into an existing GeoPackage in one
transaction, which GDAL's Python wrappers cannot span over several layers. pyogrio also loses a
layer whose replacement fails, and replaces a whole file that another program has locked. Replacing
the file with an extended copy would cost its whole size, and corrupt it if it is open elsewhere.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import spatial_index

# Starts the description of each layer, and names each style, that geofilament writes.
SIGNATURE = "geofilament"

# Seconds to wait for another program's lock: enough for a map to finish drawing.
LOCK_WAIT = 5.0

# The table in which QGIS looks for a layer's default style.
_STYLES = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""

# Tables with rows about a layer: those that GDAL fills, and those that other programs may.
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
_OPTIONAL_REGISTERS = ("gpkg_data_columns", "gpkg_metadata_reference")


class Table(NamedTuple):
    """A name that is in use in a GeoPackage."""

    name: str
    is_layer: bool
    is_ours: bool


def is_database(path: Path) -> bool:
    """Whether an existing file is an SQLite database with something in it."""
    try:
        with closing(_connect(path)) as database:
            return database.execute("SELECT 1 FROM sqlite_master").fetchone() is not None
    except sqlite3.DatabaseError as error:
        if "not a database" in str(error):
            return False
        raise


def tables(path: Path) -> list[Table]:
    """Every name in use. Takes the write lock for a moment, to find out early if it is free."""
    with _transaction(path) as database:
        if not _has(database, "gpkg_contents"):
            raise sqlite3.DatabaseError("it is a database but not a GeoPackage. Give another name")
        rows = database.execute(
            "SELECT name, type = 'table' AND data_type = 'features', description "
            "FROM sqlite_master LEFT JOIN gpkg_contents ON lower(table_name) = lower(name)"
        )
        return [
            Table(name, bool(is_layer), str(description).startswith(SIGNATURE))
            for name, is_layer, description in rows
        ]


def add_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Store QML text as the default style of each named layer."""
    with _transaction(path) as database:
        for layer, style in styles.items():
            _set_style(database, layer, style)


def add_index(path: Path, layer: str, xy: np.ndarray, model: Path) -> None:
    """Index a layer of points that has no index. `model` holds its empty twin, which has one."""
    with _transaction(path) as database, closing(_connect(model)) as twin:
        if not _has(database, "gpkg_extensions"):
            _copy_schema(twin, database, "gpkg_extensions", "table")
        query = "SELECT * FROM gpkg_extensions WHERE extension_name = ?"
        (extension,) = _rows(twin, query, "gpkg_rtree_index")
        _insert(database, "gpkg_extensions", extension)
        index = f"rtree_{layer}_{extension['column_name']}"
        _copy_schema(twin, database, index, "table")
        spatial_index.pack(database, index, xy)
        query = "SELECT sql FROM sqlite_master WHERE type = 'trigger' AND name LIKE 'rtree%'"
        for (trigger,) in twin.execute(query):
            database.execute(trigger)


def merge(staged: Path, path: Path, layers: Sequence[str]) -> None:
    """Copy layers and their styles from `staged`, in place of any with the same names."""
    with _transaction(path) as database, closing(_connect(staged)) as new:
        for register in _REGISTERS:
            if not _has(database, register):
                _copy_schema(new, database, register, "table")
        for layer in layers:
            _drop_layer(database, layer)
            _copy_layer(new, database, layer)
        for layer, style in new.execute("SELECT f_table_name, styleQML FROM layer_styles"):
            _set_style(database, layer, style)


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=LOCK_WAIT, isolation_level=None)


@contextmanager
def _transaction(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(_connect(path)) as database:  # closing without a commit takes everything back
        # The file then stays untouched until the commit, so a kill leaves nothing to repair.
        database.execute("PRAGMA cache_spill = OFF")
        database.execute("BEGIN IMMEDIATE")
        yield database
        database.execute("COMMIT")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _has(database: sqlite3.Connection, table: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = lower(?)"
    return database.execute(query, [table]).fetchone() is not None


def _geometry(database: sqlite3.Connection, layer: str) -> tuple[str, int] | None:
    query = "SELECT column_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
    return database.execute(query + " COLLATE NOCASE", [layer]).fetchone()


def _drop_layer(database: sqlite3.Connection, layer: str) -> None:
    if geometry := _geometry(database, layer):
        database.execute(f"DROP TABLE IF EXISTS {_quoted(layer)}")
        database.execute(f"DROP TABLE IF EXISTS {_quoted(f'rtree_{layer}_{geometry[0]}')}")
    for register in (*_OPTIONAL_REGISTERS, *reversed(_REGISTERS)):
        if _has(database, register):
            database.execute(f"DELETE FROM {register} WHERE table_name = ? COLLATE NOCASE", [layer])


def _copy_layer(new: sqlite3.Connection, database: sqlite3.Connection, layer: str) -> None:
    query = "SELECT column_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
    column, staged_srs = new.execute(query, [layer]).fetchone()
    srs = _copy_srs(new, database, staged_srs)
    for register in _REGISTERS:
        for row in _rows(new, f"SELECT * FROM {register} WHERE table_name = ?", layer):
            _insert(database, register, {**row, "srs_id": srs} if "srs_id" in row else row)
    _copy_schema(new, database, layer, "table")
    _copy_rows(new, database, layer)
    if srs != staged_srs:
        database.create_function("with_srs", 2, _with_srs)
        table, shape = _quoted(layer), _quoted(column)
        database.execute(f"UPDATE {table} SET {shape} = with_srs({shape}, ?)", [srs])
    index = f"rtree_{layer}_{column}"
    _copy_schema(new, database, index, "table")
    _copy_rows(new, database, index)
    # Last, because the triggers that keep the index call functions that only GIS programs have.
    _copy_schema(new, database, layer, "trigger")


def _copy_srs(new: sqlite3.Connection, database: sqlite3.Connection, staged_id: int) -> int:
    """The CRS's number in `database`, where its staged number may stand for another one."""
    table = "gpkg_spatial_ref_sys"
    (srs,) = _rows(new, f"SELECT * FROM {table} WHERE srs_id = ?", staged_id)
    known = list(_rows(database, f"SELECT * FROM {table}"))
    for row in known:
        if _identity(row) == _identity(srs):
            return row["srs_id"]
    columns = {info[1] for info in database.execute(f"PRAGMA table_info({table})")}
    wkt2 = "definition_12_063"  # the column for a CRS that the older WKT cannot express
    if wkt2 in srs and wkt2 not in columns:
        database.execute(f"ALTER TABLE {table} ADD {wkt2} TEXT NOT NULL DEFAULT 'undefined'")
        query = "SELECT * FROM gpkg_extensions WHERE column_name = ?"
        for row in _rows(new, query, wkt2):
            _insert(database, "gpkg_extensions", row)
        columns.add(wkt2)
    numbers = {row["srs_id"] for row in known}
    if staged_id in numbers:
        srs["srs_id"] = max(numbers) + 1
        if srs["organization"].upper() == "NONE":
            srs["organization_coordsys_id"] = srs["srs_id"]
    srs.setdefault(wkt2, "undefined")
    _insert(database, table, {name: value for name, value in srs.items() if name in columns})
    return srs["srs_id"]


def _identity(srs: dict) -> tuple[object, ...]:
    if srs["organization"].upper() != "NONE":
        return srs["organization"].upper(), srs["organization_coordsys_id"]
    if srs["definition"] != "undefined":
        return (srs["definition"],)
    return srs.get("definition_12_063", "undefined"), min(srs["srs_id"], 1)


def _with_srs(blob: bytes | None, srs: int) -> bytes | None:
    """Each geometry repeats its CRS's number in its header, in the byte order of flag bit 0."""
    return blob and blob[:4] + struct.pack("<i" if blob[3] & 1 else ">i", srs) + blob[8:]


def _copy_schema(new: sqlite3.Connection, old: sqlite3.Connection, table: str, kind: str) -> None:
    query = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type = ?"
    for (statement,) in new.execute(query, [table, kind]):
        old.execute(statement)


def _copy_rows(new: sqlite3.Connection, old: sqlite3.Connection, table: str) -> None:
    rows = new.execute(f"SELECT * FROM {_quoted(table)}")
    marks = ", ".join("?" * len(rows.description))
    old.executemany(f"INSERT INTO {_quoted(table)} VALUES ({marks})", rows)


def _rows(database: sqlite3.Connection, query: str, *values: object) -> Iterator[dict]:
    cursor = database.execute(query, values)
    names = [column[0] for column in cursor.description]
    return (dict(zip(names, row)) for row in cursor)


def _insert(database: sqlite3.Connection, table: str, row: Mapping[str, object]) -> None:
    names, marks = ", ".join(map(_quoted, row)), ", ".join("?" * len(row))
    database.execute(f"INSERT INTO {_quoted(table)} ({names}) VALUES ({marks})", [*row.values()])


def _set_style(database: sqlite3.Connection, layer: str, style: str) -> None:
    """Replace geofilament's style for the layer. A default that the user saved stays so."""
    if not _has(database, "layer_styles"):
        database.execute(_STYLES)
        entry = {"table_name": "layer_styles", "data_type": "attributes", "srs_id": 0}
        _insert(database, "gpkg_contents", {**entry, "identifier": "layer_styles"})
    mine = "FROM layer_styles WHERE f_table_name = ?"
    database.execute(f"DELETE {mine} AND styleName = ?", [layer, SIGNATURE])
    has_default = database.execute(f"SELECT 1 {mine} AND useAsDefault", [layer]).fetchone()
    geometry = _geometry(database, layer)
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": geometry and geometry[0],
        "styleName": SIGNATURE,
        "styleQML": style,
        "useAsDefault": not has_default,
    }
    _insert(database, "layer_styles", row)
