"""All outputs or none: each is written aside, and gets its name only when all are whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ..._signals import signals_held
from . import geopackage
from .targets import Inputs, Target, blaming, check, real

# Writes the whole output to the path that it is given, or raises.
Writer = Callable[[Path], None]

# Drivers get this plain file name, as some of them change or trip over the user's.
_STEM = "staged"


def write_all(jobs: Sequence[tuple[Target, Writer]], overwrite: bool, inputs: Inputs) -> None:
    """Write every target, or raise and leave all of them as they were."""
    targets = [target for target, _ in jobs]
    check(targets, overwrite, inputs)
    with ExitStack() as cleanup:
        staged = []
        for target, write in jobs:
            with blaming(target.path):
                staged.append(_stage(target, write, cleanup))
        check(targets, overwrite, inputs)  # something may have taken a name meanwhile
        with signals_held():
            _publish(list(zip(targets, staged)))
            cleanup.close()


def _stage(target: Target, write: Writer, cleanup: ExitStack) -> Path:
    # Beside the target, because a rename is atomic only within one file system.
    with signals_held():
        folder = tempfile.mkdtemp(".partial", ".geofilament-", real(target.path).parent)
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, _STEM + target.path.suffix.lower())
    write(path)
    for file in Path(folder).iterdir():
        with file.open("rb+") as stream:  # network drives report a full disk only now
            os.fsync(stream.fileno())
    return path


def _publish(staged: list[tuple[Target, Path]]) -> None:
    # A rename can be taken back and a commit cannot, so a shared GeoPackage goes last.
    with ExitStack() as undo:
        for target, path in sorted(staged, key=lambda pair: pair[0].is_shared()):
            with blaming(target.path):
                if target.is_shared():
                    geopackage.merge(path, target.path, target.layers)
                else:
                    _move_into_place(target, path, undo)
        undo.pop_all()


def _move_into_place(target: Target, staged: Path, undo: ExitStack) -> None:
    final = real(target.path)
    parts = [file for file in staged.parent.iterdir() if file != staged]
    earlier = staged.parent / "earlier"
    earlier.mkdir()
    if final.exists():
        with suppress(OSError):  # not every file system has modes
            shutil.copymode(final, staged)
        # The main file of a set goes first and comes back last, so that a kill never leaves a
        # mix of old and new parts that opens. A lone file keeps its name throughout.
        _set_aside(final, earlier, undo, keep_name=not target.parts)
    else:
        undo.callback(final.unlink, missing_ok=True)
    for file in (*target.parts, *target.caches):
        if file.is_file():
            _set_aside(file, earlier, undo, keep_name=False)
    for file in parts:
        if file.name.startswith(staged.name):
            name = final.name + file.name.removeprefix(staged.name)
        else:
            name = final.stem + file.name.removeprefix(_STEM)
        os.replace(file, final.with_name(name))
        undo.callback(final.with_name(name).unlink)
    os.replace(staged, final)


def _set_aside(file: Path, folder: Path, undo: ExitStack, keep_name: bool) -> None:
    kept = folder / file.name
    if keep_name:
        with suppress(OSError):  # not every file system has hard links
            os.link(file, kept)
    if not kept.exists():
        os.replace(file, kept)
    undo.callback(os.replace, kept, file)
