"""Pruning, on graphs of unit steps with gains that can be added up by eye."""

import numpy as np

from geofilament.core.ridges import prune
from geofilament.core.ridges.net import Net
from tests.core.ridges import drawn


def path(z, first=0):
    index = np.arange(len(z)) + first
    return np.asarray(z, dtype=complex), np.column_stack([index[:-1], index[1:]])


def pruned(net, gain):
    gain = np.asarray(gain, dtype=float)
    return prune.prune(net, gain, gain - gain.min() + 1)


def kept(gain):
    """The places that survive on a straight line with these gains."""
    return pruned(Net.on_plane(*path(np.arange(len(gain)))), gain).z.real.astype(int).tolist()


def with_side_line(length):
    main, side = path(np.arange(41)), path(20 + 1j * np.arange(1, length + 1), 41)
    return Net.on_plane(np.append(main[0], side[0]), np.vstack([main[1], [(20, 41)], side[1]]))


def test_a_long_faint_line_stays_and_a_short_bright_one_goes():
    assert kept([0.2] * 80) == list(range(80))
    assert kept([3] * 4) == []


def test_ends_are_cut_back_to_where_they_pay():
    assert kept([-2] * 5 + [1] * 20 + [-2] * 3) == list(range(5, 25))


def test_a_short_gap_is_crossed():
    assert kept([1] * 20 + [-1] * 6 + [1] * 20) == list(range(46))


def test_both_sides_of_a_long_gap_stay_however_much_it_loses():
    for first, second in [(15, 30), (30, 15)]:
        found = kept([1] * first + [-2] * 60 + [1] * second)
        assert found == [*range(first), *range(first + 60, first + 60 + second)]


def test_a_good_stretch_stays_beside_a_long_loss():
    assert kept([1] * 20 + [-2] * 60) == list(range(20))
    assert kept([-2] * 60 + [1] * 20) == list(range(60, 80))


def test_a_side_line_must_pay_with_evidence_of_its_own():
    net = with_side_line(8)
    assert pruned(net, [3] * 41 + [1] * 8).z.imag.max() == 8
    assert pruned(net, [3] * 41 + [2] + [0.05] * 7).z.imag.max() == 0


def test_a_loop_opens_at_its_weakest_link():
    z, edges = path(np.arange(41))
    arc = 20 - 10 * np.exp(1j * np.linspace(0, np.pi, 32))[1:-1]
    edges = np.vstack([edges, path(arc, 41)[1], [(10, 41), (70, 30)]])
    net = Net.on_plane(np.append(z, arc), edges)
    assert len(pruned(net, [3] * 41 + [0.5] * 30).z) == 71
    assert len(pruned(net, [3] * 41 + [-0.1] * 30).z) == 41


def test_a_rung_that_dips_between_two_lines_goes_unless_it_earns():
    ladder = drawn.net([-20, 0, 20], [-20 + 5j, 5j, 20 + 5j], [0, 5j])
    rung = (ladder.z.imag > 0) & (ladder.z.imag < 5)
    for gain, networks in (-0.1, 2), (1, 1):
        found = prune.prune(ladder, np.where(rung, gain, 3), np.where(rung, 4, 20))
        assert drawn.networks(found) == networks
