"""What the command does: check the outputs, run, and write them all or none."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from .. import __version__
from .._frames.layers import LayerSet
from .._running import compute, find_inputs
from ..core.errors import OptionError, OutputError, respell
from ..core.options import check as check_option
from ..core.output.places import style_file
from ..core.output.summary import about
from ..core.progress import Progress
from ..core.result import PATHS, Run, staged
from ..core.tables.kinds import own_layers
from ..io.writing.staging import Writer, write_all
from ..io.writing.targets import PAGES, Target, check, output_path
from ..io.writing.vectors import VectorOutput
from .arguments import flags

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
_PLOTS = ("plot", "plot_faults")
_DENSITIES = ("density", "kernel_density")
_EXTRAS = ("paths", "level_set", "snapped", "trips", "steps")
_RASTERS = (".tif", ".tiff")


def carry_out(given: Mapping[str, Any]) -> dict[str, Any]:
    """Takes the parsed arguments. Returns the run's summary, with what was written."""
    overwrite, progress = given.get("overwrite", False), given["progress"]
    inputs = find_inputs(given)
    vectors, files = _vector_output(given), _other_targets(given)
    check([*(vectors.targets() if vectors else ()), *files.values()], overwrite, inputs)

    run, made_from = compute(given, given["command"])
    found, quantile = (
        LayerSet(run, made_from._replace(command=given["line"])),
        given.get("level_set"),
    )
    extras = {kind: found.extra(kind, progress, quantile) for kind in _EXTRAS if kind in given}
    layers = {**found.frames, **extras}
    if "kernel_density" in files:
        run.kernel_density(progress)
    with staged(progress, {"Writing": 1}) as stages:
        jobs = (
            vectors.jobs(layers, about(run.summary, __version__), run.summary["kind"])
            if vectors
            else []
        )
        jobs += [
            (target, _writer(kind, target, run, found, stages)) for kind, target in files.items()
        ]
        write_all(jobs, overwrite, inputs)

    outputs, notes = [], run.warnings
    if vectors:
        for kind in vectors.kinds:
            name = vectors.layer_name(kind) if vectors.has_layers else None
            outputs.append(_entry(kind, vectors.file(kind), name, len(layers[kind])))
        notes += vectors.notes(layers)
    if "paths" in layers and run.summary["n_points"] > PATHS:
        notes.append(f"The paths are those of a sample of at most {PATHS:,} points.")
    outputs += [_entry(kind, target.path, None, None) for kind, target in files.items()]
    for target in (files[kind] for kind in _DENSITIES if kind in files):
        if style := style_file(target.path):
            outputs.append(_entry("style", style, None, None))
    return {"version": __version__, **run.summary, "warnings": notes, "outputs": outputs}


def _vector_output(given: Mapping[str, Any]) -> VectorOutput | None:
    if "output" not in given:
        return None
    suffix = Path(given["output"]).suffix.lower()
    if suffix in (*_RASTERS, *_PICTURES):
        what, option = ("raster", "density") if suffix in _RASTERS else ("picture", "plot")
        raise OutputError(
            f"`output` takes the lines, in a file such as lines.gpkg. For a {what}, add "
            f"`{option}` '{given['output']}'."
        )
    if given.get("level_set") is not None:
        try:
            check_option("quantile", given["level_set"])
        except OptionError as error:
            raise OptionError(str(error).replace("`quantile`", "Q of `level_set`")) from None
    kinds = ["filaments", "nodes", *(["uncertainty"] if given.get("bootstrap") else [])]
    kinds += own_layers(given)
    kinds += [kind for kind in _EXTRAS if kind in given]
    return VectorOutput(given["output"], kinds, given.get("output_layer"))


def _other_targets(given: Mapping[str, Any]) -> dict[str, Target]:
    targets = {}
    for kind in _DENSITIES:
        if kind in given:
            from ..io.writing.geotiff import raster_target

            targets[kind] = raster_target(given[kind])
    for kind in _PLOTS:
        if kind in given:
            targets[kind] = Target(output_path(given[kind], _PICTURES))
            try:
                from .. import _plots  # noqa: F401
            except ImportError as error:
                raise OptionError(f"`{kind}`: {error}") from error
    for kind, suffixes in (("distances", (".csv",)), ("report", PAGES)):
        if kind in given:
            targets[kind] = Target(output_path(given[kind], suffixes))
    return targets


def _writer(kind: str, target: Target, run: Run, found: LayerSet, stages: Progress) -> Writer:
    if kind == "report":
        return found.report_writer(partial(respell, names=flags()))
    if kind == "distances":
        return found.distances_writer()
    if kind == "plot":
        from .._plots.maps import save_map

        return partial(save_map, run, found)
    if kind == "plot_faults":
        from .._plots.faults import save_fault_picture

        return partial(save_fault_picture, run, found)
    from ..io.writing.geotiff import write_styled

    raster = run.density if kind == "density" else run.kernel_density()
    return partial(write_styled, raster, target, tick=stages.tick)


def _entry(content: str, path: Path, layer: str | None, features: int | None) -> dict[str, Any]:
    return {"content": content, "path": str(path), "layer": layer, "features": features}
