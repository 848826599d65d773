"""Dask frames as sources, and a Dask cluster as the engine. Dask is imported only when used."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import operator
import sys
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from .core.engine import MERGE_RATIO, Merges, Results, Task, default_store
from .core.errors import GeofilamentError, InputError, LimitError, OptionError
from .core.progress import Progress, no_tick
from .core.source import Batch, PointSource
from .core.store import Held, size_of

# Values merged by one task. More would need more memory on its worker; fewer, more rounds.
FAN_IN = 8
# Seconds between progress reports while the workers compute.
POLL = 0.1
# Seconds to wait for a scheduler to answer.
CONNECT_TIMEOUT = 10


def is_dask(points: object) -> bool:
    """Whether `points` is a Dask collection. If Dask has not been imported, it cannot be."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(points))


@dataclasses.dataclass(frozen=True)
class _Partition:
    """One partition of a Dask frame as a part: still delayed, or computed on a worker."""

    frame: Any
    reading: dict[str, Any]

    def __call__(self) -> Iterator[Batch]:
        from .io import open_points

        frame = self.frame.compute() if is_dask(self.frame) else self.frame
        if len(frame):
            for part in open_points(frame, **self.reading).parts:
                yield from part()


def dask_source(frame: Any, **reading: Any) -> PointSource:
    """The partitions of a dask-geopandas or Dask frame. `reading` is as for `open_points`."""
    from .io import open_points

    if not (hasattr(frame, "npartitions") and hasattr(frame, "head")):
        raise InputError(
            f"A Dask {type(frame).__name__} cannot be read. Give a dask-geopandas frame, or a "
            "Dask DataFrame with coordinate columns."
        )
    if not isinstance(reading.get("weight"), (str, type(None))):
        raise OptionError("With a Dask frame, `weight` must be the name of one of its columns.")
    # The columns and their types settle the CRS and show most mistakes, with nothing computed.
    described = open_points(frame._meta, **reading)
    parts = [_Partition(partition, reading) for partition in frame.to_delayed()]
    return PointSource(described.crs, parts, described.notes)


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

    def __init__(self, client: Any) -> None:
        self._client = client
        self._store = default_store()

    def gather(
        self, task: Task, jobs: Sequence[tuple[Any, ...]], merges: Merges, progress: Progress
    ) -> Results:
        with self._explained():
            outputs = [self._submit(_work, task, merges, *self._resolve(job)) for job in jobs]
            indexes = [self._submit(list, output) for output in outputs]
            self._wait(indexes, progress)
            pieces = defaultdict(list)
            for output, keys in zip(outputs, self._client.gather(indexes)):
                for key in keys:
                    pieces[key].append(self._submit(operator.itemgetter(key), output))
            del outputs
            results: Results = {kind: {} for kind in merges}
            for kind, key in sorted(pieces):
                results[kind][key] = self._merge(merges[kind], pieces.pop((kind, key)))
                progress.tick()
            self._wait([f for found in results.values() for f in found.values()], progress)
            return results

    def fetch(self, handle: Any) -> Any:
        with self._explained():
            return handle.result()

    def localise(self, handle: Any) -> Held:
        return self._store.keep(self.fetch(handle))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def _resolve(self, job: tuple[Any, ...]) -> tuple[Any, ...]:
        """The job's first item, and a partition that the cluster is to compute for it, or None."""
        first = job[0]
        if isinstance(first, _Partition):
            partition = self._client.compute(first.frame)
            return (partition, dataclasses.replace(first, frame=None), *job[1:])
        return (None, *job)

    def _merge(self, merge: Callable[[list[Any]], Any], pieces: list[Any]) -> Any:
        while len(pieces) > 1:
            starts = range(0, len(pieces), FAN_IN)
            pieces = [self._submit(merge, pieces[start : start + FAN_IN]) for start in starts]
        return pieces[0]

    def _wait(self, futures: list[Any], progress: Progress) -> None:
        from distributed import wait

        pending = futures
        while pending:
            with contextlib.suppress(TimeoutError, asyncio.TimeoutError):
                wait(pending[-1:], timeout=POLL)
            for future in pending:
                if future.status in ("error", "cancelled"):
                    future.result()  # raises what the worker raised
            pending = [future for future in pending if future.status != "finished"]
            progress.advance(len(futures) - len(pending), len(futures))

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
