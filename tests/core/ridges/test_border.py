import numpy as np
import pytest

from geofilament.core.ridges.border import Border

from .drawn import counts, row

RNG = np.random.default_rng(0)
AREA = RNG.uniform(0, 60, (20_000, 2)) @ [1, 1j]
BELOW = row(15 - 2j, 45 - 2j, 1)


def test_the_ground_goes_on_beyond_a_cut():
    level = counts(AREA)
    inside = level.at(BELOW + 30j)
    assert level.at(BELOW).mean() < 0.05 * inside.mean()
    assert Border(level).levels(BELOW).mean() == pytest.approx(inside.mean(), rel=0.2)
    assert (Border(level).levels(BELOW + 30j) == inside).all()


@pytest.mark.parametrize("scatter", [0.0, 0.3, 0.8])
def test_the_outermost_line_stands_clear_of_the_ground_beyond(scatter):
    line = RNG.uniform(0, 60, 2000) + 1j * RNG.normal(0, scatter, 2000)
    for others in ([], line + 20j, row(30, 30 + 20j, 30)):
        level = counts(line, others)
        assert Border(level).levels(BELOW - 1j).max() < 0.3 * level.at(BELOW + 2j).mean()
