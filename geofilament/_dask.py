"""Dask frames as sources, and a Dask cluster as the engine. Dask is imported only when used."""

from __future__ import annotations

import contextlib
import dataclasses
import operator
import sys
import time
import uuid
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import chain
from typing import Any

from .core.compute.engine import MERGE_RATIO, Merges, Results, Task, default_store
from .core.compute.spill import Held, size_of
from .core.density.bins import Bins
from .core.errors import GeofilamentError, InputError, LimitError, OptionError
from .core.points.source import Batch, PointSource
from .core.progress import Progress, Tick, no_tick
from .io.reading.binding import axes
from .io.reading.decoding.layout import Layout
from .io.reading.joining import Opened, join
from .io.reading.memory import frame_layout, read_frame
from .io.reading.points import make_request

# Values merged by one task. More would need more memory on its worker; fewer, more rounds.
FAN_IN = 8
# Jobs are merged in their order, so each has a lower Dask priority than the one before. Merging
# comes first of all, and loading partitions last, in groups of so many: each group costs a graph.
MERGING = 1
LOADED_TOGETHER = 32
# Seconds between progress reports while the workers compute.
POLL = 0.1
# Seconds to wait for a scheduler to answer.
CONNECT_TIMEOUT = 10
# Rows of a frame that are fetched to choose its columns by.
HEAD_ROWS = 10_000


