"""The command's flags and help. Imports nothing heavy, so that --help answers at once."""

from __future__ import annotations

import argparse
import difflib
import shlex
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from . import __version__
from .core.errors import OptionError

# Share of letters that a mistyped flag has in common with the one that is suggested for it.
_LIKENESS = 0.75
_COMMANDS = ("extract", "density")
# Flags whose value may start with a minus sign and yet be no number.
_SIGNED = ("--outlet", "--depth-unit")

_DISTANCES = """\
A DISTANCE is in ground metres, or carries a unit: 25, 2km, 500ft. If the
points have no CRS, it is a plain number in the units of their coordinates.
"""

_EXTRACT_EXAMPLES = """\
examples:
  geofilament extract sample_layers/roads.gpkg -o roads.gpkg --density roads.tif
  geofilament extract sample_layers/tracks.csv -o streets.gpkg --track trip --time time
  geofilament extract sample_layers/river.geojson -o river.gpkg --outlet 26,66.8 --snapped
  geofilament extract sample_layers/quakes.csv -o faults.gpkg --depth depth
  geofilament extract sample_layers/pentagon.fgb -o p.gpkg --bandwidth 0.5km --json
"""

_DENSITY_EXAMPLES = """\
examples:
  geofilament density sample_layers/roads.gpkg -o density.tif --bandwidth 12
"""


class _Parser(argparse.ArgumentParser):
    """Raises a mistake as one line, in place of printing the whole usage."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False,  # or a new flag could break a script
            argument_default=argparse.SUPPRESS,  # the defaults are the core's
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **settings,
        )

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def _make_parser() -> argparse.ArgumentParser:
    """Each flag is stored under the name that the library gives that option."""
    parser = _Parser(
        prog="geofilament",
        description="Find the roads, rivers and faults in point data.",
        epilog=f"{_EXTRACT_EXAMPLES}\nFor all options: geofilament extract --help",
    )
    parser.add_argument("--version", action="version", version=f"geofilament {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True, prog="geofilament"
    )
    for name, purpose, examples in [
        ("extract", "find the lines that the points lie along", _EXTRACT_EXAMPLES),
        ("density", "write only the path density raster", _DENSITY_EXAMPLES),
    ]:
        command = commands.add_parser(
            name,
            help=purpose,
            usage="%(prog)s POINTS -o FILE [options]",
            description=f"{purpose.capitalize()}.",
            epilog=f"{_DISTANCES}\n{examples}",
        )
        _add_all(command, lines=name == "extract")
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """The options that were given, by the library's names for them."""
    arguments = sys.argv[1:] if arguments is None else arguments
    _check_command(arguments)
    given, unknown = _make_parser().parse_known_args(_with_signs_attached(arguments))
    if not unknown:
        return vars(given)
    word = unknown[0]
    problem = f"{word!r} is not an option of 'geofilament {given.command}'"
    offered = flags(lines=given.command == "extract").values()
    if not word.startswith("-"):
        problem = (
            f"{word!r} follows no option. Write a distance as 2km and a place as X,Y, and quote "
            "names with spaces"
        )
    elif near := difflib.get_close_matches(word.partition("=")[0], offered, 1, _LIKENESS):
        problem += f", but {near[0]} is"
    raise OptionError(f"{problem}. See 'geofilament {given.command} --help'.")


def _with_signs_attached(arguments: Sequence[str]) -> list[str]:
    """argparse takes -120.5,39.2 for a flag, unless it is written --outlet=-120.5,39.2."""
    words: list[str] = []
    for word in arguments:
        if words and words[-1] in _SIGNED and word.startswith("-") and word[1:2] not in "-oqh":
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _check_command(arguments: Sequence[str]) -> None:
    if not arguments or {*_COMMANDS, "-h", "--help", "--version"}.intersection(arguments):
        return
    if near := difflib.get_close_matches(arguments[0], _COMMANDS, 1, _LIKENESS):
        raise OptionError(f"{arguments[0]!r} is not a command, but {near[0]!r} is.")
    raise OptionError(
        f"A command must come first. To find lines: geofilament extract {shlex.join(arguments)}"
    )


def flags(lines: bool = True) -> dict[str, str]:
    """Each option's flag, by the library's name for it."""
    command = _Parser()
    _add_all(command, lines)
    return {flag.dest: flag.option_strings[-1] for flag in command._actions if flag.option_strings}


def _add_all(command: argparse.ArgumentParser, lines: bool) -> None:
    _add_input(command)
    if lines:
        _add_kinds(command)
    _add_outputs(command, lines)
    _add_scales(command)
    if lines:
        _add_lines(command)
    _add_running(command)


