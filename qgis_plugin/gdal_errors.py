"""GDAL's failures as OutputError, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
def quiet() -> Iterator[None]:
    """For a block that only tries whether something opens."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()
