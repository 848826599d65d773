"""Joining the reaches of one river across stretches with no records.

Free ends are bridged to what they point at, the nearest first, and by way of any stray records
between. No bridge closes a loop, or joins two networks that both have an outlet.

A "reach" is the most that a bridge may count in `ridges.gaps.links`, in bandwidths: its length if
it runs straight on to the side of a line, and a quarter of that between ends that face.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick
from ..projection.working_crs import Frame
from ..ridges.counts import BLUR
from ..ridges.gaps import FACING, links
from ..ridges.net import Net
from ..structures.arrays import largest, quick_tree
from ..structures.graph import Graph, components
from .lakes import Strays
from .outlets import NEAR, beyond_lines
from .records import BESIDE, IN_GAP, Records, nearest_vertex
from .routes import squares

# The reach of any free end. Longer bridges more often miss the river than follow it.
USUAL = 8.0
# The end of a long line points more surely, and reaches over this share of that line's length.
SHARE = 0.1
# Times the longest gap so far over which a river that must drain is joined. Gaps between heaps of
# records vary about that much from one rank to the next.
GROWTH = 2.0
# The reaches that are tried in turn, so that near things are joined before far ones.
LADDER = (4.0, 6.0, USUAL, 12.0, 18.0, 27.0, 40.0, 60.0, 90.0)
# Stray records in one heap that are enough to end a line. Fewer only lead it on to another.
HEAP = 5
# Bandwidths that strays must lie apart for such a heap to be no chance.
SCARCE = 8.0
# An outlet is joined to the side of a line only if every free end is this many times as far.
TO_SIDE = 1.5


@dataclass(frozen=True)
class Joining:
    """`outlets` are places in space, (k, 2 or 3), or None if the river need not drain anywhere.

    If it must, even to outlets that elevations are yet to give, a rough bridge is better than none.
    Ends then reach further, if the records are seen to leave long gaps in their network.
    """

    frame: Frame
    records: Records
    bandwidth: float
    outlets: np.ndarray | None
    tick: Tick

    def join(self, graph: Graph) -> Graph:
        """The graph with straight bridges over its gaps."""
        strays, size, spacing = self._strays(graph)
        heap = (size >= HEAP) & (spacing > SCARCE)
        if self.outlets is not None:  # a mouth below the last record ends a line too
            mouths = beyond_lines(graph, self.outlets)
            strays, heap = np.vstack([strays, mouths]), np.append(heap, np.ones(len(mouths), bool))
        for reach in LADDER:
            # Over more than their own spacing, strays would lead anywhere by chance.
            usable = heap | (reach <= FACING * spacing)
            usable &= nearest_vertex(graph.xy, graph.values["scale"], strays, 1.0) < 0
            if usable.any():
                graph = self._by_way_of(graph, strays[usable], heap[usable], reach)
            graph = self._bridge(graph, reach)
        return graph if self.outlets is None else self._to_outlets(graph, self.outlets)

    def _to_outlets(self, graph: Graph, outlets: np.ndarray) -> Graph:
        """An outlet at a record is on the river, however far that is from the lines."""
        at_record = self.records.tree.query(outlets)[0] <= NEAR * self.bandwidth
        for place in outlets[at_record]:
            apart = np.linalg.norm(graph.xy - place, axis=1)
            if (apart > NEAR * graph.values["scale"]).all():
                vertex = np.where(graph.degrees() == 1, apart, TO_SIDE * apart).argmin()
                values = {name: known[[vertex]] for name, known in graph.values.items()}
                link = np.array([[vertex, len(graph.xy)]])
                graph = graph.plus(Graph.of_points(place[None], values)).linked(link)
        return graph

    def _strays(self, graph: Graph) -> tuple[np.ndarray, np.ndarray, float]:
        """The middle and the size of each group of records off all lines, and how many bandwidths
        apart such groups lie well to the side of the lines."""
        strays = Strays.of(graph, self.records, self.bandwidth)
        middle, size = strays.middle, strays.size
        apart = cKDTree(graph.xy).query(middle)[0] / self.bandwidth
        count = np.count_nonzero((apart > USUAL) & (apart < BESIDE))
        # The ground beside the lines is about twice that of the squares which they pass through.
        area = 2 * BESIDE**2 * (squares(graph.xy, BESIDE * self.bandwidth).max() + 1)
        spacing = math.sqrt(area / count) if count else math.inf
        return middle[~strays.in_patch], size[~strays.in_patch], spacing

    def _by_way_of(self, graph: Graph, strays: np.ndarray, heap: np.ndarray, reach: float) -> Graph:
        """Bridges from stray to stray. Those stay that arrive at another line, or at a heap."""
        values = {name: np.full(len(strays), np.median(v)) for name, v in graph.values.items()}
        fixed = np.flatnonzero(np.append(np.ones(len(graph.xy), dtype=bool), heap))
        graph = self._bridge(graph.plus(Graph.of_points(strays, values)), reach)
        while True:
            loose = graph.degrees() == 1
            loose[fixed] = False
            if not loose.any():
                return graph.compact()
            graph = replace(graph, edges=graph.edges[~loose[graph.edges].any(axis=1)])

    def _bridge(self, graph: Graph, reach: float) -> Graph:
        """All bridges up to a reach. Vertices keep their numbers."""
        while True:
            self.tick()
            network = components(len(graph.xy), graph.edges)
            length = np.bincount(network, graph.shares()) / self.bandwidth
            on_line = np.flatnonzero(graph.degrees() > 0)
            tree, group = quick_tree(graph.xy[on_line]), np.arange(len(length))
            if self.outlets is not None:
                drained = network[on_line[tree.query(self.outlets)[1]]]
                group[drained] = drained[:1]
            made = []
            for a, b in self._candidates(graph, reach, group[network]).tolist():
                b = _first_met(graph, tree, on_line, a, b)
                gap = np.linalg.norm(graph.xy[a] - graph.xy[b]) / self.bandwidth
                # No bridge is longer than the network that it gains.
                worth = (min if self.outlets is None else max)(length[network[[a, b]]])
                longest, (first, second) = max(USUAL / FACING, worth), group[network[[a, b]]]
                if not length[network[b]]:  # a stray much nearer to some other line is that one's
                    longest = min(longest, tree.query(graph.xy[b])[0] / self.bandwidth / FACING)
                if first != second and gap <= longest:
                    group[group == first] = second
                    made.append((a, b))
            if not made:
                return graph
            graph = graph.linked(np.array(made))

    def _candidates(self, graph: Graph, reach: float, group: np.ndarray) -> np.ndarray:
        """Links (k, 2) from the free ends, each found on the chart that it lies in."""
        runs, allowed = graph.chains, np.zeros(len(graph.xy))
        allowed[runs.vertices] = SHARE * runs.total(graph.shares()[runs.vertices])[runs.owner]
        if self.outlets is not None:
            allowed = np.maximum(allowed, GROWTH * self._longest_gaps(graph, group))
        allowed = np.minimum(np.maximum(allowed / self.bandwidth, USUAL), reach)
        # In this unit an end points the way of its last `reach` bandwidths, not of a small hook.
        unit, tip = self.bandwidth * reach / BLUR, graph.degrees() == 1
        charts, found = self.frame.chart_of(graph.xy), [graph.edges[:0]]
        for chart in np.unique(charts[tip]).tolist():
            net = Net.of(replace(graph, xy=self.frame.to_chart(chart, graph.xy) / unit))
            found.append(links(net, allowed * (charts == chart), self.bandwidth / unit, group))
        return np.vstack(found)

    def _longest_gaps(self, graph: Graph, network: np.ndarray) -> np.ndarray:
        """For each vertex, the longest gap in its network."""
        reach = IN_GAP * self.bandwidth
        empty = np.isinf(self.records.tree.query(graph.xy, distance_upper_bound=reach)[0])
        gaps = graph.take_edges(empty[graph.edges].any(axis=1))
        gap = components(len(graph.xy), gaps.edges)[gaps.edges[:, 0]]
        lengths = np.bincount(gap, gaps.lengths())[gap]
        return np.asarray(largest(network[gaps.edges[:, 0]], lengths, len(network))[network])


def _first_met(graph: Graph, tree: cKDTree, on_line: np.ndarray, a: int, b: int) -> int:
    """The vertex at which a bridge from `a` to `b` comes to a line: rivers do not cross."""
    scale = graph.values["scale"][a]
    count = int(np.linalg.norm(graph.xy[b] - graph.xy[a]) / scale) + 2
    apart, vertex = tree.query(np.linspace(graph.xy[a], graph.xy[b], count))
    near = apart < scale
    met = np.flatnonzero(near[1:] & ~near[:-1]) + 1
    return int(on_line[vertex[met[0]]]) if len(met) and not near[met[0] :].all() else b
