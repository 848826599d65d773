"""Files through GDAL, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal

from .core.errors import OutputError
from .resources import tr


@contextmanager
def writing(target: Path | str) -> Iterator[None]:
    """Guard a block that writes `target`. Close files inside it: a full disk may show only then."""
    failures: list[str] = []

    def note(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(note)  # for this thread alone
    try:
        yield
    except (OSError, RuntimeError) as error:
        failures.append(getattr(error, "strerror", None) or str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OutputError(
            tr(
                "Could not write {0} ({1}). Check that the disk has room, and that no other "
                "program has the file open."
            ).format(target, " ".join(failures[0].split()))
        )


@contextmanager
def trying() -> Iterator[None]:
    """For a block that may fail, and then has nothing to tell the user."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with suppress(RuntimeError):
            yield
    finally:
        gdal.PopErrorHandler()


@contextmanager
def closing_on_failure() -> Iterator[None]:
    """Close the files that the functions called in a failed block had open.

    Tracebacks would hold them until the garbage collector runs, and GDAL would then report its
    trouble with them into whatever is being written at that time.
    """
    try:
        yield
    except BaseException as failure:
        error: BaseException | None = failure
        with trying():
            while error is not None:
                traceback.clear_frames(error.__traceback__)
                error = error.__context__
        raise


def try_open(path: Path, flags: int) -> gdal.Dataset | None:
    with trying():
        return gdal.OpenEx(str(path), flags)
    return None


def query(dataset: gdal.Dataset, sql: str) -> list[list[Any]]:
    """The rows of the answer; none if the query fails."""
    with trying():
        rows = dataset.ExecuteSQL(sql)
        if rows is not None:
            try:
                return [[row.GetField(i) for i in range(row.GetFieldCount())] for row in rows]
            finally:
                dataset.ReleaseResultSet(rows)
    return []


def layers_in(path: Path) -> list[str] | None:
    """The vector layers and tables of a file, or None if GDAL cannot open it."""
    dataset = try_open(path, gdal.OF_VECTOR | gdal.OF_RASTER)
    if dataset is None:
        return None
    return [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]


def rasters_in(path: Path) -> list[str]:
    """The rasters of a GeoPackage."""
    dataset = try_open(path, gdal.OF_RASTER) if path.suffix.lower() == ".gpkg" else None
    if dataset is None:
        return []
    sql = "SELECT table_name FROM gpkg_contents WHERE data_type NOT IN ('features', 'attributes')"
    return [name for (name,) in query(dataset, sql)]
