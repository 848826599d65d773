"""A layer in any of GDAL's formats, as a table."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.raw import open_arrow
from pyogrio.util import vsi_path

from .....core.errors import InputError
from ...decoding import geometry
from ...decoding.arrays import as_numpy
from ...decoding.layout import Cells, Layout
from ...finding.files import File
from ...request import Request
from ...table import BATCH_ROWS, SAMPLE_ROWS, Declared, Table, own_columns

UNKNOWN_FORMAT = "not recognized as"
#: Warnings about M values and feature ids, neither of which is used.
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|non conformant file extension")
#: How pyogrio passes on a message that quotes bytes which are no text.
_RAW_BYTES = re.compile(r"Could not decode error message.*?Raw error: b(.)([^\\(]*).*\1")
#: How a GeoPackage says "no CRS".
_UNDEFINED = re.compile(r'\w+\["Undefined (geographic |Cartesian )?SRS"', re.IGNORECASE)
#: Fewer points than this make no line. Beside lines with ten times the vertices, they are markers.
MARKERS = 20


@dataclass(frozen=True)
class Layer:
    """A format with ways of its own has a subclass, which overrides what differs."""

    file: File
    name: str | None = None  # None for the whole file, and in a format that has only one.
    kind: str = "Unknown"  # GDAL's name of the geometry type, such as "Point Z".
    encoding: str | None = None
    mend: bool = False  # Whether GDAL is given a mended copy of the file.

    takes_encoding: ClassVar[bool] = False
    recorded: ClassVar[bool] = False  # Lines beside its points are often tracks.

    @property
    def typed(self) -> bool:
        return "Unknown" not in self.kind and "GeometryCollection" not in self.kind

    # Calling GDAL

    def source(self) -> str | bytes:
        """Its path as GDAL takes it, or its bytes."""
        file, path = self.file, str(self.file.path)
        if file.member:
            path = f"/vsizip/{{{path}}}/{file.member}"
        if file.compressed:
            if not path.lower().endswith(".gz"):
                raise InputError(f"{file.name} is compressed. Unpack it first.")
            return f"/vsigzip/{path}"
        # pyogrio reads a path as a URL, and so cuts it at a "!" or a ";", but not in this form.
        return path if file.member or vsi_path(path) == path else f"/vsisubfile/0,{path}"

    def explain(self, error: Exception) -> InputError:
        file = self.file
        if isinstance(error, UnicodeDecodeError):
            return InputError(
                f"The names in {file.name} are not in the encoding that it states. Give `encoding`."
            )
        if "SHAPE_RESTORE_SHX" in str(error):
            return InputError(
                f"{file.name} lacks its .shx file. A shapefile is several files (.shp, .shx, "
                ".dbf and .prj): copy them all."
            )
        if UNKNOWN_FORMAT in str(error):
            return file.unreadable("it is in no known format of points")
        return file.unreadable(_RAW_BYTES.sub(r"\2", str(error)))

    @contextmanager
    def errors(self) -> Iterator[None]:
        failures = DataSourceError, DataLayerError, pa.ArrowException, OSError, UnicodeDecodeError
        try:
            yield
        except failures as error:
            raise self.explain(error) from error

    def call(self, function: Callable[..., Any], **options: Any) -> Any:
        """Call one of pyogrio's functions on it. Names are passed as names: no SQL is built."""
        encoding = self.encoding if self.takes_encoding else None
        with self.errors():
            return function(self.source(), layer=self.name, encoding=encoding, **options)

    def info(self, notes: list[str]) -> dict[str, Any]:
        with gdal_warnings() as said:
            info = self.call(pyogrio.read_info)
        notes += [f"GDAL, reading {self.file.name}: {text}" for text in said]
        return info

    def stream_options(self, fields: Sequence[str] | None) -> dict[str, Any]:
        return {"datetime_as_string": True}  # As timestamps they would lose their zones.

    def stream(self, fields: Sequence[str] | None = (), rows: int | None = None) -> Iterator[Any]:
        """Arrow's batches of these fields, or of all. The geometry comes last."""
        options = {"batch_size": rows or BATCH_ROWS, **self.stream_options(fields)}
        with self.errors(), ExitStack() as stack:
            with gdal_warnings():  # They were noted when the layer was chosen.
                opened = self.call(open_arrow, columns=fields, use_pyarrow=True, **options)
                _, reader = stack.enter_context(opened)
            # Others come while the stream is read, on any thread.
            warnings.filterwarnings("ignore", f".*({_HARMLESS.pattern})", RuntimeWarning, __name__)
            for batch in reader:
                # A field with a coded domain comes as its labels, indexed by the codes.
                codes = [getattr(column, "indices", column) for column in batch.columns]
                schema = [f.with_type(code.type) for f, code in zip(batch.schema, codes)]
                yield pa.record_batch(codes, schema=pa.schema(schema))

    # Choosing among a file's layers

    def mended(self, notes: list[str]) -> Layer:
        """The whole file, as GDAL can list its layers."""
        return self

    def sole_table(self, request: Request, notes: list[str]) -> Table | None:
        """The whole file's table, if no choice need be made."""
        return None

    def listed(self) -> list[Layer]:
        with self.errors(), gdal_warnings():
            listing = pyogrio.list_layers(self.source())
        return [replace(self, name=title, kind=kind) for title, kind in listing if kind]

    def may_hold_points(self) -> bool:
        return bool(re.search("Point|LineString", self.kind)) or not self.typed

    def is_result(self) -> bool:
        """Whether geofilament wrote it, as the nodes in a file that is both input and output."""
        return False

    def read_together(self, layers: list[Layer]) -> list[Layer] | None:
        """Which of several layers of points to read, if the format settles that."""
        return None

    def contents(self, lines: bool) -> str:
        """What is read of it, for a message."""
        return "lines" if lines else "points"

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

    # Reading

    def table(self, request: Request, notes: Sequence[str], lines: bool | None = None) -> Table:
        """`lines` says whether its lines are wanted, if it is of no one type and that is known."""
        notes = list(notes)
        info = self.info(notes)
        layer, fields = replace(self, kind=info["geometry_type"] or "Unknown"), list(info["fields"])
        lines = layer._reads_lines(lines, notes)
        head: Callable[[], Any] = cache(lambda: next(layer.stream(fields, SAMPLE_ROWS), None))

        def sample(index: int) -> Any:
            if (info["dtypes"][index] != "object" and not request.time) or head() is None:
                return []
            return as_numpy(head().column(index))

        return Table(
            self.file.name,
            fields,
            [layer.cells],
            geometry=Declared(len(fields), sample, lines, mixed=not layer.typed),
            crs=None if _UNDEFINED.match(info["crs"] or "") else info["crs"],
            layer=self.name,
            noun="field",
            notes=notes,
        )

    def cells(self, layout: Layout) -> Iterator[Cells]:
        fields, first = {i: layout.headings[i] for i in layout.used if i != layout.x.index}, 0
        for batch in self.stream(None if layout.whole else list(fields.values())):
            columns = {i: batch.column(batch.schema.names.index(at)) for i, at in fields.items()}
            columns[layout.x.index] = batch.columns[-1]
            yield Cells(columns, first, own_columns(batch, layout))
            first += len(batch)

    def _reads_lines(self, lines: bool | None, notes: list[str]) -> bool:
        """Whether its lines are read, or its points. Notes what is left out."""
        name = self.file.name
        if self.typed:
            if not re.search("Point|LineString", self.kind):
                raise geometry.not_points(name, self.kind)
            return "LineString" in self.kind
        counts = self.count()
        lines = lines_win(counts) if lines is None else lines
        points, _ = counts.pop("points", 0), counts.pop("vertices", 0)
        if counts and not (points or lines):
            raise geometry.not_points(name, next(iter(counts)))
        others = sum(n for kind, n in counts.items() if not (lines and "Line" in kind))
        if others := others + lines * points:
            used = "lines" if lines else "points"
            notes.append(
                f"Only the {used} of {name} were used, not its {others:,} other geometries."
            )
        return lines


def lines_win(counts: Counter[str]) -> bool:
    return counts["points"] < MARKERS and counts["vertices"] > 10 * counts["points"]


@contextmanager
def gdal_warnings() -> Iterator[list[str]]:
    """Collects, in place of showing them, the warnings that may bear on the points."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield said
    texts = (str(one.message) for one in caught if one.category is RuntimeWarning)
    said += dict.fromkeys(" ".join(text.split()) for text in texts if not _HARMLESS.search(text))
