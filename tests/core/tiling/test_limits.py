"""Each refusal names a value, and that value works."""

import re
import subprocess
import sys

import numpy as np
import pytest

from geofilament.core.density import bins
from geofilament.core.errors import LimitError, OptionError
from geofilament.core.structures import raster
from geofilament.core.tiling import limits
from tests.core.runs import CORNER, about, convert, run, scatter

XY = scatter(per_metre=0.3) + CORNER
ADVICE = r"`(\w+)` of (?:about )?([\d.e+-]+ k?m) or"


@pytest.mark.parametrize(
    ("xy", "options"),
    [
        (XY, {"cell_size": "1mm"}),
        (XY, {"path_bandwidth": "1mm"}),
        (XY, {"cell_size": 50}),
        (XY, {"bandwidth": "2000km"}),
        (XY, {"bandwidth": 1e-20}),
        (scatter(per_metre=3) + CORNER, {"bandwidth": "1mm"}),
    ],
)
def test_refusals_come_before_binning_with_a_value_that_works(monkeypatch, xy, options):
    monkeypatch.setattr(limits, "available_bytes", lambda: 200 << 20)
    with monkeypatch.context() as patch:
        patch.delattr(bins, "bin_points")
        with pytest.raises((LimitError, OptionError)) as refusal:
            run(xy, lines=False, **options)
    name, value = re.search(ADVICE, str(refusal.value)).groups()
    assert name in options
    assert any(run(xy, lines=False, **{name: value}).density.blocks())


def test_coarse_cells_warn_first_and_a_huge_path_bandwidth_is_refused():
    assert "beaded" in run(XY, cell_size=10, lines=False).warnings[0]
    with pytest.raises(OptionError, match="120 m or less"):
        run(XY, path_bandwidth=500)


def test_towns_on_two_continents_have_lines_but_no_one_raster():
    lonlat = np.concatenate([convert(scatter(), about(*at), 4326) for at in ((15, 60), (151, -34))])
    found = run(lonlat, "EPSG:4326")
    assert found.summary["n_components"] == 4
    assert "too many for one GeoTIFF" in found.warnings[0]
    with pytest.raises(LimitError, match="`extent`"):
        found.density  # noqa: B018
    with pytest.raises(LimitError, match="`extent`"):
        run(lonlat, "EPSG:4326", lines=False)
    window = run(lonlat, "EPSG:4326", extent=(14.9, 59.95, 15.1, 60.05), lines=False)
    assert window.density.to_array().max() > 0


def test_an_array_that_cannot_fit_is_refused(monkeypatch):
    density = run(np.r_[XY, XY + 3e5], lines=False).density
    monkeypatch.setattr(raster, "available_bytes", lambda: 8 << 30)
    with pytest.raises(LimitError, match="Write the raster to a file"):
        density.to_array()


UNDER_A_CAP = """
import re, resource, sys
from geofilament.core.errors import LimitError
from tests.core.runs import run, scatter

run(scatter(), None)
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + (400 << 20), resource.RLIM_INFINITY))
try:
    run(scatter(), None, cell_size=0.05)
except LimitError as error:
    print(error)
    advice = re.search("` of (.*) or", str(error))[1]
    print(len(run(scatter(), None, cell_size=advice).filaments))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_real_memory_cap_is_seen(repository):
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP],
        cwd=repository,
        capture_output=True,
        text=True,
        check=True,
    )
    message, filaments = done.stdout.splitlines()
    assert re.search(r"and (3\d\d|40\d) MiB is available", message)
    assert int(filaments) > 0


def test_running_out_of_memory_anyway_is_explained(monkeypatch):
    monkeypatch.setattr(bins, "bin_points", lambda *_: np.empty(1 << 60, np.uint8))
    with pytest.raises(LimitError, match="Memory ran out"):
        run(XY)


@pytest.mark.parametrize("bandwidth", [1e-5, 0.001, "0.5"])
def test_a_bandwidth_meant_as_degrees_is_refused(bandwidth):
    lonlat = convert(XY[:600], "EPSG:32633", 4326)
    with pytest.raises(LimitError, match=r"too small.*ground metres, not degrees") as refusal:
        run(lonlat, "EPSG:4326", bandwidth=bandwidth)
    name, value = re.search(ADVICE, str(refusal.value)).groups()
    assert any(run(lonlat, "EPSG:4326", lines=False, **{name: value}).density.blocks())


def test_a_small_bandwidth_is_taken_with_a_unit_or_for_close_points():
    assert run(XY[:600], bandwidth="0.5m", lines=False).bandwidth == 0.5
    assert len(run(scatter() / 100 + CORNER, bandwidth=0.12).filaments) > 0
