"""Vector layers, through GDAL's Arrow stream."""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.points.source import Batch
from . import columns, geojson, geometry, markup, names
from .cells import as_numpy
from .finding.files import File
from .gdal import gdal_errors, gdal_path, gdal_warnings, ignore_harmless
from .joining import Opened
from .layout import BATCH_ROWS, TableLayout
from .request import LON_LAT, Request

_SHAPEFILES = (".shp", ".shz")
#: How a GeoPackage says "no CRS".
_UNDEFINED = re.compile(r'\w+\["Undefined (geographic |Cartesian )?SRS"', re.IGNORECASE)
#: The fields that number the tracks in the point layers of a GPX file.
_GPX_TRACKS = {
    "track_points": {"track": "track_fid", "segment": "track_seg_id", "time": "time"},
    "route_points": {"track": "route_fid"},
}
#: Fewer points than this make no line. Beside lines with ten times the vertices, they are markers.
MARKERS = 20


class OnlyResults(InputError):
    """A file that holds nothing but what an earlier run wrote."""


@dataclass(frozen=True)
class FileLayer:
    file: File
    name: str | None  # None in a format that has only one.
    kind: str = "Unknown"  # GDAL's name of the geometry type, such as "Point Z".
    encoding: str | None = None
    mend: bool = False  # Whether GDAL is given a mended copy of the file.

    @property
    def typed(self) -> bool:
        return "Unknown" not in self.kind and "GeometryCollection" not in self.kind

    @property
    def source(self) -> str | bytes:
        if not self.mend:
            return gdal_path(self.file)
        if self.file.suffix in markup.SUFFIXES:
            return markup.mended(self.file, self.encoding)[0]
        return geojson.mended(self.file, self.encoding or "utf-8")

    def open(self, opener: Callable[..., Any], **options: Any) -> Any:
        """Call one of pyogrio's functions on it. Names are passed as names: no SQL is built."""
        encoding = self.encoding if self.file.suffix in _SHAPEFILES else None
        return opener(self.source, layer=self.name, encoding=encoding, **options)

    def stream(self, fields: Sequence[str] | None = (), rows: int | None = None) -> Iterator[Any]:
        """Arrow's batches of these fields, or of all. The geometry comes last."""
        import pyarrow as pa
        from pyogrio import set_gdal_config_options
        from pyogrio.raw import open_arrow

        indexed, left = _flatgeobuf(self.file) if self.file.suffix == ".fgb" else (True, 0)
        if not indexed:
            # The driver's own stream is corrupt after a null geometry. GDAL's general one is not.
            set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": True})
        with gdal_errors(self.file), ExitStack() as stack:
            with gdal_warnings():  # They were noted when the layer was chosen.
                options = {"batch_size": rows or BATCH_ROWS, "use_pyarrow": True}
                # As timestamps they would lose their zones, in all but a GeoPackage.
                options["datetime_as_string"] = self.file.suffix != ".gpkg"
                if self.file.suffix in geojson.SUFFIXES and fields is not None:
                    options["DATE_AS_STRING"] = True  # GDAL would drop a zone such as EDT.
                _, reader = stack.enter_context(self.open(open_arrow, columns=fields, **options))
            ignore_harmless(__name__)
            for batch in reader:
                # A field with a coded domain comes as its labels, indexed by the codes.
                codes = [getattr(column, "indices", column) for column in batch.columns]
                fields = [f.with_type(code.type) for f, code in zip(batch.schema, codes)]
                yield pa.record_batch(codes, schema=pa.schema(fields))
                left -= len(batch)
        if left > 0:
            raise self.file.unreadable("it is shorter than its header says")

    def is_result(self) -> bool:
        """Whether geofilament wrote it, as the nodes in a file that is both input and output."""
        import pyogrio

        if self.file.suffix != ".gpkg":
            return False
        with gdal_errors(self.file), gdal_warnings():
            metadata = self.open(pyogrio.read_info)["layer_metadata"] or {}
        return metadata.get("DESCRIPTION", "").startswith("geofilament")

    def count(self) -> Counter[str]:
        """Its "points", the "vertices" of its lines, and its other geometries by type.

        In a layer of one type, counting stops at the first batch that shows enough to choose by.
        """
        counts: Counter[str] = Counter()
        for batch in self.stream(rows=1000 if self.typed else None):
            found = geometry.vertices(batch.columns[-1], self.file.name)
            counts.update(found.others, points=int(np.isfinite(found.xy[:, 0]).sum()))
            if any("Line" in kind for kind in set(found.others)):
                found = geometry.vertices(batch.columns[-1], self.file.name, lines=True)
                counts["vertices"] += int(np.isfinite(found.xy[:, 0]).sum())
            if self.typed and (counts["points"] >= MARKERS or counts["vertices"] > 10 * MARKERS):
                break
        return counts


