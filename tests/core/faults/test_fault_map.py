"""Strands and swarms from epicentres."""

import numpy as np
import pytest
import shapely

from benchmarks import scenes
from benchmarks.score import score
from geofilament.core.faults import contrast
from geofilament.core.faults.cells import pool
from geofilament.core.faults.fault_map import Search, map_faults
from tests.core.faults.catalogues import idle, row


def find(*parts, on_planes=None, **search):
    xy = np.vstack(parts)
    strikes = None if on_planes is None else np.tile(on_planes, (len(xy), 1))
    return map_faults(xy, np.ones(len(xy)), strikes, Search(**search), idle)


def ends(lines):
    """x, y, x, y of each line, from its western end; the westernmost line first."""
    return np.array(sorted(np.ravel(sorted(line.xy[[0, -1]].tolist())).tolist() for line in lines))


def background(number, seed=0):
    return np.random.default_rng(seed).uniform(0, 40, (number, 2))


def swarm(x, y, number=300, scatter=0.5):
    return np.random.default_rng(int(x + y)).normal([x, y], scatter, (number, 2))


def test_a_heap_counts_as_the_root_of_its_events():
    cells = pool(np.array([[0.5, 0.5]] * 9 + [[3.5, 0.5]]), np.ones(10), 1.0)
    assert cells.mass.tolist() == [3, 1]


def test_strips_at_any_angle_hold_all_their_cells():
    cells, angle = pool(background(5000) - 20, np.ones(5000), 0.5), np.radians(np.arange(0, 360, 5))
    xy, way = background(len(angle), 1) - 20, np.column_stack([np.cos(angle), np.sin(angle)])
    found = np.zeros((len(xy), len(cells.place)), dtype=int)
    np.add.at(found, cells.in_strips(xy, way, 8, 2), 1)
    offset = (cells.place @ [1, 1j] - (xy @ [1, 1j])[:, None]) / np.exp(1j * angle)[:, None] / 0.5
    inside = (np.abs(offset) <= 8) & (np.abs(offset.imag) <= 2)
    assert (found[inside] == 1).all() and found.sum() < 2 * inside.sum()


def test_a_patch_must_stand_above_both_flanks_and_its_evidence_is_bounded():
    ridge, heap, edge, even = contrast.evidence(
        np.array([[20, 2, 2], [2000, 2, 2], [20, 20, 0], [20, 20, 20]]).T, 2
    )
    assert edge == even < 0 < ridge < heap < 1.01 * ridge


def test_a_strand_ends_where_its_events_do_and_knows_their_number_and_scatter():
    errors = []
    for seed in range(7):
        (line,), swarms = find(row((5, 10), (35, 20), 600, 0.2, seed=seed), background(1500, seed))
        errors.append(np.abs(ends([line]) - [5, 10, 35, 20]).max())
        assert (line.n_events, line.scatter) == pytest.approx((600, 0.2), rel=0.2)
        assert not swarms
    assert np.median(errors) < 0.4 and max(errors) < 0.8


def test_a_strand_follows_a_gentle_curve():
    x, y = row((0, 0), (40, 0), 1000, 0.2).T
    (line,), _ = find(np.column_stack([x, y + (x - 20) ** 2 / 80]))
    assert np.ptp(line.xy[:, 0]) > 39
    assert np.abs(line.xy[:, 1] - (line.xy[:, 0] - 20) ** 2 / 80).max() < 0.4


@pytest.mark.parametrize(
    "faults",
    [
        [(0, 20, 40, 20), (10, 5, 30, 35)],
        [(0, 20, 22, 20), (18, 23, 40, 23)],
        [(0, 20, 20, 20), (20, 20, 22, 40)],
    ],
    ids=["crossing", "step-over", "corner"],
)
def test_faults_that_meet_stay_two_straight_strands(faults):
    lines, _ = find(*(row(f[:2], f[2:], seed=i) for i, f in enumerate(faults)), background(300))
    np.testing.assert_allclose(ends(lines), faults, atol=0.8)


