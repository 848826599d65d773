"""What a file's bytes show: its encoding, or that it is a copy, a note or in a foreign format."""

from __future__ import annotations

import codecs
import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence

from ....core.errors import InputError
from .files import File

#: Bytes of a file that show its format, and that tell most files from each other.
START_BYTES = 1 << 16
_GPSBABEL = "Convert it to GPX, as with: gpsbabel -i {} -f FILE -o gpx -F out.gpx"
#: Formats that are not read: how each begins, its name, and the cure.
_FOREIGN = (
    (rb"<TrainingCenterDatabase", "a TCX file", _GPSBABEL.format("gtrnctr")),
    (rb"(?s)\A.{8}\.FIT", "a FIT file", _GPSBABEL.format("garmin_fit")),
    (rb"\$G[A-Z](RMC|GGA|GLL|GSV),", "an NMEA log", _GPSBABEL.format("nmea")),
    (rb'(?m)^[^{\n]*\{.*"lat\w*" ?:.*\}\s*\n.*\{', "a log of JSON records", "Convert it to CSV."),
    (
        rb'"(latitudeE7|timelineObjects|semanticSegments|timelinePath|placeLocation)"',
        "Google's location history",
        "Convert it to GPX, or to CSV with latitude and longitude in degrees (E7 values / 10^7).",
    ),
)
_TWO_NUMBERS = re.compile(rb"(\d[.,]\d{3}|\d{5})\d*[^\d\n]{1,80}\d+([.,]\d{3}|\d{4})")
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(start: bytes, given: str | None) -> tuple[str, bool]:
    """The encoding of a file that starts so, and whether it is a guess."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, False
    if given is not None:
        # Python's streams refuse these two without a byte-order mark.
        name = codecs.lookup(given).name
        order = "-be" if start.startswith(b"\0") else "-le"
        return name + order if name in ("utf-16", "utf-32") else name, False
    even, odd = start[0:512:2].count(0), start[1:512:2].count(0)
    if abs(even - odd) > len(start[:512]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", False
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252", True
    return "utf-8", False


def find_copies(listed: Sequence[File]) -> set[File]:
    """The files that repeat an earlier one, packed or not, and the raw table of a GBIF download."""
    copies = set()
    if any(file.base == "occurrence.txt" for file in listed):
        copies = {file for file in listed if file.base == "verbatim.txt"}
    alike: dict[bytes, list[File]] = defaultdict(list)
    for file in listed if len(listed) > 1 else ():
        if file.known and file not in copies and (start := file.start(START_BYTES)):
            alike[hashlib.blake2b(start).digest()].append(file)
    for group in (group for group in alike.values() if len(group) > 1):
        first = {_digest(file): file for file in reversed(group)}
        copies |= set(group) - set(first.values())
    return copies


def _digest(file: File) -> bytes:
    digest = hashlib.blake2b()
    with file.open() as stream:
        while block := stream.read(START_BYTES):
            digest.update(block)
    return digest.digest()


def foreign_format(file: File) -> InputError | None:
    """The error for a format of points that is known and not read."""
    start = file.start(START_BYTES)
    for pattern, name, cure in _FOREIGN:
        if re.search(pattern, start):
            return InputError(f"{file.name} is {name}, which is not read. {cure}")
    return None


def has_numbers(file: File) -> bool:
    """Whether a file could hold points: it is binary, or has several pairs of long numbers."""
    if file.suffix == ".xml" and not foreign_format(file):
        return False  # Metadata
    start = file.start(START_BYTES)
    return (
        not start
        or b"\0" in start
        or len(_TWO_NUMBERS.findall(start)) > 2
        or bool(foreign_format(file))
    )