@dataclass(frozen=True)
class LayerPart:
    layer: FileLayer
    layout: TableLayout

    def __call__(self) -> Iterator[Batch]:
        layout, done = self.layout, 0
        fields = {i: layout.headings[i] for i in layout.used if i != layout.x.index}
        for batch in self.layer.stream(None if layout.whole else list(fields.values())):
            arrays = {i: batch.column(batch.schema.names.index(name)) for i, name in fields.items()}
            arrays[layout.x.index] = batch.columns[-1]
            yield layout.from_arrays(arrays, done, layout.own_columns(batch))
            done += len(batch)


def open_layers(files: Sequence[File], request: Request, name: str) -> list[Opened]:
    """The one layer of points or tracks in a file, or in those of an archive. Of KML, all."""
    request.refuse("x", "y", because=f"{name} is a layer with geometries of its own")
    file, notes = files[0], []
    if len(files) == 1 and file.suffix in geojson.SUFFIXES:
        # Listing its one layer would parse the whole file.
        encoding, promised = geojson.check(file, request.encoding)
        layer = FileLayer(file, None, encoding=encoding, mend=encoding is not None)
        return [_open(layer, request, [], promised=promised)]
    found = []
    for file in files:
        whole = FileLayer(file, None, encoding=request.encoding)
        if file.suffix in markup.SUFFIXES:
            data, changed, cut = markup.mended(file, request.encoding)
            whole = replace(whole, mend=changed)
            notes += [f"{file.name} is cut short, and was read as far as it goes."] * cut
            if file.suffix == ".kml" and (tracks := _kml_tracks(data, file, request, notes)):
                return [tracks]
        found += _listed(whole)
    chosen, lines, left = _choose(found, request, name)
    hints: list[str] = []
    if left:
        titles = " or ".join(str(layer.name) for layer in left[:5])
        used = str(chosen[0].name).replace("_", " ") if file.suffix == ".gpx" else None
        used = used or ("lines" if lines else "points")
        said = f"The {used} of {name} were used. For its {titles}, give `layer`."
        # Lines beside points are seldom tracks, but in these formats they often are.
        (notes if lines or file.suffix in markup.SUFFIXES else hints).append(said)
    return [replace(_open(layer, request, notes, lines), hints=hints) for layer in chosen]


def _listed(whole: FileLayer) -> list[FileLayer]:
    import pyogrio

    with gdal_errors(whole.file), gdal_warnings():
        listing = pyogrio.list_layers(whole.source)
    return [replace(whole, name=title, kind=kind) for title, kind in listing if kind]


def _choose(
    found: list[FileLayer], request: Request, name: str
) -> tuple[list[FileLayer], bool | None, list[FileLayer]]:
    """The layers to read, whether for their lines (if that is known), and others that could be."""
    if not found:
        raise InputError(
            f"{name} has no layer with geometries. If it is a table of coordinates, save it as CSV."
        )
    if request.layer is not None:
        titles = [str(layer.name) for layer in found]
        return [found[names.find(request.layer, titles, name, "layer", "layer")]], None, []
    suffix = found[0].file.suffix
    # The lines of a GPX file repeat its points.
    wanted = "Point" if suffix == ".gpx" else "Point|LineString"
    usable = [layer for layer in found if re.search(wanted, layer.kind) or not layer.typed]
    usable = [layer for layer in usable or found[:1] if not layer.is_result()]
    if not usable:
        raise OnlyResults(
            f"{name} holds the results of an earlier run, and no other points. "
            "To read one of its layers all the same, name it with `layer`."
        )
    if len(usable) == 1:
        return usable, None, []
    counts = {layer: layer.count() for layer in usable}
    lines = _lines_win(sum(counts.values(), Counter()))
    chosen = [layer for layer in usable if counts[layer]["vertices" if lines else "points"]]
    if suffix == ".gpx":
        chosen = [layer for layer in chosen if layer.name == "track_points"] or chosen
    if len(chosen) > 1 and suffix != ".kml":
        titles = [str(layer.name) for layer in chosen]
        raise InputError(
            f"{name} has several {'line' if lines else 'point'} layers: "
            f"{names.listed(titles, 30)}. Choose one with `layer`, or several."
        )
    filled = [layer for layer in usable if counts[layer]["points"] or counts[layer]["vertices"]]
    return chosen or usable[:1], lines, [layer for layer in filled if layer not in chosen]


def _lines_win(counts: Counter[str]) -> bool:
    return counts["points"] < MARKERS and counts["vertices"] > 10 * counts["points"]


