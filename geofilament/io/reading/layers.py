"""Vector layers, through GDAL's Arrow stream."""

from __future__ import annotations

import re
import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.points.source import Batch, PointSource
from . import columns, geojson, geometry, names
from .files import File
from .layout import BATCH_ROWS, weight_column
from .request import Request

_SHAPEFILES = (".shp", ".shz")
#: How a GeoPackage says "no CRS".
_UNDEFINED = re.compile(r'\w+\["Undefined (geographic |Cartesian )?SRS"', re.IGNORECASE)
#: Warnings about M values and feature ids, neither of which is used.
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|non conformant file extension")
#: How pyogrio passes on a message that quotes bytes which are no text.
_RAW_BYTES = re.compile(r"Could not decode error message.*?Raw error: b(.)([^\\(]*).*\1")


class OnlyResults(InputError):
    """A file whose only points are the nodes that an earlier run wrote."""


@dataclass(frozen=True)
class Layer:
    file: File
    name: str | None  # None in a format that has only one.
    kind: str = "Unknown"  # GDAL's name of the geometry type, such as "Point Z".
    encoding: str | None = None  # Of a shapefile's names, or of GeoJSON that needs mending.

    @property
    def typed(self) -> bool:
        return "Unknown" not in self.kind and "GeometryCollection" not in self.kind

    def open(self, opener: Callable[..., Any], **options: Any) -> Any:
        """Call one of pyogrio's functions on it. Names are passed as names: no SQL is built."""
        if self.encoding and self.file.suffix in geojson.SUFFIXES:
            return opener(geojson.mended(self.file, self.encoding), **options)
        return opener(_path(self.file), layer=self.name, encoding=self.encoding, **options)

    def stream(self, field: str | None = None) -> Iterator[tuple[geometry.Vertices, Any]]:
        """Batches of vertices, each with its cells of `field`."""
        from pyogrio.raw import open_arrow

        wanted = [] if field is None else [field]
        with _gdal_errors(self.file), ExitStack() as stack:
            with _gdal_warnings():  # They were noted when the layer was chosen.
                opened = self.open(
                    open_arrow, columns=wanted, batch_size=BATCH_ROWS, use_pyarrow=True
                )
                _, reader = stack.enter_context(opened)
            for batch in reader:
                cells = batch.column(0).to_numpy(zero_copy_only=False) if wanted else None
                yield geometry.from_wkb(batch.column(len(wanted)), self.file.name), cells

    def is_result(self) -> bool:
        """Whether geofilament wrote it, as the nodes in a file that is both input and output."""
        import pyogrio

        if self.file.suffix != ".gpkg":
            return False
        with _gdal_errors(self.file), _gdal_warnings():
            metadata = self.open(pyogrio.read_info)["layer_metadata"] or {}
        return metadata.get("DESCRIPTION", "").startswith("geofilament")

    def has_points(self) -> bool:
        return any(np.isfinite(vertices.xy).any() for vertices, _ in self.stream())


@dataclass(frozen=True)
class LayerPart:
    layer: Layer
    field: str | None
    decimal: str | None

    def __call__(self) -> Iterator[Batch]:
        name, done, column = self.layer.file.name, 0, None
        for vertices, cells in self.layer.stream(self.field):
            weight = None
            if self.field is not None:
                column = column or weight_column(self.field, cells, self.decimal)
                weight = column.values(cells, name, done)
                done += len(cells)
            yield (vertices.only_points(name) if self.layer.typed else vertices).batch(weight)


def open_layer(files: Sequence[File], request: Request, name: str) -> PointSource:
    """The one point layer of a file, or of the files in an archive."""
    import pyogrio

    request.refuse("x", "y", because=f"{name} is a layer with geometries of its own")
    layer, notes = _choose(files, request, name)
    file, promised = layer.file, 0
    if file.suffix in geojson.SUFFIXES:
        encoding, promised = geojson.survey(file, request.encoding)
        layer = replace(layer, encoding=encoding)
    if file.suffix == ".shp" and not file.member:
        _check_lengths(file)
    with _gdal_errors(file), _gdal_warnings() as said:
        info = layer.open(pyogrio.read_info)
    notes += [f"GDAL, reading {file.name}: {text}" for text in said]
    layer = replace(layer, kind=info["geometry_type"] or "Unknown")
    if layer.typed and "Point" not in layer.kind:
        raise geometry.not_points(file.name, layer.kind)
    if 0 <= info["features"] < promised:
        cure = 'Each feature must have "type": "Feature".'
        some = f"of the {promised:,} geometries in {file.name}"
        if info["features"] == 0:
            raise InputError(f"None {some} could be read. {cure}")
        notes.append(f"Only {info['features']:,} {some} were read. {cure}")

    field = None
    if request.weight is not None:
        fields = list(info["fields"])
        field = fields[columns.find(request.weight, fields, file.name, "weight", "field")]
    if not layer.typed:
        notes += _other_geometries(layer)
    stated = None if _UNDEFINED.match(info["crs"] or "") else info["crs"]
    crs, crs_notes = request.settle_crs(stated, file.name)
    if crs is None and file.suffix in _SHAPEFILES:
        notes.append(
            f"{file.name} has no CRS, as its .prj file is missing or unreadable. "
            "Put that beside it, or give `crs`."
        )
    return PointSource(crs, [LayerPart(layer, field, request.decimal)], (*notes, *crs_notes))


