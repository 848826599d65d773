"""Each stage in its place: small layers, with a bandwidth of 1, that go wrong without it."""

import numpy as np
import pytest

from geofilament.core.ridges import network
from geofilament.core.ridges.net import Net
from geofilament.core.ridges.pattern import Pattern
from geofilament.core.structures.backends import Backend
from tests.core.ridges.drawn import masses, networks, noise, row


def found(*points, pattern=None):
    settings = network.Settings(1.0, pattern=pattern or Pattern())
    return network.find(masses(*points), settings, Backend())[0]


def spread(z, deviation, seed=0):
    return z + np.random.default_rng(seed).normal(0, deviation, (len(z), 2)) @ [1, 1j]


def test_a_line_lies_on_its_points_and_ends_where_they_do():
    z = Net.of(found(row(0.2j, 40 + 0.2j, 20))).z
    assert z.imag == pytest.approx(0.2, abs=0.02)
    assert (z.real.min(), z.real.max()) == pytest.approx((0, 40), abs=0.3)


def test_points_too_far_apart_for_the_bandwidth_are_a_wide_line():
    lines = found(row(0, 600, 1 / 12))
    assert set(lines.values["scale"]) == {network.WIDER}
    assert lines.shares().sum() == pytest.approx(600, rel=0.05)


def test_a_wide_line_replaces_a_fragment_that_it_runs_over():
    lines = found(row(0, 600, 1 / 12), row(295, 312, 1))
    assert set(lines.values["scale"]) == {network.WIDER}


def test_a_line_that_thins_out_is_one_line_at_two_scales():
    lines = found(row(0, 60, 1), row(72, 600, 1 / 12))
    assert set(lines.values["scale"]) >= {1, network.WIDER}
    assert lines.degrees().max() == 2
    assert networks(Net.of(lines)) == 1
    assert lines.shares().sum() == pytest.approx(600, rel=0.03)


def test_a_gap_is_bridged_before_the_fit_and_so_smoothly():
    net = Net.of(found(row(-40, 0, 10), row(14 + 2j, 54 + 2j, 10)))
    assert networks(net) == 1
    assert np.abs(np.diff(np.angle(np.diff(net.points) ** 2))).max() / 2 < 0.06


def test_bridges_that_cross_get_a_node():
    arms = [row(9 * way, 50 * way, 10) for way in (1, -1, 1j, -1j)]
    assert found(*arms).degrees().max() == 4


def test_the_second_round_cuts_the_tails_that_the_first_let_through():
    points = [(spread(row(-50, 50, 30), 2, seed), noise(0.1, 60, seed)) for seed in range(3)]
    assert max(found(*both, pattern=Pattern(0.4)).shares().sum() for both in points) < 109
