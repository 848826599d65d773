"""Small ways to write an input and to read it whole."""

from typing import NamedTuple

import numpy as np
import pytest

from geofilament.core.errors import GeofilamentError
from geofilament.core.points.source import PointSource
from geofilament.io import open_points


class Points(NamedTuple):
    xy: list  # None stands for NaN, so that lists compare.
    weight: list | None
    crs: str | None
    notes: str


def _listed(array):
    return np.where(np.isnan(array), None, array.round(9)).tolist()


def _read(points, **options):
    source = open_points(points, **options)
    batches = [batch for part in source.parts for batch in part()]
    for xy, weight, _ in batches:
        assert xy.dtype == np.float64
        assert weight is None or (weight.dtype, weight.shape) == (np.float64, (len(xy),))
    xy = np.concatenate([np.empty((0, 2))] + [batch.xy for batch in batches])
    weights = [batch.weight for batch in batches if batch.weight is not None]
    weight = _listed(np.concatenate(weights)) if weights else None
    return Points(_listed(xy), weight, source.crs, " ".join(source.notes))


@pytest.fixture(scope="session")
def read():
    """Everything that open_points gives."""
    return _read


@pytest.fixture(scope="session")
def values():
    """The columns that open_points gives, as lists. Tracks are numbered from 0 as they come."""

    def columns(points, **options):
        source = points if isinstance(points, PointSource) else open_points(points, **options)
        batches = [batch for part in source.parts for batch in part()]
        found = {
            role: _listed(np.concatenate([batch.values[role] for batch in batches]))
            for role in source.columns
        }
        if "track" in found:
            ids = np.concatenate([batch.values["track"] for batch in batches]).tolist()
            order = list(dict.fromkeys(one for one in ids if not np.isnan(one)))
            found["track"] = [None if np.isnan(one) else order.index(one) for one in ids]
        return found

    return columns


@pytest.fixture(scope="session")
def refusal():
    """The message with which reading fails, which must be a single line."""

    def message(points, **options):
        with pytest.raises(GeofilamentError) as caught:
            _read(points, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file, exactly as given."""

    def path(content, name="points.csv"):
        target = tmp_path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content if isinstance(content, bytes) else content.encode())
        return target

    return path