def _choose(files: Sequence[File], request: Request, name: str) -> tuple[Layer, list[str]]:
    import pyogrio

    if len(files) == 1 and files[0].suffix in geojson.SUFFIXES:
        return Layer(files[0], None), []  # Listing its one layer would parse the whole file.
    found = []
    for file in files:
        encoding = request.encoding if file.suffix in _SHAPEFILES else None
        with _gdal_errors(file), _gdal_warnings():
            listing = pyogrio.list_layers(_path(file))
        found += [Layer(file, title, kind, encoding) for title, kind in listing if kind]
    if not found:
        raise InputError(
            f"{name} has no layer with geometries. If it is a table of coordinates, save it as CSV."
        )
    if request.layer is not None:
        titles = [str(layer.name) for layer in found]
        found = [found[columns.find(request.layer, titles, name, "layer", "layer")]]
    usable = [layer for layer in found if "Point" in layer.kind or not layer.typed] or found[:1]
    if request.layer is None:
        usable = [layer for layer in usable if not layer.is_result()]
    if not usable:
        raise OnlyResults(
            f"{name} holds the results of an earlier run, and no other points. "
            "To read one of its layers all the same, name it with `layer`."
        )
    if len(usable) > 1:
        usable = [layer for layer in usable if layer.has_points()] or usable[:1]
    if len(usable) == 1:
        return usable[0], []

    titles = [str(layer.name) for layer in usable]
    if usable[0].file.suffix == ".gpx" and titles.count("track_points") == 1:
        others = " or ".join(title for title in titles if title != "track_points")
        note = f"The track points of {name} were used. For its {others}, give `layer`."
        return usable[titles.index("track_points")], [note]
    raise InputError(
        f"{name} has several point layers: {names.listed(titles, 30)}. Choose one with `layer`."
    )


def _other_geometries(layer: Layer) -> list[str]:
    """A warning about the lines and polygons in a layer of no one type; an error if that is all."""
    points, others, example = False, 0, ""
    for vertices, _ in layer.stream():
        points = points or bool(np.isfinite(vertices.xy).any())
        others += len(vertices.others)
        example = example or next(iter(vertices.others), "")
    if others and not points:
        raise geometry.not_points(layer.file.name, example)
    note = f"Only the points of {layer.file.name} were used, not its {others:,} other geometries."
    return [note] if others else []


def _check_lengths(shapefile: File) -> None:
    """GDAL's stream ends without a word where one of a shapefile's files is cut short."""
    for suffix in (".shp", ".dbf", ".SHP", ".DBF"):
        file = File(shapefile.path.with_suffix(suffix))
        if not file.path.is_file():
            continue
        with file.open() as stream:
            start = stream.read(32).ljust(32, b"\0")
        records, header, record = struct.unpack_from("<IHH", start, 4)
        length = 2 * struct.unpack_from(">I", start, 24)[0]
        if file.path.stat().st_size < (
            length if file.suffix == ".shp" else header + records * record
        ):
            raise file.unreadable("it is shorter than its header says")


def _path(file: File) -> str:
    from pyogrio.util import vsi_path

    path = str(file.path)
    if file.member:
        return f"/vsizip/{{{path}}}/{file.member}"
    if file.compressed:
        if file.path.suffix.lower() != ".gz":
            raise InputError(f"{file.name} is compressed. Unpack it first.")
        return f"/vsigzip/{path}"
    # pyogrio reads a path as a URL, and so cuts it at a "!" or a ";". It leaves this form alone.
    return path if vsi_path(path) == path else f"/vsisubfile/0,{path}"


@contextmanager
def _gdal_errors(file: File) -> Iterator[None]:
    import pyarrow as pa
    from pyogrio import errors

    try:
        yield
    except (errors.DataSourceError, errors.DataLayerError, pa.ArrowException, OSError) as error:
        if "SHAPE_RESTORE_SHX" in str(error):
            raise InputError(
                f"{file.name} lacks its .shx file. A shapefile is several files (.shp, .shx, .dbf "
                "and .prj): copy them all."
            ) from error
        if "not recognized as" not in str(error):
            if file.suffix in geojson.SUFFIXES and not geojson.is_utf8(file):
                raise InputError(
                    f"{file.name} cannot be read, and is not in UTF-8, as GeoJSON should be. "
                    "Save it as UTF-8, or name its encoding with `encoding`."
                ) from error
            raise file.unreadable(_RAW_BYTES.sub(r"\2", str(error))) from error
        if file.suffix in geojson.SUFFIXES:
            raise InputError(
                f'{file.name} is not GeoJSON, which begins like {{"type": "FeatureCollection". '
                "If it is a table of coordinates, save it as CSV."
            ) from error
        raise file.unreadable("it is in no known format of points") from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"The names in {file.name} are not in the encoding that it states. Give `encoding`."
        ) from error


@contextmanager
def _gdal_warnings() -> Iterator[list[str]]:
    """Collects, in place of showing them, the warnings that may bear on the points."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield said
    texts = (str(one.message) for one in caught if one.category is RuntimeWarning)
    said += dict.fromkeys(" ".join(text.split()) for text in texts if not _HARMLESS.search(text))