def _add_input(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("input").add_argument
    add(
        "points",
        metavar="POINTS",
        nargs="+",
        help="a layer or table of points or tracks (GeoPackage, Shapefile, GeoJSON, GPX, CSV, "
        "Excel, Parquet and others), several of them, a folder or a zip",
    )
    add("--layer", metavar="NAME", help="the layer or sheet, if several hold points")
    add("--weight", metavar="FIELD", help="the field that holds each point's weight")
    add("--crs", help="the CRS of the coordinates, if the file has none: EPSG:32633")
    add("--x", metavar="COLUMN", help="a table's x or longitude column, or its WKT column")
    add("--y", metavar="COLUMN", help="a table's y or latitude column")
    add("--encoding", metavar="NAME", help="a text file's encoding: cp1251")
    add("--decimal", metavar="MARK", help="a text file's decimal mark: . or ,")


def _add_kinds(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("roads, rivers and faults").add_argument
    add("--kind", help="any, roads, rivers or faults; each flag below implies its kind (any)")
    add("--track", metavar="FIELD", help="roads: the field that tells trips or vehicles apart")
    add("--time", metavar="FIELD", help="roads: the field that orders the fixes (row order)")
    add(
        "--outlet",
        metavar="X,Y",
        action="append",
        help="rivers: the mouth, in the points' CRS; repeat it for several basins",
    )
    add("--elevation", metavar="FIELD", help="rivers: heights, or z, to find the outlets from")
    add("--depth", metavar="FIELD", help="faults: depths, or z; adds the layer of planes")
    add("--depth-unit", metavar="UNIT", help="km or m; -km or -m if depths are negative (auto)")


def _add_outputs(command: argparse.ArgumentParser, lines: bool) -> None:
    add = command.add_argument_group("outputs").add_argument
    if lines:
        formats = "the filaments and nodes: .gpkg, .geojson, .shp, .fgb or .parquet"
        add("-o", "--output", metavar="FILE", required=True, help=formats)
        add("--output-layer", metavar="NAME", help="their name in a GeoPackage (filaments)")
        add("--snapped", action="store_true", help="add the points, each moved onto its line")
        add("--paths", action="store_true", help="add the ascent paths as a layer")
        add(
            "--level-set",
            metavar="Q",
            nargs="?",
            type=float,
            help="add polygons where the path density exceeds its quantile Q (as --quantile)",
        )
        add("--density", metavar="FILE", help="write the path density as a GeoTIFF")
    else:
        formats = "the path density: .tif"
        add("-o", "--output", dest="density", metavar="FILE", required=True, help=formats)
    add("--kernel-density", metavar="FILE", help="write the plain heat map, for comparison")
    add("--plot", metavar="FILE", help="draw the result: .png, .jpg, .pdf or .svg")
    if lines:
        add(
            "--plot-faults",
            metavar="FILE",
            help="draw sections across the planes, and a rose diagram",
        )
    add("--overwrite", action="store_true", help="replace files and layers of the same names")


def _add_scales(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("path density").add_argument
    add(
        "--bandwidth",
        metavar="DISTANCE",
        help="how far to smooth: about 1.5 times the scatter across a line (automatic)",
    )
    add(
        "--path-bandwidth",
        metavar="DISTANCE",
        help="how widely each ascent path is drawn (a third of the bandwidth)",
    )
    add("--cell-size", metavar="DISTANCE", help="the side of a raster cell (the path bandwidth)")
    add("--trim", metavar="STEPS", type=int, help="drop the first steps of each path (0)")
    add("--working-crs", metavar="CRS", help="the projected CRS to compute in (automatic)")
    add(
        "--extent",
        metavar=("XMIN", "YMIN", "XMAX", "YMAX"),
        nargs=4,
        type=float,
        help="the raster's bounds in the points' CRS, so that runs can share a grid",
    )


def _add_lines(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("lines").add_argument
    add("--sensitivity", metavar="S", type=float, help="2 finds more lines, 0.5 fewer (1)")
    add("--min-length", metavar="DISTANCE", help="drop shorter dead ends and networks")
    add("--method", help="network, or level-set for the paper's recipe (network)")
    add("--quantile", metavar="Q", type=float, help="the quantile of the level set (0.9)")
    add("--bootstrap", metavar="N", type=int, help="resample N times to rate each line (0)")
    add("--seed", metavar="S", type=int, help="the seed of the resamples (0)")


def _add_running(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("running").add_argument
    add("--json", action="store_true", help="print the summary as JSON, and nothing else")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add("--threads", metavar="N", type=int, help="how many cores to use (all)")
    add("--kernels", metavar="NAME", help="numba, numpy or auto (auto)")
    add("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler's workers")
