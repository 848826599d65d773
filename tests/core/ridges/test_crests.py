import numpy as np
import pytest

from geofilament.core.ridges import crests
from geofilament.core.ridges.counts import KernelCounts, Masses
from geofilament.core.structures.backends import Backend
from tests.core.ridges.drawn import counts, networks, row


def test_lone_points_are_joined_through_the_saddles_between_them():
    found = crests.candidates(counts(row(0, 30, 1 / 6)))
    assert networks(found) == 1
    assert np.ptp(found.z.real) == pytest.approx(30, abs=1)
    assert np.abs(found.z.imag).max() <= 0.5


def test_a_line_that_fades_with_no_saddle_is_followed_to_its_faint_end():
    z = row(0, 30, 4)
    fading = Masses(z, *np.tile(np.linspace(20, 1, len(z)), (3, 1)))
    found = crests.candidates(KernelCounts(fading, 1.0, Backend()))
    assert found.z.real.max() > 27


def test_a_mode_is_placed_between_the_nodes():
    assert crests.modes(counts([3.3 + 1.1j] * 20)) == pytest.approx([3.3 + 1.1j], abs=0.03)
