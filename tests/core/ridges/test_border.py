import numpy as np
import pytest

from geofilament.core.ridges.border import Border

RNG = np.random.default_rng(0)
AREA = RNG.uniform(0, 60, (5000, 2)) @ [1, 1j]


def followed(z, place, way):
    return Border(z, np.ones(len(z))).followed(np.array([place]), np.array([way]))[0]


def test_only_a_line_along_a_cut_follows_it():
    assert followed(AREA, 30 + 1.5j, 1)
    assert not followed(AREA, 30 + 1.5j, 1j)
    assert not followed(AREA, 30 + 5j, 1)


@pytest.mark.parametrize("scatter", [0.0, 0.3, 0.8])
def test_the_outermost_line_is_no_cut(scatter):
    line = RNG.uniform(0, 60, 2000) + 1j * RNG.normal(0, scatter, 2000)
    assert not followed(line, 30 + 0j, 1)
    assert not followed(np.append(line, line + 20j), 30 + 0j, 1)
