"""Delimited text: `sniffing` finds its dialect, and `blocks` reads it with Arrow."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from ...finding.files import File
from ...request import Request
from ...table import SAMPLE_ROWS, Table
from .blocks import read_blocks
from .dialect import Dialect
from .sniffing import sniff


def tables(file: File, request: Request) -> list[Table]:
    request.refuse("layer", because=f"{file.name} is a single table")
    dialect, header, rows = sniff(file, request)
    table = Table(
        file.name,
        header.headings,
        [partial(read_blocks, file, dialect)],
        rows=_rows(file, dialect, rows),
        crs=file.sidecar_text(".prj"),
        units=header.units,
        delimiter=dialect.delimiter,
        garbled=dialect.guessed,
        notes=[f"{file.name} can be read in two ways. {header.doubt}"] if header.doubt else [],
    )
    return [table]


def _rows(file: File, dialect: Dialect, sniffed: list[list[str]]) -> Iterator[list[str]]:
    yield from sniffed
    if len(sniffed) < SAMPLE_ROWS:
        return
    with file.open() as raw, suppress(csv.Error):
        lines = io.TextIOWrapper(raw, dialect.encoding, "replace")
        yield from dialect.reader(islice(lines, dialect.skip + len(sniffed), None))
