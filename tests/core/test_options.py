import json
import math

import numpy as np
import pytest

from geofilament.core.errors import InputError, OptionError
from geofilament.core.options import Options
from geofilament.core.points.source import array_source

BAD = {
    "bandwidth": [0, -1, math.inf, "wide"],
    "path_bandwidth": [0, math.nan],
    "cell_size": ["-1km"],
    "min_length": [-1],
    "trim": [-1, 1.5, "2", True, None, math.inf],
    "method": ["ridge", None],
    "quantile": [0, 1, 90, math.nan],
    "sensitivity": [0, -1, math.inf, "high"],
    "working_crs": [32633],
    "extent": [5, (0, 0, 1), (0, 0, 0, 1), (0, 1, 1, 0), (0, 0, math.nan, 1), "0011"],
    "bootstrap": [-1, 10**6],
    "seed": [-1, 0.5],
    "threads": [0],
    "kernels": ["cuda"],
    "kind": ["road", None],
    "outlet": [5, "east", (1, 2, 3), [], (0, math.nan)],
    "lines_layer": [5],
    "lines_crs": [4326],
    "join_within": [-1],
    "max_offset": [0, "far"],
    "oneway": [1],
    "outlet_at": [-1],
    "min_tracks": [-1, 1.5],
    "overpasses": ["no", 0, None],
    "dip": [30, (30, 10), (0, 91), "steep"],
    "depth_unit": ["feet", None],
}


@pytest.mark.parametrize("name", list(vars(Options())))
def test_each_option_refuses_bad_values_by_name(name):
    for value in BAD[name]:
        with pytest.raises(OptionError, match=f"`{name}`"):
            Options(**{name: value})


def test_numpy_values_become_plain():
    options = Options(trim=np.int64(2), quantile=np.float32(0.5), extent=np.arange(4), min_length=0)
    plain = json.loads(json.dumps(vars(options)))
    assert (plain["trim"], plain["quantile"], plain["extent"]) == (2, 0.5, [0, 1, 2, 3])


def test_a_unit_needs_a_crs():
    options = Options(bandwidth="2km", cell_size="3")
    assert options.distance("cell_size", metres=False) == 3
    with pytest.raises(OptionError, match="no CRS"):
        options.distance("bandwidth", metres=False)


@pytest.mark.parametrize(
    ("xy", "weight"),
    [(np.ones((3, 5)), None), ([["a", "b"]], None), ([[1j, 0]], None), (np.ones((3, 2)), [1, 2])],
)
def test_arrays_of_the_wrong_shape_or_type_are_refused(xy, weight):
    with pytest.raises(InputError):
        array_source(xy, weight)


def test_masked_values_count_as_missing():
    (batch,) = array_source(np.ma.masked_equal([[1, 2], [3, -999]], -999)).parts[0]()
    np.testing.assert_array_equal(batch.xy, [[1, 2], [3, np.nan]])
