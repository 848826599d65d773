"""Vector layers, through GDAL's Arrow stream."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.source import Batch, PointSource
from . import columns, geometry, names
from .dialect import detect_encoding
from .files import File
from .layout import BATCH_ROWS, weight_column
from .request import Request

_JSON = (".geojson", ".json", ".geojsonl", ".geojsons")
#: How GeoPackage and ArcGIS say "no CRS".
_UNDEFINED = re.compile(r'\w+\["(Undefined (geographic |Cartesian )?SRS|Unknown)"', re.IGNORECASE)


class Candidate(NamedTuple):
    file: File
    layer: str
    kind: str  # GDAL's name of the geometry type, such as "Point Z" or "Unknown".


def open_layer(files: Sequence[File], request: Request, name: str) -> PointSource:
    """The one point layer of a file, or of the files in an archive."""
    request.refuse("x", "y", because=f"{name} is a layer with geometries of its own")
    (file, layer, kind), notes = _choose(files, request, name)
    info = _info(file, layer, request.encoding)
    field = None
    if request.weight is not None:
        fields = list(info["fields"])
        field = fields[columns.find(request.weight, fields, file.name, "weight", "field")]
    part = LayerPart(file, layer, field, request, info["features"], mixed=not _is_points(kind))

    if part.mixed:
        points, others = part.census()
        if others and not points:
            raise geometry.not_points(file.name, others[0])
        if others:
            notes.append(
                f"{len(others):,} lines or polygons in {file.name} were left out: "
                "only its points were used."
            )
    stated = None if _UNDEFINED.match(info["crs"] or "") else info["crs"]
    crs, crs_notes = request.settle_crs(stated, file.name)
    if crs is None and file.suffix in (".shp", ".shz"):
        notes.append(
            f"{file.name} has no CRS, as its .prj file is missing or unreadable. "
            "Put that beside it, or give `crs`."
        )
    return PointSource(crs, [part], (*notes, *crs_notes))


@dataclass(frozen=True)
class LayerPart:
    file: File
    layer: str
    field: str | None
    request: Request
    count: int = -1  # Features that the file promises, or -1.
    mixed: bool = False

    def __call__(self) -> Iterator[Batch]:
        name, done, column = self.file.name, 0, None
        for shapes, weights in self._stream():
            vertices = geometry.from_wkb(shapes, name)
            weight = None
            if weights is not None:
                cells = weights.to_numpy(zero_copy_only=False)
                column = column or weight_column(self.field or "", cells, self.request.decimal)
                weight = column.values(cells, name, done)
            done += len(shapes)
            yield (vertices if self.mixed else vertices.only_points(name)).batch(weight)
        # A shapefile's count includes deleted records, and GDAL reports it if one is cut short.
        if done < self.count and self.file.suffix == ".fgb":
            raise self.file.unreadable(f"it ends after {done:,} of {self.count:,} features")

    def census(self) -> tuple[int, list[str]]:
        """The number of points, and the type of each geometry that is none."""
        points, others = 0, []
        for shapes, _ in self._stream():
            vertices = geometry.from_wkb(shapes, self.file.name)
            points += int((vertices.xy[:, 0] == vertices.xy[:, 0]).sum())
            others += vertices.others
        return points, others

    def _stream(self) -> Iterator[tuple[Any, Any]]:
        from pyogrio.raw import open_arrow

        # Names go to GDAL as names. No SQL is built.
        with (
            _gdal_errors(self.file),
            _quiet(),
            open_arrow(
                _dataset(self.file, self.request.encoding),
                layer=self.layer,
                columns=[] if self.field is None else [self.field],
                encoding=_dbf_encoding(self.file, self.request.encoding),
                batch_size=BATCH_ROWS,
                use_pyarrow=True,
            ) as (_, reader),
        ):
            shapes = next(
                index
                for index, field in enumerate(reader.schema)
                if b"wkb" in (field.metadata or {}).get(b"ARROW:extension:name", b"")
                or "wkb" in getattr(field.type, "extension_name", "")
            )
            weights = None if self.field is None else reader.schema.names.index(self.field)
            for batch in reader:
                yield batch.column(shapes), None if weights is None else batch.column(weights)


def _choose(files: Sequence[File], request: Request, name: str) -> tuple[Candidate, list[str]]:
    import pyogrio

    found = []
    for file in files:
        with _gdal_errors(file), _quiet():
            layers = pyogrio.list_layers(_dataset(file, request.encoding))
        found += [Candidate(file, layer, kind) for layer, kind in layers if kind]
    if not found:
        raise InputError(
            f"{name} has no layer with geometries. If it is a table of coordinates, save it as CSV."
        )
    if request.layer is not None:
        labels = [candidate.layer for candidate in found]
        found = [found[columns.find(request.layer, labels, name, "layer", "layer")]]
    usable = [one for one in found if _is_points(one.kind) or _is_untyped(one.kind)]
    if not usable:
        raise geometry.not_points(name, found[0].kind)
    if len(usable) > 1:
        usable = [one for one in usable if _has_points(one, request)] or usable[:1]
    labels = [candidate.layer for candidate in usable]
    if len(usable) > 1 and usable[0].file.suffix == ".gpx" and labels.count("track_points") == 1:
        chosen = usable[labels.index("track_points")]
        labels.remove(chosen.layer)
        return chosen, [
            f"The track points of {name} were used. For its {' or '.join(labels)}, give `layer`."
        ]
    if len(usable) > 1:
        raise InputError(
            f"{name} has several point layers: {names.listed(labels, 30)}. Choose one with `layer`."
        )
    return usable[0], []


def _is_points(kind: str) -> bool:
    return "Point" in kind


def _is_untyped(kind: str) -> bool:
    return "Unknown" in kind or "GeometryCollection" in kind


def _has_points(candidate: Candidate, request: Request) -> bool:
    part = LayerPart(candidate.file, candidate.layer, None, request, mixed=True)
    return any((batch.xy == batch.xy).any() for batch in part())


def _info(file: File, layer: str, encoding: str | None) -> dict[str, Any]:
    import pyogrio

    with _gdal_errors(file), _quiet():
        return pyogrio.read_info(
            _dataset(file, encoding), layer=layer, encoding=_dbf_encoding(file, encoding)
        )


def _dbf_encoding(file: File, encoding: str | None) -> str | None:
    return encoding if file.suffix in (".shp", ".shz") else None


def _dataset(file: File, encoding: str | None) -> str | bytes:
    """What to hand to pyogrio."""
    from pyogrio.util import vsi_path

    if file.suffix in _JSON:
        with file.open() as stream:
            encoding, _ = detect_encoding(stream.read(1 << 16), encoding)
        if not encoding.lower().startswith("utf-8"):  # GDAL reads JSON in UTF-8 only.
            with file.open() as stream:
                return io.TextIOWrapper(stream, encoding, "replace").read().encode()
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
        if ".shx" in str(error):
            raise InputError(
                f"{file.name} lacks its .shx file. A shapefile is several files (.shp, .shx, .dbf "
                "and .prj): copy them all."
            ) from error
        raise file.unreadable(str(error).split("It might help")[0].rstrip("; ")) from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"The names in {file.name} are not in the encoding that it states. Give `encoding`."
        ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """Z and M are not used, so pyogrio's warning that it drops M says nothing."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Measured \(M\) geometry")
        yield
