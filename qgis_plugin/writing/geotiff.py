"""The core's raster as a GeoTIFF, by QGIS's own GDAL.

Cells travel as bytes, because `gdal_array` stops working when another plugin brings its own numpy.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core.structures import overviews
from ..core.structures.raster import BLOCK, GEOTIFF_OPTIONS, Block, Raster
from ..progress import ProgressBar
from ..spatial import geodesy

# GDAL would keep every block, and compress them all at the end, deaf to Cancel.
_HELD_BLOCKS = 16

Corner = tuple[int, int]


def write(raster: Raster, path: Path, progress: ProgressBar) -> None:
    """Write a new file. Call it inside `gdal_files.writing`."""
    rows, columns = raster.shape
    options = [f"{key}={value}" for key, value in GEOTIFF_OPTIONS.items()]
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), columns, rows, 1, gdal.GDT_Float32, options)
    if dataset is None:
        raise OSError(gdal.GetLastErrorMsg())
    try:
        dataset.SetGeoTransform(raster.geotransform)
        if raster.crs is not None:
            dataset.SetProjection(geodesy.to_wkt(geodesy.to_qgis(raster.crs)))
        dataset.SetMetadata(raster.tags)
        dataset.GetRasterBand(1).SetUnitType(raster.tags["unit"])
        dataset.GetRasterBand(1).SetDescription(raster.tags["quantity"])
        factors = raster.overview_factors()
        dataset.BuildOverviews("NONE", factors)
        filled = _fill(dataset, -1, raster.blocks(), progress.part(0, 0.7))
        for level, part in enumerate(progress.part(0.7, 1).split(len(factors))):
            finer = _read(dataset, level - 1, sorted(filled, key=overviews.coarser))
            filled = _fill(dataset, level, overviews.halved(finer), part)
    finally:
        dataset.FlushCache()


def _band(dataset: gdal.Dataset, level: int) -> gdal.Band:
    """An overview, or with level -1 the raster itself."""
    band = dataset.GetRasterBand(1)
    found = band if level < 0 else band.GetOverview(level)
    if found is None:
        raise OSError(gdal.GetLastErrorMsg())
    return found


def _fill(
    dataset: gdal.Dataset, level: int, blocks: Iterable[Block], progress: ProgressBar
) -> list[Corner]:
    band, filled = _band(dataset, level), []
    for row, column, values in blocks:
        progress(row / band.YSize)
        values = values[: band.YSize - row, : band.XSize - column]
        data = np.asarray(values, dtype=np.float32).tobytes()
        band.WriteRaster(column, row, values.shape[1], values.shape[0], data)
        filled.append((row, column))
        if len(filled) % _HELD_BLOCKS == 0:
            band.FlushCache()
    return filled


def _read(dataset: gdal.Dataset, level: int, corners: list[Corner]) -> Iterator[Block]:
    band = _band(dataset, level)
    for row, column in corners:
        height, width = min(BLOCK, band.YSize - row), min(BLOCK, band.XSize - column)
        data = band.ReadRaster(column, row, width, height)
        if data is None:
            raise OSError(gdal.GetLastErrorMsg())
        yield row, column, np.frombuffer(data, np.float32).reshape(height, width)
