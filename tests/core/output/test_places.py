import os
from pathlib import Path

import pytest

from geofilament.core.errors import OutputError
from geofilament.core.output.places import Place, check_writable


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    """On Windows os.access calls every folder writable, and tempfile tries name after name."""
    tried = []

    def refuse(path, *_, **__):
        tried.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr("tempfile._mkstemp_inner", None)
    with pytest.raises(OutputError, match="gpkg': Access is denied"):
        check_writable(tmp_path / "lines.gpkg")
    assert len(tried) == 1


def test_the_trial_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "lines.gpkg")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (("a.gpkg", "roads"), ("a.gpkg", "ROADS"), True),
        (("a.gpkg", "roads"), ("a.gpkg", "nodes"), False),
        (("a.gpkg", "roads"), ("a.gpkg", ""), True),
        (("a.gpkg", ""), ("b.gpkg", ""), False),
        (("a.shp", ""), ("a.dbf", ""), True),
        (("a.shp", ""), ("sub/../a.shp", ""), True),
    ],
)
def test_places_that_overlap(tmp_path, one, other, expected):
    one, other = (Place(tmp_path / name, layer) for name, layer in (one, other))
    assert one.overlaps(other) == other.overlaps(one) == expected
