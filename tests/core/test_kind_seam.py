"""A kind that the source does not know, added from outside."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from geofilament._cli.arguments import parse
from geofilament.core import pipeline
from geofilament.core.errors import OptionError
from geofilament.core.output.schema import make_layer
from geofilament.core.points.source import array_source
from geofilament.core.tables.fields import FIELDS, LAYERS, Field
from geofilament.core.tables.kinds import KINDS, Kind, own_layers
from geofilament.core.tables.options import OPTIONS, Option
from tests.core.runs import CORNER, UTM, run_source, scatter


def power_lines(found, source, binned, progress):
    volts = max(batch.values["volts"].max() for part in source.parts for batch in part())
    kilovolts = np.full(len(found.lines.edges), volts / 1000 * binned.plan.options.margin)
    mast = binned.plan.frame.to_input(found.lines.xy[:1])
    return replace(
        found,
        lines=replace(found.lines, edge_values={"kilovolts": kilovolts}),
        layers=(make_layer("masts", mast, (), {"id": [1]}),),
    )


@pytest.fixture
def points(monkeypatch):
    group = OPTIONS["kind"].group
    volts = Option("volts", "numbers", "Volts", "The voltage.", group=group)
    margin = Option("margin", "number", "Margin", "A factor.", "", 1.0, (0, 9), group=group)
    fields, layers = {"filaments": ("kilovolts",)}, {"masts": "volts"}
    kind = Kind("Power lines", ("volts",), ("margin",), fields, layers, power_lines)
    monkeypatch.setitem(OPTIONS, "volts", volts)
    monkeypatch.setitem(OPTIONS, "margin", margin)
    monkeypatch.setitem(FIELDS, "kilovolts", Field(float, "kV", "Highest voltage"))
    monkeypatch.setitem(LAYERS, "masts", ("Point", ("id",)))
    monkeypatch.setitem(KINDS, "power", kind)
    xy = CORNER + scatter()
    return array_source(xy, None, UTM, values={"volts": np.full(len(xy), 20_000)})


def test_its_column_implies_it_and_its_option_field_and_layer_arrive(points):
    run = run_source(points, margin=2)
    assert run.summary["kind"] == "power"
    assert set(run.filaments.fields["kilovolts"]) == {40}
    assert list(run.layers) == ["filaments", "nodes", "masts"]


def test_its_options_are_checked_and_have_flags(points):
    with pytest.raises(OptionError, match="`volts` is for power, but `kind` is 'rivers'"):
        run_source(points, kind="rivers")
    with pytest.raises(OptionError, match="`margin` must be a number between 0 and 9"):
        run_source(points, margin=10)
    given = parse(["extract", "in.csv", "-o", "out.gpkg", "--volts", "v", "--margin", "2"])
    assert (given["margin"], own_layers(given)) == (2, ["masts"])


def test_the_pipeline_names_no_kind():
    source = Path(pipeline.__file__).read_text("utf-8")
    assert re.findall("road|track|river|outlet|fault(?<!default)|plane\\b", source) == []
