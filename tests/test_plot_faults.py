import geopandas
import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib import pyplot

import geofilament
from geofilament._plots import faults as pictures
from geofilament.core.errors import OptionError
from tests.core.faults.catalogues import DIPPING, events_on, run_km


@pytest.fixture(autouse=True)
def no_screen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_a_section_shows_the_events_at_their_true_dip():
    (ax,) = pictures.draw_sections(run_km(events_on(DIPPING))).axes
    others, own, plane = (line.get_xydata() for line in ax.lines[:3])
    assert len(own) > 10 * len(others) > 0
    assert np.polyfit(own[:, 1], own[:, 0], 1) == pytest.approx([0.577, -1.15], abs=0.2)
    np.testing.assert_allclose(plane, [[0, 2], [5.8, 12]], atol=0.5)
    assert (ax.yaxis_inverted(), ax.get_aspect(), ax.get_xlabel()) == (True, 1, "km towards 090°")


def test_sections_without_depths_or_planes_are_refused():
    cloud = np.random.default_rng(0).uniform(1, 15, (200, 3))
    with pytest.raises(OptionError, match="need depths"):
        pictures.draw_sections(run_km(cloud[:, :2]))
    with pytest.raises(OptionError, match="No plane was found"):
        pictures.draw_sections(run_km(cloud))


def test_the_rose_weighs_true_directions_by_length():
    # At 60 N a degree of longitude is half as long as one of latitude.
    lines = shapely.linestrings([[(0, 60), (0.02, 60.01)], [(1, 60), (1.06, 59.97)]])
    given = geopandas.GeoSeries(lines, crs=4326)
    ax = geofilament.measure(
        geopandas.GeoSeries(shapely.centroid(lines), crs=4326), given
    ).plot_rose()
    petals = {round(np.degrees(p.get_x())): p.get_height() ** 2 for p in ax.patches}
    drawn = {start: share for start, share in petals.items() if share}
    assert drawn == pytest.approx({40: 0.25, 130: 0.75, 220: 0.25, 310: 0.75}, abs=0.01)
