"""The page that is handed to a client."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import shapely

import geofilament
from geofilament import OutputError
from geofilament._cli import main
from tests.drawn import CORNER, FORK, STEM, lines_of, scattered


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = [], [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.words.append(data)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("tracks.csv --track trip --time time", ["Traffic and speeds", "km/h", "passes", "500 m"]),
        ("river.geojson --outlet 26,66.8", ["Records by river kilometre", "Outlet", "2 km"]),
        ("quakes.csv --depth depth", ["85.1°", "Section across plane 3", "Rose diagram", "10 km"]),
    ],
)
def test_each_kind_has_its_own_parts(sample_layers, tmp_path, monkeypatch, words, expected):
    monkeypatch.chdir(sample_layers)
    outputs = ["-o", str(tmp_path / "a.gpkg"), "--report", str(tmp_path / "a.html")]
    assert main(["extract", *words.split(), *outputs]) == 0
    page = Page(tmp_path / "a.html")
    always = [f"geofilament extract {words}", f"geofilament {geofilament.__version__}", "Bandwidth"]
    assert [one for one in [*expected, *always] if one not in page.text] == []
    assert page.links and all(link.startswith("data:image/png") for link in page.links)


def test_the_scale_bar_is_as_long_as_it_says(tmp_path):
    geofilament.measure(scattered(STEM), lines_of([(0, 0), (3000, 0)])).to_report(
        tmp_path / "a.html"
    )
    text = (tmp_path / "a.html").read_text("utf-8")
    bar, metres = re.search(
        r'id="scale-bar"><path d="m[^l]*l[^l]*l(\d+) .*?>(\d+) m<', text
    ).groups()
    line = re.search(r'd="m[^l"]*l(\d+) 0" transform="scale\(0.25\)', text)[1]
    assert 0.1 * int(bar) / (0.25 * int(line)) == pytest.approx(int(metres) / 3000, rel=0.01)


def test_the_users_text_stays_text_and_the_call_repeats_the_run(tmp_path):
    name, path = "<script>alert(1)</script>", tmp_path / "<b>.csv"
    fish = scattered(STEM, FORK).get_coordinates().assign(**{name: 1})
    pd.concat([fish, fish[:1].assign(x=np.nan)]).to_csv(path, index=False)
    with pytest.warns(geofilament.GeofilamentWarning, match="Skipped"):
        result = geofilament.extract(path, weight=name, crs=32633, outlet=CORNER, sensitivity=2)
    result.to_report(tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    assert (
        {"script", "b"}.isdisjoint(page.tags) and name in page.text and "Skipped 1 of" in page.text
    )
    with pytest.warns(geofilament.GeofilamentWarning):
        assert eval(page.words[-1]).filaments.equals(result.filaments)
    with pytest.raises(OutputError, match="exists"):
        result.to_report(tmp_path / "a.html")


@pytest.mark.filterwarnings("ignore::geofilament.GeofilamentWarning")
def test_no_lines_edited_lines_and_the_raster_alone(tmp_path):
    noise = np.random.default_rng(0).uniform(0, 100, (300, 2))
    geofilament.extract(noise).to_report(tmp_path / "a.html")
    assert "No filaments found" in Page(tmp_path / "a.html").text
    geofilament.path_density(noise).to_report(tmp_path / "b.html")
    assert "geofilament.path_density(points)" in Page(tmp_path / "b.html").text
    result = geofilament.extract(scattered(STEM, FORK), outlet=CORNER)
    result.filaments = result.filaments[:1]
    result.to_report(tmp_path / "c.html")
    assert re.search("edited after the run.*Lines 1 ", Page(tmp_path / "c.html").text)


def test_a_large_map_stays_small(tmp_path):
    rng = np.random.default_rng(0)
    start = rng.uniform(0, 50_000, (60_000, 1, 2))
    xy = start + rng.normal(0, 60, (60_000, 8, 2)).cumsum(axis=1)
    points = xy[:2000].reshape(-1, 2) + rng.normal(0, 5, (16_000, 2))
    geofilament.measure(points, shapely.linestrings(xy), bandwidth=60).to_report(
        tmp_path / "a.html"
    )
    assert 1e6 < (tmp_path / "a.html").stat().st_size < 5e6