def test_thin_and_wide_faults_are_each_found_at_their_own_scale():
    both = row((2, 5), (12, 5), 300, 0.05), row((0, 30), (40, 30), 1500, 1.0)
    assert sorted(line.scatter for line in find(*both)[0]) == pytest.approx([0.05, 1], rel=0.3)


def test_a_wide_bandwidth_makes_one_strand_of_two_that_are_close():
    pair = row((0, 20), (40, 20), 1500, 0.05), row((0, 21), (40, 21), 1500, 0.05, seed=1)

    def northings(bandwidth):
        return {round(2 * line.xy[:, 1].mean()) / 2 for line in find(*pair, bandwidth=bandwidth)[0]}

    assert northings(0.1) == {20, 21}
    assert len(find(*pair, bandwidth=20)[0]) == 1


def test_a_large_catalogue_is_searched_down_to_the_bandwidth(monkeypatch):
    monkeypatch.setattr("geofilament.core.faults.cells.MAX_CELLS", 100)
    both = row((2, 5), (5, 5), 300, 0.03), background(1500)
    assert not find(*both, bandwidth=2)[0]
    np.testing.assert_allclose(ends(find(*both, bandwidth=0.05)[0]), [[2, 5, 5, 5]], atol=0.3)


def test_swarms_in_a_row_are_clusters_and_not_strung_together():
    lines, swarms = find(*(swarm(x, 20) for x in range(5, 40, 6)), background(400))
    assert not lines
    assert sorted(round(one.centre[0]) for one in swarms) == list(range(5, 40, 6))


def test_a_swarm_beside_a_fault_is_a_cluster_and_one_on_it_is_not():
    lines, swarms = find(row((0, 20), (40, 20), 1000), swarm(10, 20), swarm(30, 22.5))
    assert len(lines) == 1
    assert [one.centre.round(1).tolist() for one in swarms] == [pytest.approx([30, 22.5], abs=0.2)]


def test_an_oval_cloud_has_no_strand():
    assert not find(np.random.default_rng(0).normal(0, [4, 2], (3000, 2)))[0]


def test_noise_has_no_strand():
    assert not any(find(background(1000, seed))[0] for seed in range(6))


def test_a_faint_strand_needs_a_sure_one_or_a_higher_sensitivity():
    sure, alone, beside, eager = row((0, 30), (40, 32)), 0, 0, 0
    for seed in range(8):
        faint = row((5, 10), (30, 10), 30, 0.3, seed=seed), background(300, seed)
        alone += len(find(*faint)[0])
        beside += len(find(*faint, sure)[0]) == 2
        eager += any(abs(line.xy[:, 1] - 10).max() < 1 for line in find(*faint, sensitivity=4)[0])
    assert alone <= 1 and min(beside, eager) >= 6, (alone, beside, eager)


def test_events_on_planes_make_no_strand_or_cluster():
    assert find(row((0, 20), (40, 20)), swarm(10, 30), on_planes=(1.0, 0.0)) == ([], [])


def test_a_sure_strand_gives_way_only_to_a_plane_of_its_strike():
    assert len(find(row((0, 20), (40, 20)), on_planes=(0.0, 1.0))[0]) == 1


def test_the_scene_of_crossing_faults_and_swarms():
    scene = scenes.make("faults", 1)
    lines = [shapely.LineString(line.xy) for line in find(scene.xy)[0]]
    figures = score(lines, scene.truth, 90)
    assert min(figures["f1"], figures["bearing"]) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_the_edge_at_which_a_catalogue_was_cut_is_no_strand(seed):
    zone = row((0, 40), (40, 40), 6000, 1.5, seed=seed)
    lines, _ = find(zone[zone[:, 1] < 40], row((5, 10), (35, 20)), background(300, seed))
    np.testing.assert_allclose(ends(lines), [[5, 10, 35, 20]], atol=0.8)


def test_a_fault_that_is_the_outermost_thing_in_its_catalogue_is_a_strand():
    lines, _ = find(row((0, 41), (40, 41), 1000, 0.3), background(300))
    np.testing.assert_allclose(ends(lines), [[0, 41, 40, 41]], atol=0.8)
