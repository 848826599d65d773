import numpy as np
import pytest

from geofilament.core.ridges.background import Background
from geofilament.core.ridges.counts import LINE
from tests.core.ridges.drawn import counts, noise, row

PLACES = row(-60 - 60j, 60 + 60j, 0.1)
STREETS = [row(-100 + y * 1j, 100 + y * 1j, 10) for y in range(-100, 100, 20)]


@pytest.mark.parametrize("density", [0.02, 0.05])
@pytest.mark.parametrize("lines", [[], STREETS], ids=["alone", "among lines"])
def test_it_is_the_level_of_the_random_points_whatever_lines_there_are(density, lines):
    level = Background(counts(noise(density, 100), *lines)).at(PLACES)
    assert level.mean() == pytest.approx(LINE * density, rel=0.25)


def test_lines_alone_have_none():
    assert np.max(Background(counts(*STREETS)).at(PLACES)) == 0
