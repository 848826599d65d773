"""A table as an adapter gives it, whatever its format, before its columns have roles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .decoding.geometry import is_geometry
from .decoding.layout import Cells, Layout
from .decoding.notation import is_number

#: Rows in a batch of typed columns: 4 MB of coordinates, so that the cost a batch is negligible.
BATCH_ROWS = 1 << 18
#: Rows that are looked at to choose columns and notation. All rows are checked against the choice.
SAMPLE_ROWS = 500

Row = Sequence[Any]


class Declared(NamedTuple):
    """The geometry column of a format that says which it is, so that no rows need be searched."""

    column: int
    sample: Callable[[int], Any]  # The first cells of another column, by its index.
    lines: bool = False
    mixed: bool = False  # It may hold geometries of other types too.


@dataclass(frozen=True)
class Table:
    name: str  # For messages.
    headings: Sequence[str]
    # Each reads the columns that a layout uses. Those of a file can be pickled, for workers.
    parts: Sequence[Callable[[Layout], Iterable[Cells]]] = ()
    loaded: bool = False  # The parts are in memory, and so are decoded at once.

    # What the columns are chosen by.
    geometry: Declared | None = None
    rows: Iterable[Row] = ()  # Without `geometry`. Only as many are read as it takes.
    crs: Any = None  # As the format states it.
    units: Row = ()  # A second row of headings.
    delimiter: str | None = None
    own: Mapping[str, int] = field(default_factory=dict)  # Roles that the format itself fills.
    z: str | None = None  # The field that holds the heights, if the geometries do not.
    # The first cells of roles that came as one value a row. They are columns after the last.
    given: Mapping[str, Any] = field(default_factory=dict)

    # What the user is told.
    layer: str | None = None
    noun: str = "column"
    garbled: bool = False  # The headings are in an encoding that was guessed.
    notes: Sequence[str] = ()
    hints: Sequence[str] = ()


def own_columns(batch: Any, layout: Layout) -> Any:
    """`Cells.table` for a record batch of Arrow's: all but its geometry."""
    import pyarrow as pa

    if not layout.whole:
        return None
    own = [index for index in range(batch.num_columns) if layout.y or index != layout.x.index]
    return pa.Table.from_batches([batch]).select(own)


def holds_point(row: Row, place: Sequence[int]) -> bool:
    """Whether a row has coordinates in the columns (x, y), or a geometry in (column,)."""
    if len(place) == 1:
        return is_geometry(cell(row, place[0]))
    return is_number(cell(row, place[0]), "x") and is_number(cell(row, place[1]), "y")


def cell(row: Row, index: int) -> Any:
    return row[index] if 0 <= index < len(row) else None
