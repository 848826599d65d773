"""The command's edge: arguments and signals in; messages and an exit status out."""

from __future__ import annotations

import gc
import io
import json
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._signals import handling
from ..core.errors import GeofilamentError, OptionError, OutputError, respell
from .arguments import flags, parse

_FAILED, _MISUSED = 1, 2
# Shells report a program that a signal ended as this plus the signal's number.
_SIGNALLED = 128
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that the console cannot show
            stream.reconfigure(errors="backslashreplace")
    stops: list[int] = []

    def stop(number: int, _: object) -> None:
        stops.append(number)
        raise KeyboardInterrupt

    try:
        with handling(stop):
            _run(parse(arguments))
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    except BrokenPipeError:  # whoever read the summary has gone; the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except BaseException as error:
        if stops or isinstance(error, KeyboardInterrupt):  # libraries turn it into other errors
            _say("stopped", "No file was left half-written.")
            return _SIGNALLED + (stops[0] if stops else signal.SIGINT)
        if isinstance(error, MemoryError):
            _say("error", "Memory ran out. Give a larger `bandwidth` or `cell_size`.")
        elif isinstance(error, GeofilamentError):
            # Where an output is at fault, the layer meant is the one that is written.
            renamed = {"layer": "`output_layer`"} if isinstance(error, OutputError) else {}
            _say("error", respell(str(error), renamed))
        else:
            raise
        return _MISUSED if isinstance(error, OptionError) else _FAILED
    return 0


def _run(given: dict[str, Any]) -> None:
    with warnings.catch_warnings(record=True) as caught, _bar(given.get("quiet")) as progress:
        with _importing():
            from ..core.output.summary import describe
            from .command import carry_out

        summary = carry_out({**given, "progress": progress})
    # GDAL's, mostly. What one library says of another's age is no concern of the user's.
    heeded = (one for one in caught if not issubclass(one.category, _FOR_PROGRAMMERS))
    others = dict.fromkeys(str(warning.message) for warning in heeded)
    summary["warnings"] = [_spelled(text) for text in (*summary["warnings"], *others)]
    summary["remarks"] = [_spelled(text) for text in summary["remarks"]]
    summary["message"] = summary["message"] and _spelled(summary["message"])
    if given.get("json"):
        print(json.dumps(summary, indent=2))
    elif not given.get("quiet"):
        print(*describe(summary), *_written(summary["outputs"]), sep="\n")
    sys.stdout.flush()
    for text in summary["warnings"]:
        _say("warning", text)


@contextmanager
def _importing() -> Iterator[None]:
    """Keep the garbage collector off the libraries' objects, which last as long as the command.

    Searching them, as they load and again on exit, takes a sixth of a small job's time.
    """
    if "geopandas" in sys.modules or not gc.isenabled():  # called from a larger program
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _bar(quiet: bool | None) -> Iterator[Any]:
    """A progress callback if standard error is a terminal, or else None."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc:<27}{percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(desc="Starting", total=1.0, bar_format=layout, leave=False, miniters=0) as bar:

        def show(fraction: float, stage: str) -> None:
            bar.set_description_str(stage, refresh=stage != bar.desc)
            bar.update(fraction - bar.n)

        yield show


def _written(outputs: list[dict[str, Any]]) -> list[str]:
    files: dict[str, list[str]] = {}
    for output in outputs:
        content = output["content"].replace("plot_faults", "sections and rose diagram")
        what = output["layer"] or content.replace("_", " ")
        count = "" if output["features"] is None else f" ({output['features']:,})"
        files.setdefault(output["path"], []).append(what + count)
    return [f"Wrote {path}: {', '.join(contents)}" for path, contents in files.items()]


def _spelled(message: str) -> str:
    """On one line, with flags in place of the library's names for them."""
    return " ".join(respell(message, flags()).splitlines())


def _say(kind: str, message: str) -> None:
    print(f"geofilament: {kind}: {_spelled(message)}", file=sys.stderr)
