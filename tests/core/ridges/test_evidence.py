"""The gain of a straight candidate along the x axis, from -20 to 20."""

import numpy as np

from geofilament.core.ridges import evidence
from geofilament.core.ridges.background import Background
from geofilament.core.ridges.border import Border
from geofilament.core.ridges.pattern import Pattern
from tests.core.ridges.drawn import counts, net, noise, row

BARE, CROWDED, CLUMPED = Pattern(), Pattern(background=0.5), Pattern(clumping=0.2)
STRAIGHT = net([-20, 20])


def gain(points, pattern=BARE, line=STRAIGHT):
    level = counts(*points)
    return evidence.gain(line, level, Background(level), Border(level), pattern, pattern.price)


def test_a_few_points_in_a_row_are_a_line_only_on_bare_ground():
    few = row(-21, 21, 1 / 3)
    assert gain([few]).mean() > 0
    assert gain([few], CROWDED).mean() < 0
    assert gain([few, noise(0.1, 60)]).mean() < 0


def test_the_edge_of_an_area_is_no_line():
    area = noise(20, 30) + 29j
    assert gain([area]).max() < 0


def test_a_heap_earns_no_more_for_being_larger_and_less_where_points_clump():
    heap = np.random.default_rng(0).normal(0, 0.2, (1000, 2)) @ [1, 1j]
    assert gain([heap]).max() < 1.5 * gain([heap[:20]]).max()
    assert gain([heap[:20]], CLUMPED).max() < gain([heap[:20]]).max() / 2


def test_turning_costs_only_among_background():
    corners = [-8, -4 + 3j, 0, 4 + 3j, 8]
    points = [row(a, b, 10) for a, b in zip(corners, corners[1:])]

    def extra(points, line):
        return np.mean(gain(points, BARE, line) - gain(points, CROWDED, line))

    assert extra(points, net(corners)) > extra([row(-20, 20, 10)], STRAIGHT) + 0.3


def test_a_line_passes_cheaply_where_a_stronger_one_hides_its_flank():
    points = [row(-20, 20, 5), row(-20 + 3j, 20 + 3j, 50)]
    assert np.median(gain(points, CROWDED)) == -evidence.HIDDEN_COST


def test_evidence_grows_with_the_points_until_clumping_limits_it():
    crest = np.array([3.0, 12, 3e4, 12e4])
    few, more, many, most = evidence.significance(crest, crest / 3)
    assert 1.7 < more / few < 2
    assert most / many < 1.01
    assert evidence.significance(crest, crest / 3, CLUMPED.dispersion)[2] < 0.6 * many
