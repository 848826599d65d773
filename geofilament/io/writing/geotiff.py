"""A sparse raster as a GeoTIFF with overviews, at a cost that follows its filled blocks.

GDAL builds overviews by visiting every tile, filled or not, which takes minutes for two towns far
apart. So each level is computed here from the filled tiles of the one before, and appended.
"""

from __future__ import annotations

import os
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import rasterio
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ...core.structures.overviews import coarser, halved
from ...core.structures.raster import BLOCK, GEOTIFF_OPTIONS, Block, Raster
from .targets import Target, output_path, real

SUFFIXES = (".tif", ".tiff")

# Megabytes of tiles that GDAL may hold back. Each is written once, so more would only sit there.
_CACHE = 32

# TIFF tag numbers, the type code of a 32-bit integer, and the kind of image that is an overview.
_NEW_SUBFILE_TYPE, _PLANAR_CONFIGURATION, _LONG, _REDUCED_IMAGE = 254, 284, 4, 1

Corner = tuple[int, int]


def raster_target(path: str | os.PathLike[str]) -> Target:
    """A GeoTIFF, and the files in which GIS programs keep its statistics and overviews."""
    found = output_path(path, SUFFIXES)
    caches = tuple(Path(f"{real(found)}{end}") for end in (".aux.xml", ".ovr", ".msk"))
    return Target(found, caches=caches)


def write_geotiff(raster: Raster, path: Path, tick: Callable[[], None] = lambda: None) -> None:
    """Write a new file. `tick` is called for each block."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE << 20), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)  # as overviews are
            with _create(path, raster.shape, raster.crs, raster.geotransform) as image:
                image.update_tags(**raster.tags)
                image.units = (raster.tags["unit"],)
                filled = _fill(image, raster.blocks(), tick)
            factors = raster.overview_factors()
            for level, factor in enumerate(factors):
                shape = (-(-raster.shape[0] // factor), -(-raster.shape[1] // factor))
                with _open(path, level) as finer, _create(path, shape) as image:
                    filled = _fill(image, halved(_read(finer, filled)), tick)
            with _open(path, len(factors)) as coarsest:
                list(_read(coarsest, filled))
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(f"the disk may be full, or else see what GDAL says: {error}") from error
    _mark_overviews(path)


def _create(
    path: Path, shape: tuple[int, int], crs: str | None = None, grid: Iterable[float] = ()
) -> rasterio.io.DatasetWriter:
    """The file's first image, or a further one at its end."""
    return rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=shape[0],
        width=shape[1],
        count=1,
        dtype="float32",
        crs=crs,
        transform=Affine.from_gdal(*grid) if grid else None,
        APPEND_SUBDATASET="YES" if path.exists() else "NO",
        NUM_THREADS="ALL_CPUS",
        **GEOTIFF_OPTIONS,
    )


def _open(path: Path, level: int) -> rasterio.io.DatasetReader:
    return rasterio.open(f"GTIFF_DIR:{level + 1}:{path}")


def _fill(
    image: rasterio.io.DatasetWriter, blocks: Iterable[Block], tick: Callable[[], None]
) -> list[Corner]:
    filled = []
    for row, column, values in blocks:
        tick()
        values = values[: image.height - row, : image.width - column]
        if values.any():
            image.write(values, 1, window=Window(column, row, *values.shape[::-1]))
            filled.append((row, column))
    return filled


def _read(image: rasterio.io.DatasetReader, filled: list[Corner]) -> Iterator[Block]:
    """The filled blocks, those of one coarser block together.

    This also proves that they were written: GDAL only logs a failure while it closes a file.
    """
    for row, column in sorted(filled, key=coarser):
        height, width = min(BLOCK, image.height - row), min(BLOCK, image.width - column)
        values = image.read(1, window=Window(column, row, width, height))
        if not values.any():
            raise OSError("part of it did not reach the disk, which may be full")
        yield row, column, values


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
