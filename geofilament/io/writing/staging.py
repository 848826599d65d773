"""All outputs or none: each is written aside, and gets its name only when all are whole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from ..._signals import signals_held
from ...core.output import staging
from ...core.output.places import real
from . import geopackage
from .targets import Inputs, Target, blaming, check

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
    with signals_held():
        folder = staging.new_folder(real(target.path), cleanup)
    path = folder / (_STEM + target.path.suffix.lower())
    write(path)
    staging.flush(folder)
    return path


def _publish(staged: list[tuple[Target, Path]]) -> None:
    # A rename can be taken back and a commit cannot, so a shared GeoPackage goes last.
    with ExitStack() as undo:
        for target, path in sorted(staged, key=lambda pair: pair[0].is_shared()):
            with blaming(target.path):
                if target.is_shared():
                    geopackage.merge(path, target.path, target.layers)
                else:
                    staging.move_into_place(path, real(target.path), undo)
        undo.pop_all()
