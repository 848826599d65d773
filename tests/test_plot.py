import geopandas
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import geofilament
from geofilament._plots.view import PIXELS, View
from geofilament.core.structures.raster import Raster

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def brightest(ax):
    """The mean position of the drawn density, weighted by its excess over the lowest colour."""
    (image,) = ax.images
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    weights = np.asarray(values - values.min())
    row, column = ((np.indices(values.shape) + 0.5) * weights).sum(axis=(1, 2)) / weights.sum()
    rows, columns = values.shape
    return left + column / columns * (right - left), top - row / rows * (top - bottom)


@pytest.mark.parametrize(("crs", "unit"), [(32633, "metre"), (4326, "degree"), (3857, "metre")])
def test_density_points_and_lines_coincide_in_the_input_crs(street, crs, unit):
    points = street.to_crs(crs)
    result = geofilament.extract(points, bandwidth=15)
    ax = result.plot()

    middle = geopandas.GeoSeries.from_xy(*np.array([brightest(ax)]).T, crs=crs).to_crs(32633)
    assert middle.y[0] == pytest.approx(5e6, abs=1.5)
    assert middle.x[0] == pytest.approx(500_500, abs=60)
    drawn = {artist.get_label(): artist for artist in ax.collections}
    np.testing.assert_allclose(drawn["Points"].get_offsets(), points.get_coordinates())
    lines = np.concatenate(drawn["Filaments"].get_segments())
    np.testing.assert_allclose(lines, result.filaments.get_coordinates())
    assert unit in ax.get_xlabel()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Points", "Filaments"]
    assert ax.images[0].colorbar.ax.get_ylabel() == "Path density (1/metre)"


def test_it_draws_on_the_users_axes_and_keeps_their_layers_in_view(street):
    ax = street.translate(-3000, 0).plot()
    result = geofilament.extract(street, bandwidth=15)
    assert result.plot(ax, points=False, legend=False) is ax
    assert ax.get_legend() is None
    assert ax.get_xlim()[0] < 497_010 < 500_990 < ax.get_xlim()[1]


def test_a_line_across_the_antimeridian_is_shown_in_one_piece(street):
    moved = street.set_crs("+proj=tmerc +lon_0=180 +x_0=500500 +datum=WGS84", allow_override=True)
    ax = geofilament.extract(moved.to_crs(4326), bandwidth=15, bootstrap=10).plot()
    assert ax.get_xlim() == pytest.approx((180, 180), abs=0.01)
    assert brightest(ax)[0] == pytest.approx(180, abs=0.001)
    assert ax.patches[0].get_path().get_extents().width < 0.02


def test_an_empty_result_with_no_crs_says_so():
    with pytest.warns(geofilament.GeofilamentWarning):
        result = geofilament.extract([[3.0, 4.0]], bandwidth=1)
    ax = result.plot()
    ax.figure.canvas.draw()
    assert "no filaments" in ax.get_legend().get_title().get_text()
    assert brightest(result.density.plot()) == pytest.approx((3, 4), abs=0.05)
    result.plot_panels().canvas.draw()


def test_the_four_panels(street):
    result = geofilament.extract(street, bandwidth=15)
    a, b, c, d = result.plot_panels(trim=2, quantile=0.8).axes
    assert len(a.collections[0].get_offsets()) == 800
    for ax, trim in [(b, 0), (c, 2)]:
        drawn = np.concatenate(ax.collections[0].get_segments())
        np.testing.assert_allclose(drawn, result.paths(trim).get_coordinates())
    outline = d.patches[0].get_path().vertices
    np.testing.assert_allclose(outline, result.level_set(0.8).get_coordinates())


def test_the_bandwidths_that_were_compared(street):
    result = geofilament.extract(street)
    compared, chosen = result.plot_bandwidths().lines
    assert set(compared.get_xdata()) == {row["bandwidth"] for row in result.summary["candidates"]}
    assert chosen.get_xdata()[0] == result.bandwidth
    with pytest.raises(geofilament.OptionError, match="`bandwidth` was given"):
        geofilament.extract(street, bandwidth=15).plot_bandwidths()


def test_a_huge_raster_is_shrunk_with_its_total_in_place():
    block = (51_200, 76_800, np.ones((256, 256), "float32"))
    raster = Raster(None, (0, 1, 0, 0, 0, -1), (100 * PIXELS,) * 2, {}, lambda: iter([block]))
    values, box = View(None, raster.bounds).image(raster)
    assert (values.shape, box) == ((PIXELS, PIXELS), raster.bounds)
    assert values[512:515, 768:771].sum() * 100**2 == pytest.approx(256**2)
    assert values[512, 768] == 1


@pytest.mark.parametrize("figsize", [(9, 4), (5, 3), (16, 9)])
def test_the_colour_bar_of_a_long_thin_map_has_labels_that_stand_apart(street, figsize):
    ax = geofilament.extract(street, bandwidth=8).plot(figsize=figsize)
    ax.figure.canvas.draw()
    labels = ax.images[0].colorbar.ax.get_yticklabels(which="both")
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    assert boxes
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
