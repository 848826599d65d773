"""Small results made by hand, and ways to write them."""

from functools import partial

import numpy as np
import pytest

from geofilament.core.output.schema import make_layer
from geofilament.core.structures.raster import BLOCK, Raster
from geofilament.core.tables.fields import LAYERS
from geofilament.io.writing.frames import to_frame
from geofilament.io.writing.geotiff import raster_target, write_geotiff
from geofilament.io.writing.staging import write_all
from geofilament.io.writing.targets import Inputs
from geofilament.io.writing.vectors import VectorOutput


def _layer(kind, count):
    """Features 10 units apart: points, or lines that run 3 east and 4 north."""
    starts = np.column_stack([500_000 + 10.0 * np.arange(count), np.full(count, 5e6)])
    values = {name: np.arange(1, count + 1) for name in LAYERS[kind][1]}
    values["kind"] = ["end"] * count
    if kind == "nodes":
        return make_layer(kind, starts, (), values)
    coords = np.stack([starts, starts + np.array([3, 4])], axis=1)
    return make_layer(kind, coords, (2 * np.arange(count + 1),), values)


@pytest.fixture
def vector_jobs():
    def jobs(path, count=3, crs="EPSG:32633", name=None, kinds=("filaments", "nodes")):
        layers = {kind: _layer(kind, count) for kind in kinds}
        features = {kind: to_frame(it, crs) for kind, it in layers.items()}
        return VectorOutput(path, list(kinds), name).jobs(features, "test")

    return jobs


@pytest.fixture
def write_vectors(vector_jobs):
    def write(path, overwrite=False, inputs=None, **layers):
        write_all(vector_jobs(path, **layers), overwrite, inputs or Inputs())

    return write


@pytest.fixture
def raster_of():
    """A raster with 5 m cells from an array, which may lie at a `corner` of a larger `shape`."""

    def make(array, shape=None, corner=(0, 0), crs="EPSG:32633", tags=()):
        def blocks():
            for row in range(0, array.shape[0], BLOCK):
                for column in range(0, array.shape[1], BLOCK):
                    values = array[row : row + BLOCK, column : column + BLOCK].astype("float32")
                    if values.any():
                        yield corner[0] + row, corner[1] + column, values

        grid = (500_000.0, 5.0, 0.0, 5e6, 0.0, -5.0)
        tags = {"unit": "1/metre", "quantity": "path density", **dict(tags)}
        return Raster(crs, grid, shape or array.shape, tags, blocks)

    return make


@pytest.fixture
def raster_job():
    return lambda path, raster: (raster_target(path), partial(write_geotiff, raster))
