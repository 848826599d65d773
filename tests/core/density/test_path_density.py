"""The path density is the paper's. Distances are in bandwidths unless a test says otherwise."""

import numpy as np
import pytest
import shapely

from benchmarks import scenes
from geofilament.core.density import path_density
from geofilament.core.structures.backends import Backend
from tests import brute_force
from tests.core.estimates import NU, NUMBA, NUMPY, Grid, error, field_of, line


def scene(name, bandwidth, scale):
    return (scenes.make(name, 1, scale).xy - scenes.ORIGIN) / bandwidth


def ring(rng):
    angle = rng.uniform(0, 2 * np.pi, 400)
    return 2 * np.column_stack([np.cos(angle), np.sin(angle)]) + rng.normal(0, 0.1, (400, 2))


PATTERNS = {
    "pentagon": lambda rng: scene("pentagon_noisy", 500, 0.5),
    "river": lambda rng: scene("river", 150, 0.06),
    "faults": lambda rng: scene("faults", 300, 0.06),
    "sparse noise": lambda rng: rng.uniform(0, 25, (300, 2)),
    "dense noise": lambda rng: rng.uniform(0, 8, (500, 2)),
    "one point": lambda rng: np.array([[0.3, 0.21]]),
    "two points in one bin": lambda rng: np.array([[0.02, 0.03], [0.3, 0.31]]),
    "two points that barely share a mode": lambda rng: np.array([[0, 0], [1.9, 0.3]]),
    "five points": lambda rng: rng.uniform(0, 4, (5, 2)),
    "collinear": lambda rng: line(rng, 200, 0, 30),
    "along an axis": lambda rng: np.column_stack([rng.uniform(0, 30, 200), np.zeros(200)]),
    "thin line": lambda rng: line(rng, 500, 0.1, 10),
    "rounded": lambda rng: np.round(line(rng, 400, 1)),
    "repeats": lambda rng: np.repeat(rng.uniform(0, 9, (25, 2)), rng.integers(1, 30, 25), axis=0),
    "tight heaps": lambda rng: rng.normal(np.repeat(rng.uniform(0, 9, (10, 2)), 40, axis=0), 0.1),
    "ring": ring,
    "far from the origin": lambda rng: line(rng, 200, 0.7) + np.array([-2e8, 1e8]),
}


def assert_is_brute_force(xy, weight=None, nu=NU, cell=NU, trim=0):
    grid = Grid(xy, cell, 5 * nu)
    x, y = xy[0]  # brute force itself loses digits far from the origin
    expected = brute_force.path_density(xy - xy[0], weight, 1, nu, grid.x - x, grid.y - y, trim)
    for kernels in NUMPY, NUMBA:
        assert error(grid.estimate(xy, weight, nu, trim, kernels), expected) < 0.02


@pytest.mark.parametrize("name", PATTERNS)
def test_it_is_within_two_percent_of_brute_force(name):
    assert_is_brute_force(PATTERNS[name](np.random.default_rng(0)))


@pytest.mark.parametrize(("weighted", "trim"), [(True, 0), (False, 1), (True, 4), (False, 60)])
@pytest.mark.parametrize("name", ["pentagon", "sparse noise"])
def test_and_so_it_is_with_weights_and_trimming(name, weighted, trim):
    rng = np.random.default_rng(1)
    xy = PATTERNS[name](rng)
    assert_is_brute_force(xy, rng.lognormal(0, 1.5, len(xy)) if weighted else None, trim=trim)


@pytest.mark.parametrize(
    ("nu", "cell"), [(0.05, 0.1), (0.2, 0.2), (NU, 0.11), (NU, 1), (1, 1), (1, 0.4), (10, 10)]
)
def test_and_with_other_path_bandwidths_and_cells(nu, cell):
    assert_is_brute_force(scene("pentagon_noisy", 600, 0.15), nu=nu, cell=cell)


def test_and_with_weights_at_the_ends_of_their_range():
    rng = np.random.default_rng(0)
    assert_is_brute_force(rng.uniform(0, 40, (150, 2)), 10 ** rng.uniform(-15, 15, 150))


def assert_bins_are_fine_enough(xy):
    """Where there are too many points for brute force, bins an eighth the size stand for them."""
    grid = Grid(xy)
    assert error(grid.estimate(xy), grid.estimate(xy, finer=8)) < 0.016


@pytest.mark.parametrize("bandwidth", [12, 40])
def test_crowded_bins_stand_for_their_points(bandwidth):
    assert_bins_are_fine_enough(scene("roads", bandwidth, 3))


def test_and_for_real_ones(real_data):
    import geopandas

    points = geopandas.read_file(real_data / "roads_chicago" / "points.gpkg")
    assert_bins_are_fine_enough(points.get_coordinates().to_numpy() / 12)


def over_closed_form(n, h, nu, seed=0):
    """The estimate for a round normal over its true path density, and each cell's radius."""
    xy = np.random.default_rng(seed).normal(0, 1, (n, 2))
    grid = Grid(np.zeros((1, 2)), nu, 2.5)
    rho = np.hypot(grid.x, grid.y[:, None])
    return grid.estimate(xy, nu=nu, h=h) * np.pi * rho / np.exp(-(rho**2) / 2), rho


