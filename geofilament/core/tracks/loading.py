"""Two passes over the points that give whole tracks in groups: in order, checked, and cut."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Output
from ..errors import InputError
from ..points.source import Part
from ..points.times import unpack_clock
from ..progress import Progress, Tick
from ..projection.points import Placing, ProjectedPoints
from ..structures.arrays import as_complex, scramble
from . import clock
from .checks import check_order, unordered
from .cutting import CutRules, cut
from .ordering import Fixes, spread_times, travel_order
from .survey import StepSurvey, histogram, merge_surveys, quantile, survey

# Fixes in one job. Whole tracks are shared out by their ids, so one long track can make more.
GROUP_SIZE = 500_000
# Routes are sought for steps up to this quantile of their lengths, or this many units if more.
LONG_STEP, LEAST_LONG_STEP = 0.998, 30.0


class LoadedTracks(NamedTuple):
    groups: list[Any]
    """Handles to `Tracks`. There are none if the order cannot be trusted, and a warning says so."""
    longest: float
    """Units. The longest step for which a route is worth seeking."""
    counts: Counter[str]
    remarks: list[str]
    warnings: list[str]


def load_tracks(points: ProjectedPoints, unit: float, progress: Progress) -> LoadedTracks:
    """Raises InputError if the fields are plainly no track ids and times."""
    source, engine = points.source, points.engine
    jobs = points.jobs(unit, source.dated, math.ceil(points.size / GROUP_SIZE))
    read = engine.gather(_read, jobs, {"rows": _join, "times": _add}, progress)
    field = clock.TimeField.of(source, engine.fetch(read["times"][0]))

    metres = unit if points.metres else math.nan
    groups = [(*group, field, metres) for group in read.pop("rows").items()]
    ordered = engine.gather(_order, groups, {"fixes": _first, "survey": merge_surveys}, progress)
    steps: StepSurvey = engine.fetch(ordered["survey"][0])
    check_order(steps, source.columns, field)
    lost, warning = unordered(steps, source.columns, field)
    if lost:
        return LoadedTracks([], LEAST_LONG_STEP, steps.counts, [], [str(warning)])

    verdict = clock.judge(field, steps, metres)
    rules = CutRules.of(steps, verdict.seconds, verdict.coarse, unit)
    cuts = [(*group, rules) for group in ordered.pop("fixes").items()]
    made = engine.gather(_cut, cuts, {"tracks": _first, "cuts": _add, "steps": _add}, progress)
    if not made["tracks"]:
        raise InputError(
            "No track moves: each stands still, or is cut at every step. Check `track` and `time`."
        )
    longest = np.fmax(quantile(engine.fetch(made["steps"][0]), LONG_STEP), LEAST_LONG_STEP)
    return LoadedTracks(
        list(made["tracks"].values()),
        float(longest),
        steps.counts + engine.fetch(made["cuts"][0]),
        list(filter(None, [verdict.remark])),
        list(filter(None, [warning, verdict.warning])),
    )


def _read(
    part: Part, placing: Placing, unit: float, dated: bool, groups: int, tick: Tick
) -> Iterator[Output]:
    for space, values in placing.batches(part):
        track = values.get("track", np.zeros(len(space)))
        time, counts = clock.to_seconds(values.get("time", np.full(len(space), np.nan)), dated)
        yield "times", 0, counts
        rows = Fixes(as_complex(space) / unit, track, time)
        group = (scramble(track) * groups).astype(np.int32)
        order = np.argsort(group, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            if len(chosen):
                yield "rows", int(group[chosen[0]]), rows.take(chosen)
        tick()


def _order(
    group: int, rows: Fixes, field: clock.TimeField, metres: float, tick: Tick
) -> Iterator[Output]:
    _, fixes, sure, found = in_order(rows, field, metres)
    tick()
    yield "survey", 0, found
    if len(sure):
        yield "fixes", group, (fixes, sure)


def in_order(
    rows: Fixes, field: clock.TimeField, metres: float
) -> tuple[np.ndarray, Fixes, np.ndarray, StepSurvey]:
    """The fixes that can be put in order: their rows, themselves, and whose times are sure."""
    if field.packed:
        rows = rows._replace(time=unpack_clock(rows.time))
    order, fixes, counts = travel_order(rows)
    time, sure = spread_times(fixes)
    found, mixed = survey(fixes, time, metres if field.may_be_seconds else math.nan)
    found = found._replace(counts=found.counts + counts)
    return order[~mixed], fixes._replace(time=time).take(~mixed), sure[~mixed], found


def _cut(
    group: int, ordered: tuple[Fixes, np.ndarray], rules: CutRules, tick: Tick
) -> Iterator[Output]:
    tracks, counts = cut(*ordered, rules)
    tick()
    yield "cuts", 0, counts
    lengths = np.abs(np.diff(tracks.z))[tracks.joined]
    yield "steps", 0, histogram(lengths[(lengths > 0) & (lengths <= rules.longest)])
    if len(tracks.z):
        yield "tracks", group, tracks


def _join(parts: list[Fixes]) -> Fixes:
    return Fixes(*map(np.concatenate, zip(*parts)))


def _first(parts: list[Any]) -> Any:
    return parts[0]


def _add(counts: list[Counter[Any]]) -> Counter[Any]:
    return sum(counts, Counter())
