"""The last stage of a run: from the findings to layers that are measured against the points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .maps.measuring import with_status
from .output import features
from .output.features import NetworkLayers
from .output.findings import Findings
from .output.snapping import Snapper
from .output.tally import count_along, recounted, without_distance
from .points.source import PointSource
from .progress import Progress
from .tiling.binning import BinnedTiles
from .tiling.measure import measure
from .tiling.mosaic import Mosaic


def finish(
    found: Findings,
    search: bool,
    source: PointSource,
    binned: BinnedTiles,
    surface: Mosaic,
    stages: Progress,
) -> tuple[Findings, NetworkLayers]:
    """The layers. For a map, or for distances to an outlet, each point is counted on its line."""
    frame, bandwidth = binned.plan.frame, binned.plan.scales.bandwidth
    found = replace(found, lines=measure(binned, found.lines, found.unmeasured, stages))
    layers = features.build(frame, found.lines, found.clusters, surface)
    drains = np.isfinite(layers.nodes.fields.get("outlet_m", np.nan)).any()
    if not (found.reach or drains):
        return found, layers
    snapper = Snapper(frame, layers.filaments, layers.nodes, found.groups, bandwidth, found.reach)
    tally = count_along(binned.projected(source), snapper, bandwidth, stages)
    facts, remarks = dict(found.facts), list(found.remarks)
    if found.reach:
        lines = recounted(layers.filaments, tally, bandwidth)
        if search:
            lines, remark = with_status(lines, tally, found.reach)
            remarks.append(remark)
        layers = layers._replace(filaments=lines)
    if drains:
        facts["no_distance"], remark = without_distance(tally, binned.points + binned.strays.number)
        remarks += [remark] if remark else []
    return replace(found, facts=facts, remarks=tuple(remarks)), layers
