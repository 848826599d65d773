"""A sparse raster as a GeoTIFF with overviews, at a cost that follows its filled blocks.

GDAL builds overviews by visiting every tile, filled or not, which takes minutes for two towns far
apart. So each level is computed here from the filled tiles of the one before, and appended.
"""

from __future__ import annotations

import os
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ...core.output.places import style_file
from ...core.output.styles.layers import raster_style
from ...core.structures.overviews import BlockReader, BlockWriter, Shape, write_levels
from ...core.structures.raster import GEOTIFF_OPTIONS, Raster
from . import stored_crs
from .targets import Target, output_path

SUFFIXES = (".tif", ".tiff")

# Megabytes of tiles that GDAL may hold back. Each is written once, so more would only sit there.
_CACHE = 32

# TIFF tag numbers, the type code of a 32-bit integer, and the kind of image that is an overview.
_NEW_SUBFILE_TYPE, _PLANAR_CONFIGURATION, _LONG, _REDUCED_IMAGE = 254, 284, 4, 1


def raster_target(path: str | os.PathLike[str]) -> Target:
    return Target(output_path(path, SUFFIXES))


def write_styled(
    raster: Raster, target: Target, path: Path, tick: Callable[[], None] = lambda: None
) -> None:
    """The draft of `target` at `path`, with a QGIS style unless the user has saved their own."""
    write_geotiff(raster, path, tick)
    if style_file(target.path):
        path.with_suffix(".qml").write_text(raster_style(raster), encoding="utf-8")


def write_geotiff(raster: Raster, path: Path, tick: Callable[[], None] = lambda: None) -> None:
    """Write a new file. `tick` is called for each block."""

    def write(wording: stored_crs.Wording) -> None:
        crs = raster.crs and wording(raster.crs)
        write_levels(raster, partial(_writing, raster, crs, path, tick), partial(_reading, path))
        with rasterio.open(path) as image:
            stored = image.crs.to_wkt(version="WKT2_2019") if image.crs else None
        stored_crs.check(raster.crs, stored, raster.bounds)

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE << 20), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)  # as overviews are
            stored_crs.write_keeping_crs(write, path)
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(f"the disk may be full, or else see what GDAL says: {error}") from error
    _mark_overviews(path)


@contextmanager
def _writing(
    raster: Raster, crs: str | None, path: Path, tick: Callable[[], None], level: int, shape: Shape
) -> Iterator[BlockWriter]:
    """The file's first image, or a further one at its end."""
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=shape[0],
        width=shape[1],
        count=1,
        dtype="float32",
        crs=None if level else crs,
        transform=None if level else Affine.from_gdal(*raster.geotransform),
        APPEND_SUBDATASET="YES" if level else "NO",
        NUM_THREADS="ALL_CPUS",
        **GEOTIFF_OPTIONS,
    ) as image:
        if not level:
            image.update_tags(**raster.tags)
            image.units, image.descriptions = (raster.tags["unit"],), (raster.tags["quantity"],)

        def write(row: int, column: int, values: np.ndarray) -> None:
            tick()
            image.write(values, 1, window=Window(column, row, *values.shape[::-1]))

        yield write


@contextmanager
def _reading(path: Path, level: int) -> Iterator[BlockReader]:
    with rasterio.open(f"GTIFF_DIR:{level + 1}:{path}") as image:
        yield lambda row, column, height, width: image.read(
            1, window=Window(column, row, width, height)
        )


def _mark_overviews(path: Path) -> None:
    """Flag every image but the first as an overview, which rasterio has no option for.

    The flag takes the place of the planar configuration, which means nothing for one band, so
    that nothing in the file moves.
    """
    with path.open("rb+") as file:
        order = "<" if file.read(2) == b"II" else ">"

        def number(code: str) -> int:
            return struct.unpack(order + code, file.read(struct.calcsize(order + code)))[0]

        big = number("H") == 43
        offset, count, entry = ("Q", "Q", "HHQI4x") if big else ("I", "H", "HHII")
        flag = struct.pack(order + entry, _NEW_SUBFILE_TYPE, _LONG, 1, _REDUCED_IMAGE)
        planar = struct.pack(order + "H", _PLANAR_CONFIGURATION)
        file.seek(8 if big else 4)
        first = place = number(offset)
        while place:
            file.seek(place)
            size, start = number(count), file.tell()
            entries = [file.read(len(flag)) for _ in range(size)]
            if place != first:
                entries.pop([entry[:2] for entry in entries].index(planar))
                file.seek(start)
                file.write(flag + b"".join(entries))  # tags are kept in rising order
            place = number(offset)
