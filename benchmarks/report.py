"""What the measuring scripts share: options, Markdown tables, pictures and worker processes."""

from __future__ import annotations

import argparse
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import shapely

from .cases import Case

# More points than this only blacken a picture.
POINTS_DRAWN = 60_000


def parser(description: str, parts: Collection[str], out: Path) -> argparse.ArgumentParser:
    """A command line that takes the names of the parts to run, and a folder for the results."""

    def part(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"{name!r} is none of: {', '.join(parts)}")
        return name

    plain = argparse.RawDescriptionHelpFormatter
    command = argparse.ArgumentParser(description=description, formatter_class=plain)
    command.add_argument("parts", nargs="*", type=part, help=f"any of: {', '.join(parts)}")
    command.add_argument("--out", type=Path, default=out)
    return command


def table(title: str, rows: Iterable[dict[str, object]]) -> str:
    """A Markdown section with one table, whose columns are the rows' keys."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [columns, *([str(row.get(key, "")) for key in columns] for row in rows)]
    widths = [max(len(line[i]) for line in cells) for i in range(len(columns))]
    cells.insert(1, ["-" * width for width in widths])
    text = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells]
    return "\n".join([f"## {title}", "", *text, ""])


def publish(text: str, path: Path) -> None:
    """Print a section at once, and keep it in a file."""
    print(text, flush=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def _one_row(measure: Callable[[str], dict], name: str) -> dict:
    from geofilament import GeofilamentWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeofilamentWarning)  # Empty results are expected here.
        row = {"Case": name, **measure(name)}
    print(f"  {name} done", file=sys.stderr, flush=True)
    return row


def rows(measure: Callable[[str], dict], names: Sequence[str], processes: int) -> list[dict]:
    """Measure each case, in several processes if asked."""
    if processes == 1:
        return [_one_row(measure, name) for name in names]
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_one_row, [measure] * len(names), names))


def draw(case: Case, panels: dict[str, np.ndarray], path: Path) -> None:
    """Draw each set of lines (red, with their ends) over the points and the true lines (blue)."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    xy = case.xy[:: -(-len(case.xy) // POINTS_DRAWN)]
    west, dot = xy[:, 0].min(), np.clip(250 / np.sqrt(len(xy)), 1.5, 5)

    def strokes(lines: np.ndarray) -> list[np.ndarray]:
        parts = [shapely.get_coordinates(part) for part in shapely.get_parts(lines)]
        if case.lonlat and xy[:, 0].max() > 180:  # The points' longitudes run from 0 to 360.
            return [part + np.array([360 * (part[0, 0] < west - 90), 0]) for part in parts]
        return parts

    width, height = np.ptp(xy, axis=0)
    wide = width > 1.5 * height
    size = (16, 16 * len(panels) * height / width + 1) if wide else (10 * len(panels), 11)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(*((len(panels), 1) if wide else (1, len(panels))), squeeze=False)
    truth = strokes(case.truth if case.sampled is None else case.sampled)
    for ax, (title, lines) in zip(axes.flat, panels.items()):
        found = strokes(lines)
        ax.plot(*xy.T, ".", color="0.45", markersize=dot, markeredgewidth=0, zorder=0)
        ax.add_collection(LineCollection(truth, colors="tab:blue", linewidths=0.7))
        ax.add_collection(LineCollection(found, colors="tab:red", linewidths=1.1))
        ax.plot(*np.reshape([part[[0, -1]] for part in found], (-1, 2)).T, "k.", markersize=3)
        ax.set(title=title, aspect="equal", xticks=[], yticks=[])
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