def test_a_round_normal_gives_the_closed_form_plus_the_known_bias():
    ratio, rho = over_closed_form(200_000, 0.3, 1 / 20)
    for radius, bias in [(0.5, 1.03), (1.0, 1.07)]:
        assert ratio[np.abs(rho - radius) < 0.05].mean() == pytest.approx(bias, abs=0.015)


def test_the_error_falls_as_the_points_grow():
    errors = []
    for n in 200, 2000, 20_000, 200_000:
        ratio, rho = over_closed_form(n, 1.5 * n ** (-1 / 8), n ** (-1 / 3))
        errors.append(np.abs(ratio[(rho > 0.5) & (rho < 1.5)] - 1).mean())
    assert all(after < 0.75 * before for before, after in zip(errors, errors[1:]))
    assert errors[-1] < 0.06


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("name", "share"), [("pentagon", 0.9), ("pentagon_noisy", 0.75)])
def test_the_top_tenth_follows_the_pentagon_of_the_papers_example_1(name, share, seed):
    """With background, even the exact estimator has a fifth of its top tenth at chance modes."""
    made = scenes.make(name, seed)
    grid = Grid(scenes.ORIGIN + np.array([[0], [scenes.SIDE]]), 125, 0)
    values = grid.estimate(made.xy, nu=125, h=375)
    exact = brute_force.path_density(made.xy, None, 375, 125, grid.x, grid.y)
    rows, cols = np.nonzero(values > np.quantile(values, 0.9))
    assert (exact[rows, cols] > np.quantile(exact, 0.9)).mean() > 0.98
    top, sides = shapely.points(grid.x[cols], grid.y[rows]), shapely.union_all(made.truth)
    near = 2 * made.sigma
    assert shapely.dwithin(top, sides, near).mean() > share
    perimeter = shapely.points(shapely.get_coordinates(shapely.segmentize(sides, 100)))
    assert shapely.dwithin(perimeter, shapely.multipoints(top), near).mean() > 0.8


def test_a_path_counts_once_and_by_the_half_normal():
    grid = Grid(np.zeros((1, 2)), margin=6.5 * NU)
    values = grid.estimate(np.zeros((1, 2)))
    assert values[6, 6] == values.max() == pytest.approx(np.sqrt(2 / np.pi) / NU, rel=1e-3)


@pytest.mark.parametrize("name", ["numpy", "numba"])
def test_the_number_of_threads_changes_no_bit(name, monkeypatch):
    monkeypatch.setattr(path_density, "CHUNK", 500)
    monkeypatch.setattr("geofilament.core.density.bins.BATCH", 700)
    xy = scene("faults", 150, 0.4)
    one, *more = (Grid(xy).estimate(xy, kernels=Backend(name, threads)) for threads in (1, 2, 5))
    assert all(np.array_equal(one, other) for other in more)


def test_numpy_and_numba_agree():
    xy = scene("roads", 12, 0.3)
    assert error(*(Grid(xy).estimate(xy, kernels=kernels) for kernels in (NUMPY, NUMBA))) < 5e-4


@pytest.mark.parametrize("kernels", [NUMPY, NUMBA], ids=["numpy", "numba"])
@pytest.mark.parametrize("trim", [0, 2])
def test_paths_handed_over_at_the_bounds_add_up_to_whole_ones(kernels, trim):
    rng = np.random.default_rng(0)
    xy, weight = rng.normal(0, [3, 1], (800, 2)), rng.uniform(1, 3, 800)
    field, grid, west = field_of(xy, weight), Grid(xy), xy[:, 0] < -2.5
    starts, bounds = (xy[west], weight[west]), (-30, -30, -2, 30)
    whole, none, _ = grid.draw(field, *starts, trim=trim, kernels=kernels)
    first, places, masses = grid.draw(field, *starts, trim=trim, bounds=bounds, kernels=kernels)
    assert len(none) == 0
    assert (places[:, 0] > -2).all()
    assert masses.sum() > weight[west].sum() / 2
    assert error(first, whole) > 0.2
    assert error(first + grid.draw(field, places, masses, kernels=kernels)[0], whole) < 0.003


def test_a_start_outside_the_bounds_is_handed_over_whole():
    xy = np.array([[0.0, 0.0], [1.0, 0.0]])
    values, places, masses = Grid(xy).draw(field_of(xy), xy, np.ones(2), bounds=(2, 2, 3, 3))
    assert not values.any()
    assert places == pytest.approx(xy)
    assert masses.tolist() == [1, 1]


def test_no_starts_draw_nothing():
    xy = np.zeros((1, 2))
    values, places, masses = Grid(xy).draw(field_of(xy), xy[:0], np.zeros(0))
    assert (values.any(), places.shape, masses.shape) == (False, (0, 2), (0,))


def test_a_fine_raster_is_drawn_in_more_pieces_so_that_cancel_is_heard():
    xy = line(np.random.default_rng(0), 1000, 1)

    def ticks(cell):
        heard = []
        Grid(xy, cell).draw(field_of(xy), xy, np.ones(1000), tick=lambda: heard.append(1))
        return len(heard)

    assert ticks(NU / 12) > 2 * ticks(NU) > 0
