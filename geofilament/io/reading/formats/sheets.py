"""Excel and OpenDocument workbooks. A sheet has at most a million rows, so it is read at once."""

from __future__ import annotations

import io
import re
import zipfile
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ....core.errors import InputError
from .. import names
from ..finding.files import File
from ..request import Request
from ..table import SAMPLE_ROWS, Table
from .header import find_header, missing_header
from .loose_rows import Numbered, loaded_table, without_totals


def tables(file: File, request: Request) -> list[Table]:
    sheets = _sheets(file, request.layer)
    headers = {sheet: find_header(rows, request) for sheet, rows in sheets.items()}
    found = {sheet: header for sheet, header in headers.items() if header}
    found = {sheet: header for sheet, header in found.items() if header.proven} or found
    if not found:
        raise missing_header(max(sheets.values(), key=len, default=[]), request, file.name)
    if len(found) > 1:
        raise InputError(
            f"{file.name} has several sheets of points: {names.listed(list(found), 30)}. "
            "Choose one with `layer`, or several."
        )
    [(sheet, header)] = found.items()
    below = enumerate(sheets[sheet][header.start :], header.start + 1)
    rows: list[Numbered] = [(number, row) for number, row in below if header.is_data(row)]
    first = zip(*(row for _, row in rows[:SAMPLE_ROWS] if header.fits(row)))
    texts = [i for i, cells in enumerate(first) if all(isinstance(one, str) for one in cells)]
    width = len(header.headings)
    alike = [
        title
        for title, cells in sheets.items()
        if title != sheet and sum(len(row) == width and header.fits(row) for row in cells[:20]) > 2
    ]
    note = (
        f"Of {file.name}, the sheet {sheet!r} was used and not {names.listed(alike, 5)}. If that "
        "holds points too, save the sheets as CSV files with the same headings."
    )
    table = loaded_table(
        file.name,
        header.headings,
        without_totals(rows),
        f"{file.name}, sheet {sheet!r}, row",
        frozenset(texts),
        units=header.units,
        layer=sheet,
        notes=[note] if alike else [],
    )
    return [table]


def _sheets(file: File, wanted: str | None) -> dict[str, list[list[Any]]]:
    with file.open() as stream:
        data = _unindented(stream) if file.suffix == ".ods" else _checked(stream)
    try:
        book = CalamineWorkbook.from_filelike(data)
        titles = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None:
            titles = [titles[names.find(wanted, titles, file.name, "layer", "sheet")]]
        return {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in titles
        }
    except BaseException as error:
        # A panic in Calamine's Rust has a class that cannot be imported.
        if isinstance(error, (CalamineError, OSError)) or type(error).__name__ == "PanicException":
            raise file.unreadable(error) from error
        raise


def _checked(stream: IO[bytes]) -> io.BytesIO:
    """Have zipfile test the cells' checksums: on damaged ones, old Calamine can abort Python."""
    data = stream.read()
    if data.startswith(b"PK"):
        with zipfile.ZipFile(stream) as book:
            for name in book.namelist():
                if name.startswith(("xl/worksheets/", "xl/sharedStrings")):
                    book.read(name)
    return io.BytesIO(data)


def _unindented(stream: IO[bytes]) -> io.BytesIO:
    """An OpenDocument file without the line breaks that QGIS puts between tags.

    Calamine takes them for text, and its releases for Python 3.10 refuse such a file.
    """
    data = io.BytesIO()
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, re.sub(rb">\n\s*<", b"><", content) if ".xml" in name else content)
    data.seek(0)
    return data
