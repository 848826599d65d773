"""Synthetic catalogues in QuakeML."""

import gzip

import numpy as np
import pandas as pd
import pytest

import geofilament
from geofilament.core.errors import InputError


def origin(name, lon, lat, depth):
    depth = f"<depth><value>{depth}</value><uncertainty>9</uncertainty></depth>" if depth else ""
    return (
        f'<origin publicID="{name}"><time><value>2020-01-01T00:00:00Z</value></time>'
        f"<latitude><value>{lat}</value></latitude><longitude><value>{lon}</value></longitude>"
        f"{depth}</origin>"
    )


def catalogue(*events):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"'
        ' xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:local/all">'
        + "".join(f'<event publicID="smi:local/{i}">{one}</event>' for i, one in enumerate(events))
        + "</eventParameters></q:quakeml>"
    )


THREE = catalogue(
    origin("a", 1, 2, 100) + origin("b", 10, 20, 50) + "<preferredOriginID>b</preferredOriginID>",
    origin("c", 11, 21, None) + "<magnitude><mag><value>3.5</value></mag></magnitude>",
    origin("d", 12, 22, 70) + "<type>not existing</type>",
)


@pytest.mark.parametrize("name", ["query", "events.xml", "events.qml", "a.quakeml", "a.xml.gz"])
def test_each_event_gives_its_preferred_origin(read, tmp_path, name):
    data = THREE.encode()
    (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    found = read(tmp_path / name)
    assert (found.xy, found.crs) == ([[10, 20], [11, 21]], "EPSG:4326")
    if "xml" in name:
        assert read(tmp_path).xy == found.xy


@pytest.mark.parametrize(("text", "cause"), [(THREE[:600], "whole"), (catalogue(), "no event")])
def test_a_broken_or_empty_file_is_refused(read, tmp_path, text, cause):
    (tmp_path / "events.xml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "events.xml")


def test_depths_are_metres(sample_layers, tmp_path):
    table = pd.read_csv(sample_layers / "quakes.csv").dropna(subset="depth")
    rows = zip(table["longitude"], table["latitude"], 1000 * table["depth"])
    (tmp_path / "q.xml").write_text(catalogue(*(origin("a", *row) for row in rows)))
    result = geofilament.extract(tmp_path / "q.xml", depth="depth")
    np.testing.assert_allclose(result.planes["dip"], [85, 40, 80], atol=1)
    assert result.snap()["event"][1] == "smi:local/1"
