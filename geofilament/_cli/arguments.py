"""The command's flags and help. Imports nothing heavy, so that --help answers at once."""

from __future__ import annotations

import argparse
import difflib
import shlex
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..core.errors import OptionError
from ..core.tables.kinds import choices, kinds_of
from ..core.tables.options import GROUPS, OPTIONS, Option

# Share of letters that a mistyped flag has in common with the one that is suggested for it.
_LIKENESS = 0.75
_COMMANDS = ("extract", "measure", "density")
# How argparse reads each form of option.
_FORMS: dict[str, dict[str, Any]] = {
    "column": {"metavar": "FIELD"},
    "numbers": {"metavar": "FIELD"},
    "text": {"metavar": "TEXT"},
    "texts": {"metavar": "NAME", "action": "append"},
    "crs": {"metavar": "CRS"},
    "distance": {"metavar": "DISTANCE"},
    "number": {"metavar": "NUMBER", "type": float},
    "whole": {"metavar": "N", "type": int},
    "range": {"metavar": "LEAST,MOST"},
    "choice": {"metavar": "NAME"},
    "extent": {"metavar": ("XMIN", "YMIN", "XMAX", "YMAX"), "nargs": 4, "type": float},
    "places": {"metavar": "X,Y", "action": "append"},
}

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

_MEASURE_EXAMPLES = """\
examples:
  geofilament measure sample_layers/tracks.csv sample_layers/old_map.gpkg -o traffic.gpkg \\
      --track trip --time time --trips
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
        ("measure", "measure the points on lines that you have", _MEASURE_EXAMPLES),
        ("density", "write only the path density raster", _DENSITY_EXAMPLES),
    ]:
        command = commands.add_parser(
            name,
            help=purpose,
            usage=f"%(prog)s POINTS{' LINES' * (name == 'measure')} -o FILE [options]",
            description=f"{purpose.capitalize()}.",
            epilog=f"{_DISTANCES}\n{examples}",
        )
        _add_all(command, name)
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """The options that were given, by the library's names for them."""
    arguments = sys.argv[1:] if arguments is None else arguments
    _check_command(arguments)
    given, unknown = _make_parser().parse_known_args(_with_signs_attached(arguments))
    if not unknown:
        return {**vars(given), "line": shlex.join(["geofilament", *arguments])}
    word = unknown[0]
    problem = f"{word!r} is not an option of 'geofilament {given.command}'"
    offered = flags(given.command).values()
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
    signed = [_flag(one) for one in OPTIONS.values() if one.form in ("places", "choice", "range")]
    words: list[str] = []
    for word in arguments:
        if words and words[-1] in signed and word.startswith("-") and word[1:2] not in "-oqh":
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


def flags(*commands: str) -> dict[str, str]:
    """The flags of some commands or of all, by the library's names for them."""
    found: dict[str, str] = {}
    for command in commands or _COMMANDS:
        _add_all(parser := _Parser(), command)
        for flag in (flag for flag in parser._actions if flag.option_strings):
            found.setdefault(flag.dest, flag.option_strings[-1])
    return found


def _add_all(parser: argparse.ArgumentParser, command: str) -> None:
    for group in GROUPS:
        add = parser.add_argument_group(group).add_argument
        if group == "input":
            add(
                "points",
                metavar="POINTS",
                nargs="+",
                help="a layer or table of points or tracks (GeoPackage, Shapefile, GeoJSON, GPX, "
                "CSV, Excel, Parquet and others), several of them, a folder or a zip",
            )
            if command == "measure":
                add("lines", metavar="LINES", help="a layer of lines, in any CRS")
            _add_outputs(parser, lines=command != "density")
        if group == "given lines" and command == "extract":
            add("--known", metavar="FILE", help="lines that you have, to which the points add")
        for option in OPTIONS.values():
            if option.group == group and option.is_taken_by(command):
                add(_flag(option), dest=option.name, help=_help(option), **_form(option))
    add("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler's workers")
    add("--json", action="store_true", help="print the summary as JSON, and nothing else")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def _flag(option: Option) -> str:
    return ("--no-" if option.default is True else "--") + option.name.replace("_", "-")


def _form(option: Option) -> dict[str, Any]:
    if option.form == "switch":
        return {"action": "store_const", "const": not option.default}
    return _FORMS[option.form]


def _help(option: Option) -> str:
    text = option.help[0].lower() + option.help[1:].rstrip(".")
    if option.default is True:
        text = f"switch off {text}"
    elif option.form == "choice":
        text += f": {', '.join(choices(option.name))}"
    elif option.form == "numbers" and kinds_of(option.name):
        text += "; z takes the geometry's own"
    if _form(option).get("action") == "append":
        text += "; repeat it for several"
    if option.default is not None and option.form != "switch":
        text += f" ({option.default})"
    return f"{', '.join(kinds_of(option.name))}: {text}".lstrip(": ").replace("%", "%%")


def _add_outputs(command: argparse.ArgumentParser, lines: bool) -> None:
    add = command.add_argument_group("outputs").add_argument
    if lines:
        formats = "the filaments and nodes: .gpkg, .geojson, .shp, .fgb, .parquet or .csv"
        add("-o", "--output", metavar="FILE", required=True, help=formats)
        add("--output-layer", metavar="NAME", help="their name in a GeoPackage (filaments)")
        add("--snapped", action="store_true", help="add the points, each moved onto its line")
        add("--trips", action="store_true", help="add each track's route on the lines")
        add("--steps", action="store_true", help="add each move from one record to the next")
        add(
            "--distances",
            metavar="FILE",
            help="write those between the points, along the lines, as CSV",
        )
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
    add("--report", metavar="FILE", help="write a page for a client: the map and figures, as .html")
    add("--plot", metavar="FILE", help="draw the result: .png, .jpg, .pdf or .svg")
    if lines:
        add(
            "--plot-faults",
            metavar="FILE",
            help="draw sections across the planes, and a rose diagram",
        )
    add("--overwrite", action="store_true", help="replace files and layers of the same names")