def is_dask(points: object) -> bool:
    """Whether `points` is a Dask collection. If Dask has not been imported, it cannot be."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(points))


@dataclasses.dataclass(frozen=True)
class _Partition:
    """One partition of a Dask frame as a part: still delayed, or computed on a worker."""

    frame: Any
    layout: Layout
    finish: Callable[[Batch], Batch] | None = None

    def __call__(self) -> Iterator[Batch]:
        frame = self.frame.compute() if is_dask(self.frame) else self.frame
        if len(frame):
            batch = read_frame(frame, self.layout)
            yield self.finish(batch) if self.finish else batch


def dask_source(frame: Any, **reading: Any) -> PointSource:
    """The partitions of a dask-geopandas or Dask frame. `reading` is as for `open_points`."""
    if not (hasattr(frame, "npartitions") and hasattr(frame, "head")):
        raise InputError(
            f"A Dask {type(frame).__name__} cannot be read. Give a dask-geopandas frame, or a "
            "Dask DataFrame with coordinate columns."
        )
    request, given = make_request(reading)
    for role in given:
        raise OptionError(f"With a Dask frame, `{role}` must be the name of one of its columns.")
    request.refuse("layer", "encoding", because="the points are not a file")
    partitions = (frame.to_frame() if frame.ndim == 1 else frame).to_delayed()
    # The first rows settle the columns, their notation and the CRS for all partitions.
    # Longitudes may start late, after many rows of a sensor's x and y.
    pairs = [] if request.x or frame.ndim == 1 else axes.pairs(list(map(str, frame.columns)))
    late = [frame.columns[pair.x] for pair in pairs if pair.degrees and pair.plain][:1]
    located = (partition.dropna(subset=late) for partition in partitions if late)
    heads = (partition.head(HEAD_ROWS).compute() for partition in chain(located, partitions))
    head = next((head for head in heads if len(head)), frame._meta)
    layout = frame_layout(head, request, "The Dask frame")
    source = join([Opened(layout, [_Partition(one, layout) for one in partitions])], request)
    # The engine has the cluster compute the frame of a part that is a _Partition.
    finished: Any = source.parts
    parts = [dataclasses.replace(one.part, finish=one.finish) for one in finished]
    return dataclasses.replace(source, parts=parts)


@contextlib.contextmanager
def dask_engine(scheduler: Any = None) -> Iterator[DaskEngine | None]:
    """An engine on a Client, on the scheduler at an address, or on the active Client.

    Yields None if `scheduler` is None and no Client is active. A connection that is opened here
    lasts as long as the result does, since the result's bins stay on the workers.
    """
    if scheduler is None:
        client = _active_client()
        yield None if client is None else DaskEngine(client)
    elif hasattr(scheduler, "submit"):
        yield DaskEngine(scheduler)
    else:
        client = _connect(scheduler)
        engine = DaskEngine(client)
        close = weakref.finalize(engine, client.close)
        try:
            yield engine
        except BaseException:
            close()
            raise


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed.default_client() if distributed else None
    except ValueError:
        return None


def _connect(address: Any) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise OptionError(
            "`scheduler` needs Dask: pip install 'geofilament[distributed]'."
        ) from error
    try:
        return Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {address!r} ({' '.join(str(error).split())}). "
            "Give `scheduler` the address that `dask scheduler` prints, such as tcp://host:8786."
        ) from error


class DaskEngine:
    """Each job is a Dask task, and so is each merge; values move only between workers.

    Every task is a pure function of its inputs, so Dask redoes what a lost worker held.
    """

    threads: int | None = 1  # Dask already runs a task on each of a worker's threads

    def __init__(self, client: Any) -> None:
        self._client = client
        self._store = default_store()

    def gather(
        self,
        task: Task,
        jobs: Sequence[tuple[Any, ...]],
        merges: Merges,
        progress: Progress,
        threads: int = 1,
    ) -> Results:
        outputs: deque[Any] = deque()
        with self._explained():
            try:
                for done, job in enumerate(self._resolve(jobs)):
                    outputs.append(self._submit(-done, _work, task, merges, *job))
                return self._regroup(outputs, merges, progress)
            except BaseException:
                if self._client.status == "running":
                    self._client.cancel(list(outputs))  # and all that depends on them
                raise

    def fetch(self, handle: Any) -> Any:
        with self._explained():
            return handle.result()

    def localise(self, handle: Any) -> Held:
        return self._store.keep(self.fetch(handle))

    def _submit(self, priority: int, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"geofilament{getattr(function, '__name__', '_step')}-{uuid.uuid4().hex}"
        return self._client.submit(_call, function, *arguments, key=key, priority=priority)

    def _resolve(self, jobs: Sequence[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        """Each job, after the partition that the cluster is to compute for it, or None."""
        if not (jobs and isinstance(jobs[0][0], _Partition)):
            return [(None, *job) for job in jobs]
        frames = []
        for start in range(0, len(jobs), LOADED_TOGETHER):
            group = [job[0].frame for job in jobs[start : start + LOADED_TOGETHER]]
            frames += self._client.compute(group, priority=-len(jobs) - start)
        bare = [dataclasses.replace(job[0], frame=None) for job in jobs]
        return [(frame, part, *job[1:]) for frame, part, job in zip(frames, bare, jobs)]

    def _regroup(self, outputs: deque[Any], merges: Merges, progress: Progress) -> Results:
        """Only the keys of each job's output come here; the values go from worker to worker.

        Merging keeps pace with the jobs, so that the workers can forget each output early.
        """
        indexes = [self._submit(MERGING, list, output) for output in outputs]
        piles: dict[tuple[str, Any], list[list[Any]]] = defaultdict(list)
        for done, index in enumerate(indexes):
            progress.advance(done, len(indexes))
            _wait([index], progress.tick)
            for key in index.result():
                piece = self._submit(MERGING, operator.getitem, outputs[0], key)
                self._pile_up(piles[key], merges[key[0]], piece)
            outputs.popleft()
        results: Results = {kind: {} for kind in merges}
        for kind, key in sorted(piles):
            rest = [piece for level in reversed(piles.pop((kind, key))) for piece in level]
            merged = rest[0] if len(rest) == 1 else self._submit(MERGING, merges[kind], rest)
            results[kind][key] = merged
            progress.tick()
        _wait([future for found in results.values() for future in found.values()], progress.tick)
        return results

    def _pile_up(self, levels: list[list[Any]], merge: Callable[..., Any], piece: Any) -> None:
        """Add a piece as one adds 1 to a number in base FAN_IN: a full level merges and carries."""
        for level in levels:
            level.append(piece)
            if len(level) < FAN_IN:
                return
            piece = self._submit(MERGING, merge, level.copy())
            level.clear()
        levels.append([piece])

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        gone = GeofilamentError(
            "The Dask cluster that holds the binned points is no longer connected. "
            "Ask for paths and the kernel density before closing it, or run again."
        )
        if self._client.status != "running":
            raise gone
        try:
            yield
        except CancelledError as error:
            raise gone from error
        except KilledWorker as error:
            raise LimitError(
                "One task took down several Dask workers in turn, most likely for lack of memory. "
                "Give each worker thread 2 GiB, or make the partitions smaller."
            ) from error


def _wait(futures: list[Any], tick: Tick) -> None:
    """Like `distributed.wait`, but with progress, and on a Client that is not the default one."""
    pending, pause = futures, POLL / 32
    while pending := [future for future in pending if future.status != "finished"]:
        for future in pending:
            if future.status in ("error", "cancelled"):
                future.result()  # raises what the worker raised
        time.sleep(pause)
        pause = min(2 * pause, POLL)
        tick()


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker spills to disk by the sizes of values, and cannot see into a dataclass unaided."""
    from dask.sizeof import sizeof

    sizeof.register(Bins, size_of)
    return function(*arguments)


def _work(task: Task, merges: Merges, partition: Any, first: Any, *rest: Any) -> dict[Any, Any]:
    """Run one job on a worker, merging its own outputs as they come."""
    if partition is not None:
        first = dataclasses.replace(first, frame=partition)
    piles: dict[tuple[str, Any], list[Any]] = defaultdict(list)
    for kind, key, value in task(first, *rest, no_tick):
        pile = piles[kind, key]
        pile.append(value)
        if size_of(pile) > MERGE_RATIO * size_of(pile[0]):
            pile[:] = [merges[kind](pile)]
    return {key: pile[0] if len(pile) == 1 else merges[key[0]](pile) for key, pile in piles.items()}