def _open(
    layer: FileLayer,
    request: Request,
    notes: list[str],
    lines: bool | None = None,
    promised: int = 0,
) -> Opened:
    """`promised` is the number of geometries that the file is known to hold at least."""
    import pyogrio

    file, notes = layer.file, notes[:]
    if file.suffix == ".shp" and not file.member:
        _check_lengths(file)
    with gdal_errors(file), gdal_warnings() as said:
        info = layer.open(pyogrio.read_info)
    notes += [f"GDAL, reading {file.name}: {text}" for text in said]
    layer = replace(layer, kind=info["geometry_type"] or "Unknown")
    if 0 <= info["features"] < promised:
        cure = 'Each feature must have "type": "Feature".'
        some = f"of the {promised:,} geometries in {file.name}"
        if info["features"] == 0:
            raise InputError(f"None {some} could be read. {cure}")
        notes.append(f"Only {info['features']:,} {some} were read. {cure}")
    if layer.typed:
        lines = "LineString" in layer.kind
        if not lines and "Point" not in layer.kind:
            raise geometry.not_points(file.name, layer.kind)
    else:
        lines = _in_mixed(layer, lines, notes)

    fields = list(info["fields"])

    head: Callable[[], Any] = cache(lambda: next(layer.stream(fields, columns.SAMPLE_ROWS), None))

    def sample(index: int) -> Any:
        if (info["dtypes"][index] != "object" and not request.time) or head() is None:
            return []
        return as_numpy(head().column(index))

    if file.suffix == ".gpx" and "ele" in fields:
        heights = [role for role in request.named if request.means_z(role)]
        request = replace(request, **dict.fromkeys(heights, "ele"))  # type: ignore[arg-type]
    stated = None if _UNDEFINED.match(info["crs"] or "") else info["crs"]
    layout = columns.for_geometry(
        fields, len(fields), sample, request, file.name, stated, lines, "field"
    )
    if file.suffix == ".gpx" and not request.whole:
        own = _GPX_TRACKS.get(str(layer.name), {})
        own = {role: name for role, name in own.items() if role == "time" or not request.track}
        layout = layout.with_own(**{role: fields.index(name) for role, name in own.items()})
    if (
        file.suffix == ".fgb"
        and request.track
        and not (request.time or lines)
        and _flatgeobuf(file)[0]
    ):
        raise InputError(
            f"{file.name} has a spatial index, which has sorted its rows by place, so their order "
            "is not that of the fixes. Give `time` as well."
        )
    if layout.crs is None and file.suffix in _SHAPEFILES:
        notes.append(
            f"{file.name} has no CRS, as its .prj file is missing or unreadable. "
            "Put that beside it, or give `crs`."
        )
    layout = replace(layout, notes=(*notes, *layout.notes), mixed=not layer.typed)
    return Opened(layout, [LayerPart(layer, layout)], layer.name)


def _in_mixed(layer: FileLayer, lines: bool | None, notes: list[str]) -> bool:
    """Whether the lines of a layer of no one type are read. Notes what is left out."""
    counts, name = layer.count(), layer.file.name
    lines = _lines_win(counts) if lines is None else lines
    points, _ = counts.pop("points", 0), counts.pop("vertices", 0)
    if counts and not (points or lines):
        raise geometry.not_points(name, next(iter(counts)))
    others = sum(n for kind, n in counts.items() if not (lines and "Line" in kind)) + lines * points
    if others:
        used = "lines" if lines else "points"
        notes.append(f"Only the {used} of {name} were used, not its {others:,} other geometries.")
    return lines


def _kml_tracks(data: bytes, file: File, request: Request, notes: list[str]) -> Opened | None:
    """The fixes of a KML file's gx:Tracks with their times, if they outnumber its points."""
    headings = ["longitude", "latitude", "z", "track", "time"]
    if request.layer or not all(names.position(name, headings) for name in request.named.values()):
        return None
    rows, tags = markup.kml_tracks(data, file)
    if len(rows) <= tags["Point"]:
        return None
    if others := tags["Point"] + tags["LineString"]:
        notes.append(
            f"The tracks of {file.name} were used, not its {others:,} placemarks and other lines. "
            "For those, name their folder with `layer`."
        )
    layout = columns.choose(headings, rows, request, file.name, stated_crs=LON_LAT)
    layout = replace(layout.with_own(track=3, time=4), notes=(*notes, *layout.notes))
    batch = layout.from_rows(enumerate(rows, 1), lambda number: f"{file.name}, fix {number}")
    return Opened(layout, [partial(iter, [batch])], "gx:Track")


def _flatgeobuf(file: File) -> tuple[bool, int]:
    """Whether it has a spatial index, and so no null geometry; and the rows that it states."""
    import pyogrio

    with gdal_errors(file), gdal_warnings():
        info = pyogrio.read_info(gdal_path(file))
    return info["capabilities"]["fast_spatial_filter"], info["features"]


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
