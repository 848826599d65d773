"""Which of a file's layers are read."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from .....core.errors import InputError
from ... import names
from ...finding.files import OnlyResults
from ...request import Request
from ...table import Table
from .layer import Layer, lines_win


def chosen_tables(found: list[Layer], request: Request, name: str, notes: list[str]) -> list[Table]:
    chosen, lines, left = _choose(found, request, name)
    hints: list[str] = []
    if left:
        used, titles = (
            chosen[0].contents(bool(lines)),
            " or ".join(str(one.name) for one in left[:5]),
        )
        said = f"The {used} of {name} were used. For its {titles}, give `layer`."
        (notes if lines or chosen[0].recorded else hints).append(said)
    return [replace(layer.table(request, notes, lines), hints=hints) for layer in chosen]


def _choose(
    found: list[Layer], request: Request, name: str
) -> tuple[list[Layer], bool | None, list[Layer]]:
    """The layers to read, whether for their lines (if that is known), and others that could be."""
    if not found:
        raise InputError(
            f"{name} has no layer with geometries. If it is a table of coordinates, save it as CSV."
        )
    if request.layer is not None:
        titles = [str(layer.name) for layer in found]
        return [found[names.find(request.layer, titles, name, "layer", "layer")]], None, []
    usable = [layer for layer in found if layer.may_hold_points()]
    usable = [layer for layer in usable or found[:1] if not layer.is_result()]
    if not usable:
        raise OnlyResults(
            f"{name} holds the results of an earlier run, and no other points. "
            "To read one of its layers all the same, name it with `layer`."
        )
    if len(usable) == 1:
        return usable, None, []
    counts = {layer: layer.count() for layer in usable}
    lines = lines_win(sum(counts.values(), Counter()))
    chosen = [layer for layer in usable if counts[layer]["vertices" if lines else "points"]]
    if settled := found[0].read_together(chosen):
        chosen = settled
    elif len(chosen) > 1:
        titles = [str(layer.name) for layer in chosen]
        raise InputError(
            f"{name} has several {'line' if lines else 'point'} layers: "
            f"{names.listed(titles, 30)}. Choose one with `layer`, or several."
        )
    filled = [layer for layer in usable if counts[layer]["points"] or counts[layer]["vertices"]]
    return chosen or usable[:1], lines, [layer for layer in filled if layer not in chosen]
