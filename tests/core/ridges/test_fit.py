import numpy as np
import pytest

from geofilament.core.ridges import fit
from geofilament.core.ridges.pattern import DISPERSION
from tests.core.ridges.drawn import masses, net, row


def fitted(lines, *points):
    return fit.fit(net(*lines), masses(*points), DISPERSION)


def test_a_line_moves_on_to_its_points():
    z = fitted([[0, 10 + 0.8j, 20 - 0.8j, 30]], row(0, 30, 10)).z
    assert np.abs(z.imag).max() < 0.05


def test_many_points_keep_a_bend_that_a_few_do_not():
    def amplitude(per_unit):
        x = row(0, 60, per_unit).real
        z = fitted([[0, 60]], x + 0.5j * np.sin(x)).z
        return z.imag[np.abs(z.real - 30) < 20].max()

    assert amplitude(0.5) < amplitude(50) / 2


def test_a_side_line_does_not_pull_a_kink_into_the_line_that_it_joins():
    z = fitted([[-20, -3, 1j, 3, 20], [1j, 20j]], row(-20, 20, 10), row(0, 20j, 10)).z
    assert z.imag[np.abs(z.real) > 0.3] == pytest.approx(0, abs=0.15)
