"""Who computes: the one operation that every stage is written in, and its local form.

A stage is a task run on a list of jobs. The task yields (kind, key, value), and the values that
share a kind and a key are merged into one. `geofilament._dask` does the same on a cluster.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from ..progress import Progress, Tick
from .background import side_by_side
from .memory import available_bytes
from .spill import Held, SpillStore, size_of

Output = tuple[str, Any, Any]
Task = Callable[..., Iterator[Output]]
Merges = Mapping[str, Callable[[list[Any]], Any]]
Results = dict[str, dict[Any, Any]]

# Bytes of finished values kept in memory, and as many again of unmerged ones. Twice this, plus a
# batch and a tile at work, stays under 1 GiB.
MEMORY_BUDGET = 192 << 20
# Under a memory cap the budget is this share of what is free, for the same reason.
BUDGET_SHARE = 1 / 6
# Values for one key are merged once they outweigh the last merge this many times. A fixed ratio
# keeps the total cost of merging linear.
MERGE_RATIO = 4


class Engine(Protocol):
    """Runs stages. The values that it holds are opaque handles to its callers."""

    threads: int | None
    """Threads for one job unless the user says otherwise; None for every core."""

    def gather(
        self,
        task: Task,
        jobs: Sequence[tuple[Any, ...]],
        merges: Merges,
        progress: Progress,
        threads: int = 1,
    ) -> Results:
        """Call `task(*job, tick)` for each job, with handles in it replaced by their values.

        Returns {kind: {key: handle}} for each kind in `merges`, with the keys sorted. Values are
        merged in the order of the jobs, so that a run can be repeated exactly. On this machine
        so many `threads` may each work on a job, which must then not call a front end's geodesy.
        """

    def fetch(self, handle: Any) -> Any:
        """The value behind a handle."""

    def localise(self, handle: Any) -> Held:
        """The value, held on this machine so that it outlives a cluster."""


def default_store() -> SpillStore:
    """A store whose budget fits the memory that is free now."""
    return SpillStore(min(MEMORY_BUDGET, int(BUDGET_SHARE * available_bytes())))


class LocalEngine:
    """Runs the jobs in this process."""

    threads: int | None = None

    def __init__(self, store: SpillStore | None = None) -> None:
        self.store = store or default_store()

    def gather(
        self,
        task: Task,
        jobs: Sequence[tuple[Any, ...]],
        merges: Merges,
        progress: Progress,
        threads: int = 1,
    ) -> Results:
        piles = _Piles(merges, self.store, progress)

        def work(job: tuple[Any, ...], tick: Tick) -> Iterator[Output]:
            return task(*(item.result() if isinstance(item, Held) else item for item in job), tick)

        if threads > 1 and len(jobs) > 1:
            outputs: Iterator[Iterable[Output]] = side_by_side(
                lambda job, tick: list(work(job, tick)), jobs, threads, progress.tick
            )
        else:
            outputs = (work(job, progress.tick) for job in jobs)
        progress.advance(0, len(jobs))
        for done, output in enumerate(outputs, 1):
            for kind, key, value in output:
                piles.add(kind, key, value)
            progress.advance(done, len(jobs))
        return piles.finish()

    def fetch(self, handle: Held) -> Any:
        return handle.result()

    def localise(self, handle: Held) -> Held:
        return handle

    def __reduce__(self) -> tuple[Any, ...]:
        return LocalEngine, ()  # handles carry their values along when a result is pickled


class _Pile:
    def __init__(self) -> None:
        self.spilled: list[Held] = []
        self.values: list[Any] = []
        self.size = self.merged_size = 0


class _Piles:
    """Values waiting to be merged, kept within the store's budget."""

    def __init__(self, merges: Merges, store: SpillStore, progress: Progress) -> None:
        self._merges, self._store, self._progress = merges, store, progress
        self._piles: dict[tuple[str, Any], _Pile] = defaultdict(_Pile)
        self._size = 0

    def add(self, kind: str, key: Any, value: Any) -> None:
        pile, size = self._piles[kind, key], size_of(value)
        pile.values.append(value)
        pile.size += size
        pile.merged_size = pile.merged_size or size
        self._size += size
        if pile.size > MERGE_RATIO * pile.merged_size:
            self._compact(kind, pile)
        if self._size > self._store.budget:
            self._make_room()
        self._progress.tick()

    def finish(self) -> Results:
        results: Results = {kind: {} for kind in self._merges}
        for kind, key in sorted(self._piles):
            pile = self._piles.pop((kind, key))
            values: list[Any] = []
            for held in pile.spilled:
                values.append(held.result())
                if size_of(values) > MERGE_RATIO * size_of(values[0]):
                    values = [self._merge(kind, values)]
            results[kind][key] = self._store.keep(self._merge(kind, values + pile.values))
        return results

    def _merge(self, kind: str, values: list[Any]) -> Any:
        self._progress.tick()
        return values[0] if len(values) == 1 else self._merges[kind](values)

    def _compact(self, kind: str, pile: _Pile) -> None:
        pile.values = [self._merge(kind, pile.values)]
        self._size -= pile.size
        pile.size = pile.merged_size = size_of(pile.values)
        self._size += pile.size

    def _make_room(self) -> None:
        for (kind, _), pile in sorted(self._piles.items(), key=lambda item: -item[1].size):
            if self._size <= self._store.budget // 2:
                break
            pile.spilled.append(self._store.spill(self._merge(kind, pile.values)))
            self._size -= pile.size
            pile.values, pile.size = [], 0
