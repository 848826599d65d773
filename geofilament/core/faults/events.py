"""The events that the search for faults works on: all of them, or a sample of a large catalogue."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..compute.engine import Output
from ..points import sample as sampling
from ..points.scan import usable_batches
from ..points.source import Part, PointSource
from ..progress import Progress, Tick
from ..tiling.binning import WEIGHT_RANGE, BinnedTiles
from ..tiling.plan import Plan

# Distinct events searched at most. The search pools them into some tens of thousands of cells, so
# more would cost memory and show nothing new.
MAX_EVENTS = 200_000


@dataclass(frozen=True)
class Events:
    """Distinct hypocentres, in an order that does not depend on that of the rows."""

    space: np.ndarray
    depth: np.ndarray
    """As written; NaN where missing."""
    unit: np.ndarray
    """The metres in the unit that each row states, or NaN."""
    weight: np.ndarray
    """The weight of the rows at each hypocentre. The median is 1."""
    count: np.ndarray
    """The number of the catalogue's rows that each stands for."""
    rate: float = 1.0
    """The share of the catalogue's hypocentres that are here."""

    def resampled(self, rng: np.random.Generator) -> Events:
        """With each event taken a Poisson number of times, once on average."""
        times = rng.poisson(size=len(self.space))
        times[0] += not times.any()
        rows = np.flatnonzero(times)
        weight, count = (self.weight * times)[rows], (self.count * times)[rows]
        return Events(self.space[rows], self.depth[rows], self.unit[rows], weight, count)


def gather_events(source: PointSource, binned: BinnedTiles, progress: Progress) -> Events:
    """One more pass over the source. The strays that the binning left out stay out."""
    plan, engine = binned.plan, binned.engine
    jobs = [(part, plan, MAX_EVENTS) for part in source.parts]
    merges = {"events": partial(sampling.merge, size=MAX_EVENTS)}
    sample = engine.fetch(engine.gather(_sample_part, jobs, merges, progress)["events"][0])
    space = plan.frame.to_space(sample.xy[:, :2])
    kept = plan.kept.holds(space)
    sample = sample.take(kept)
    weight = np.maximum(sample.weight / np.median(sample.weight), 1 / WEIGHT_RANGE)
    depth, unit = sample.xy[:, 2:].T
    return Events(space[kept], depth, unit, weight, sample.count / sample.rate, sample.rate)


def _sample_part(part: Part, plan: Plan, size: int, tick: Tick) -> Iterator[Output]:
    for (xy, weight, values), _ in usable_batches(part, plan.info):
        if len(xy):
            none = np.full(len(xy), np.nan)
            depth, unit = values.get("depth", none), values.get("depth_unit", none)
            depth = np.where(np.isfinite(depth), depth, np.nan)
            # The sample hashes two numbers. Folding the depth into one of them keeps apart the
            # events under one epicentre.
            shift = np.sin(np.nan_to_num(depth, nan=np.pi / 3))
            drawn = sampling.draw(np.column_stack([xy[:, 0], xy[:, 1] + shift]), weight, size, 0)
            rows = drawn.first_row
            yield (
                "events",
                0,
                replace(drawn, xy=np.column_stack([xy[rows], depth[rows], unit[rows]])),
            )
        tick()
