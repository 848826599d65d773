import numpy as np
import pytest

from geofilament.core.errors import LimitError
from geofilament.core.level_set import cells as levelset
from tests.core.rasters import from_array, rough_ground


@pytest.mark.parametrize("quantile", [0, 0.01, 0.5, 0.9, 0.999, 1])
@pytest.mark.parametrize("spread", [1e-4, 1, 10])
def test_level_is_the_exact_quantile_of_cells_above_zero(quantile, spread):
    rng = np.random.default_rng(0)
    values = (rng.lognormal(-9, spread, (50, 70)) * rng.integers(0, 2, (50, 70))).astype("f4")
    ordered = np.sort(values[values > 0])
    expected = ordered[int(quantile * (len(ordered) - 1))]
    assert levelset.level(from_array(values, block=16), quantile) == expected


def test_empty_ground_does_not_move_the_level():
    values = rough_ground(1, 2)
    padded = from_array(np.pad(values, 200))
    assert levelset.level(padded, 0.9) == levelset.level(from_array(values), 0.9) > 0


def test_level_of_an_empty_raster_is_zero():
    assert levelset.level(from_array(np.zeros((3, 3))), 0.9) == 0


def test_a_set_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(levelset, "available_bytes", lambda: 10_000)
    with pytest.raises(LimitError, match="higher `quantile`"):
        levelset.cells_near(from_array(np.ones((50, 50))), 0.5)
