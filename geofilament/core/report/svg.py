"""The elements of the page. Every text and attribute passes through here, and is escaped."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np


def element(name: str, body: str = "", /, **attributes: object) -> str:
    """`body` is markup. An underscore in an attribute's name stands for a hyphen."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{listed}>{body}</{name}>"


def text(name: str, words: object, /, **attributes: object) -> str:
    return element(name, escape(str(words)), **attributes)


def label(words: object, x: float, y: float, anchor: str = "middle", **more: object) -> str:
    return text("text", words, x=f"{x:.1f}", y=f"{y:.1f}", text_anchor=anchor, **more)


def table(rows: Iterable[Sequence[object]], heading: Sequence[str] = ()) -> str:
    """With no `heading`, the first column is one."""
    top = element("tr", "".join(text("th", cell) for cell in heading)) if heading else ""
    body = (
        "".join(text("td" if heading or at else "th", cell) for at, cell in enumerate(row))
        for row in rows
    )
    return element("table", top + "".join(element("tr", row) for row in body))


def picture(body: str, width: float, height: float, caption: str) -> str:
    """A figure. `caption` also describes it to those who cannot see it."""
    size = {"viewBox": f"0 0 {width:.0f} {height:.0f}", "width": f"{width:.0f}"}
    drawing = element("svg", body, **size, role="img", aria_label=caption)
    return element("figure", drawing + text("figcaption", caption))


def path(
    xy: np.ndarray, starts: np.ndarray | None = None, grain: float = 0.1, **look: object
) -> str:
    """Lines through places in pixels, rounded to `grain`. A mask says where each `starts`."""
    cells = np.rint(xy / grain).astype(np.int64)
    starts = np.arange(len(xy)) == 0 if starts is None else starts
    steps = np.diff(cells, axis=0, prepend=cells[:1] * 0)
    # Lines too short to be seen, and repeated places, would only fill the file.
    line = np.cumsum(starts) - 1
    moves = steps.any(axis=1) & ~starts
    keep = moves | (starts & (np.bincount(line, moves)[line] > 0))
    steps = np.diff(cells[keep], axis=0, prepend=cells[:1] * 0).tolist()
    course = "".join(f"{'lm'[first]}{x} {y}" for first, (x, y) in zip(starts[keep].tolist(), steps))
    look = {"fill": "none", "vector_effect": "non-scaling-stroke", **look}
    return element("path", d=course, transform=f"scale({grain:g})", **look) if course else ""


def image(rgba: np.ndarray, width: float, height: float, x: float = 0, y: float = 0) -> str:
    """(rows, columns, 4) bytes as a PNG within the page."""
    rows = np.insert(rgba.astype(np.uint8).reshape(len(rgba), -1), 0, 0, axis=1)  # 0: no filter
    size = struct.pack(">IIBBBBB", rgba.shape[1], len(rgba), 8, 6, 0, 0, 0)  # 8 bits; RGBA
    chunks = b"IHDR" + size, b"IDAT" + zlib.compress(rows.tobytes()), b"IEND"
    data = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    address = f"data:image/png;base64,{base64.b64encode(data).decode()}"
    return element("image", href=address, x=x, y=y, width=width, height=height)


def dots(xy: np.ndarray, size: float, colour: str, opacity: float = 1.0) -> str:
    """One for each different pixel."""
    course = "".join(f"M{x} {y}h0" for x, y in np.unique(np.rint(xy).astype(int), axis=0).tolist())
    look = {"stroke": colour, "stroke_width": size, "stroke_linecap": "round"}
    return element("path", d=course, opacity=opacity, **look)
