import numpy as np
import pytest

from geofilament.core.points.lengths import heading_unit, named_unit, split_units, unit_column

NONE = np.nan


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        *[(name, 0.3048) for name in ("Depth (ft)", "DEPTH_FT", "depthFeet", "TVD [ft]")],
        *[(name, 1000) for name in ("depth_km", "Depth/km", "DepthInKm", "Prof. (Km)")],
        *[(name, 1) for name in ("elevM", "Elevation (m a.s.l.)", "z_masl", "depth in metres")],
        *[(name, NONE) for name in ("depth", "m", "dem", "altitude", "depth_km_or_m")],
    ],
)
def test_headings(heading, metres):
    assert heading_unit(heading) == pytest.approx(metres, nan_ok=True)


def test_cells():
    numbers, metres = split_units(["8 km", "-1,5KM", "300m asl", "12", None, "deep", "8 kg"])
    assert numbers == ["8", "-1,5", "300", "12", None, "deep", "8 kg"]
    np.testing.assert_array_equal(metres, [1000, 1000, 1, NONE, NONE, NONE, NONE])
    np.testing.assert_array_equal([*map(named_unit, ["Feet", "(m)", None])], [0.3048, 1, NONE])


@pytest.mark.parametrize(
    ("headings", "index"),
    [
        (["depth", "mag", "Depth Units"], 2),
        (["depth", "unit"], 1),
        (["depth", "mag", "unit"], None),
        (["DepthValue", "mag_unit", "DepthUnitCode"], 2),
    ],
)
def test_a_column_of_units(headings, index):
    assert unit_column(headings, headings[0]) == index
