"""What the command does: check the outputs, run, and write them all or none."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from . import __version__
from ._api import compute, find_inputs
from ._result import about, features_of
from .core.errors import OptionError, OutputError
from .core.options import check_quantile
from .core.progress import Progress
from .core.result import PATHS, Run, staged
from .io.writing.staging import Writer, write_all
from .io.writing.targets import Target, check, output_path
from .io.writing.vectors import Features, VectorOutput

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
_RASTERS = (".tif", ".tiff")


def carry_out(given: Mapping[str, Any]) -> dict[str, Any]:
    """Takes the parsed arguments. Returns the run's summary, with what was written."""
    overwrite, progress = given.get("overwrite", False), given["progress"]
    inputs = find_inputs(given)
    vectors, files = _vector_output(given), _other_targets(given)
    check([*(vectors.targets() if vectors else ()), *files.values()], overwrite, inputs)

    run = compute(given, lines=vectors is not None)
    layers = _layers(run, given)
    if "kernel_density" in files:
        run.kernel_density(progress)
    with staged(progress, {"Writing": 1}) as stages:
        jobs = vectors.jobs(layers, about(run)) if vectors else []
        jobs += [(target, _writer(kind, run, stages)) for kind, target in files.items()]
        write_all(jobs, overwrite, inputs)

    outputs, notes = [], run.warnings
    if vectors:
        for kind, features in layers.items():
            name = vectors.layer_name(kind) if vectors.has_layers else None
            outputs.append(_entry(kind, vectors.file(kind), name, len(features.frame)))
        notes += vectors.notes(run.crs)
    if "paths" in layers and run.summary["n_points"] > PATHS:
        notes.append(f"The paths are those of a sample of at most {PATHS:,} points.")
    outputs += [_entry(kind, target.path, None, None) for kind, target in files.items()]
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
            check_quantile(given["level_set"])
        except OptionError as error:
            raise OptionError(str(error).replace("`quantile`", "Q of `level_set`")) from None
    kinds = ["filaments", "nodes", *(["uncertainty"] if given.get("bootstrap") else [])]
    kinds += [kind for kind in ("paths", "level_set") if kind in given]
    return VectorOutput(given["output"], kinds, given.get("output_layer"))


def _other_targets(given: Mapping[str, Any]) -> dict[str, Target]:
    targets = {}
    for kind in ("density", "kernel_density"):
        if kind in given:
            from .io.writing.geotiff import raster_target

            targets[kind] = raster_target(given[kind])
    if "plot" in given:
        targets["plot"] = Target(output_path(given["plot"], _PICTURES))
        try:
            from . import _plot  # noqa: F401
        except ImportError as error:
            raise OptionError(f"`plot`: {error}") from error
    return targets


def _layers(run: Run, given: Mapping[str, Any]) -> dict[str, Features]:
    layers = [run.filaments, run.nodes, run.uncertainty]
    if "paths" in given:
        layers.append(run.paths(progress=given["progress"]))
    if "level_set" in given:
        layers.append(run.level_set(given["level_set"], given["progress"]))
    return features_of(run, layers)


def _writer(kind: str, run: Run, stages: Progress) -> Writer:
    if kind == "plot":
        from ._plot import save_picture

        return partial(save_picture, run)
    from .io.writing.geotiff import write_geotiff

    raster = run.density if kind == "density" else run.kernel_density()
    return partial(write_geotiff, raster, tick=stages.tick)


def _entry(content: str, path: Path, layer: str | None, features: int | None) -> dict[str, Any]:
    return {"content": content, "path": str(path), "layer": layer, "features": features}
