import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from geofilament.core.errors import OutputError
from geofilament.core.output.schema import make_layer
from geofilament.core.tables.fields import LAYERS
from geofilament.io.writing.frames import to_frame
from geofilament.io.writing.vectors import VectorOutput

SUFFIXES = [".gpkg", ".geojson", ".shp", ".fgb", ".parquet"]
CUSTOM = "+proj=tmerc +lon_0=14.5 +x_0=500000 +datum=WGS84 +units=m"


def empty(crs):
    return dict.fromkeys(["filaments", "nodes"], geopandas.GeoDataFrame(geometry=[], crs=crs))


def read(path, kind="filaments"):
    file = VectorOutput(path, [kind], None).file(kind)
    if path.suffix == ".parquet":
        return geopandas.read_parquet(file)
    return geopandas.read_file(file, layer=kind if path.suffix == ".gpkg" else None)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_keeps_geometry_fields_and_crs(tmp_path, write_vectors, suffix):
    folder = tmp_path / "Zürich 'x' #1 50%!"
    folder.mkdir()
    write_vectors(folder / f"straße v1.2{suffix}")
    folder = folder.rename(tmp_path / "plain")  # geopandas cannot read from there
    path = folder / f"straße v1.2{suffix}"

    lines = read(path)
    assert tuple(lines.columns) == (*LAYERS["filaments"][1], "geometry")
    assert lines.crs.to_epsg() == 32633
    assert lines["id"].tolist() == [1, 2, 3]
    assert lines.geometry.iloc[1].wkt == "LINESTRING (500010 5000000, 500013 5000004)"
    assert read(path, "nodes")["kind"].tolist() == ["end"] * 3
    assert [file.name for file in tmp_path.iterdir()] == [folder.name]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb", ".SHP"])
@pytest.mark.parametrize("count", [0, 3])
def test_ogrinfo_reads_full_and_empty_layers(tmp_path, write_vectors, gdal, suffix, count):
    write_vectors(tmp_path / f"out{suffix}", count=count)
    info = gdal("ogrinfo", "-ro", "-al", tmp_path / f"out{suffix}")
    assert info.count("LINESTRING (") == count
    assert 'ID["EPSG",32633]' in info
    if count or suffix != ".geojson":  # GeoJSON has no schema apart from its features
        assert "Geometry: Line String" in info
        assert "length_m: Real" in info
        assert "from_node: Integer" in info


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("crs", [CUSTOM, "ESRI:54009", pyproj.CRS(32633).to_wkt("WKT1_ESRI")])
def test_a_crs_without_an_epsg_code_is_not_misplaced(tmp_path, write_vectors, suffix, crs):
    write_vectors(tmp_path / f"out{suffix}", crs=crs)
    nodes = read(tmp_path / f"out{suffix}", "nodes").to_crs(crs).sort_values("id")
    assert nodes.geometry.iloc[0].distance(shapely.Point(500_000, 5e6)) < 1e-3


def test_geojson_says_when_it_cannot_keep_the_crs(tmp_path):
    output = VectorOutput(tmp_path / "out.geojson", ["filaments"], None)
    assert "is in WGS 84" in output.notes(empty(CUSTOM))[0]
    assert "no CRS" in output.notes(empty(None))[0]
    assert output.notes(empty("EPSG:32633")) == output.notes(empty("OGC:CRS84")) == []


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".parquet"])
def test_a_result_with_no_crs_does_not_inherit_one(tmp_path, write_vectors, suffix):
    write_vectors(tmp_path / f"out{suffix}")
    write_vectors(tmp_path / f"out{suffix}", crs=None, overwrite=True)
    assert read(tmp_path / f"out{suffix}").crs is None


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb"])
def test_a_layer_left_from_an_earlier_run_is_named(tmp_path, write_vectors, suffix):
    write_vectors(tmp_path / f"out{suffix}", kinds=("filaments", "nodes", "paths"))
    output = VectorOutput(tmp_path / f"out{suffix}", ["filaments", "nodes"], None)
    (note,) = output.notes(empty("EPSG:32633"))
    assert "paths" in note.replace(str(tmp_path), "")
    assert "not from this run" in note


def test_band_pieces_are_dissolved_by_filament():
    boxes = [shapely.box(0, 0, 2, 1), shapely.box(0, 0, 1, 5), shapely.box(1, 0, 3, 1)]
    boxes.append(shapely.box(9, 0, 10, 1))  # beyond the antimeridian, say
    _, coords, offsets = shapely.to_ragged_array(boxes)
    bands = to_frame(make_layer("uncertainty", coords, offsets, {"id": [7, 8, 7, 8]}), None)
    assert sorted(zip(bands["id"], bands.area)) == [(7, 3), (8, 1), (8, 5)]


def test_an_empty_band_layer_is_an_empty_frame():
    layer = make_layer("uncertainty", np.zeros((0, 2)), ([0], [0]), {"id": []})
    assert list(to_frame(layer, "EPSG:4326").columns) == ["id", "geometry"]


def test_an_unknown_suffix_lists_the_known_ones():
    with pytest.raises(OutputError, match=r"\.gpkg, \.geojson"):
        VectorOutput("out.dxf", ["filaments"], None)


@pytest.mark.parametrize("name", ["", "a\nb", "gpkg_contents", "SQLite", "[x]", "layer_styles", 5])
def test_impossible_layer_names_are_refused(name):
    with pytest.raises(OutputError, match="`layer`"):
        VectorOutput("out.gpkg", ["filaments"], name)
