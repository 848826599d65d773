"""Holds arrays in memory up to a budget, and beyond it in a temporary file."""

from __future__ import annotations

import dataclasses
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from ..errors import LimitError


@dataclasses.dataclass(frozen=True)
class _Stored:
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype


def _map_arrays(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested dataclasses, tuples, lists and dicts with each array changed."""
    if isinstance(value, (np.ndarray, _Stored)):
        return change(value)
    if isinstance(value, dict):
        return type(value)({key: _map_arrays(item, change) for key, item in value.items()})
    if isinstance(value, (list, tuple)):
        items = [_map_arrays(item, change) for item in value]
        return getattr(type(value), "_make", type(value))(items)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        return dataclasses.replace(
            value, **{name: _map_arrays(getattr(value, name), change) for name in names}
        )
    return value


def size_of(value: Any) -> int:
    """Bytes in the arrays inside `value`."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        value = list(value.values())
    elif dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    return sum(map(size_of, value)) if isinstance(value, (list, tuple)) else 0


class Held:
    """A value that a Store keeps."""

    def __init__(self, value: Any, store: SpillStore | None = None) -> None:
        self._value, self._store = value, store

    def result(self) -> Any:
        """The value, read back from the file if it was put there."""
        if self._store is None:
            return self._value
        return _map_arrays(self._value, self._store.read)

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (self.result(),)


class SpillStore:
    """The file has no name, so that nothing is left behind even if the process is killed."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.spilled_bytes = 0
        self._used = 0
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def keep(self, value: Any) -> Held:
        """Hold `value` in memory if the budget allows, else in the file."""
        size = size_of(value)
        if self._used + size > self.budget:
            return self.spill(value)
        self._used += size
        return Held(value)

    def spill(self, value: Any) -> Held:
        """Hold `value` in the file."""
        try:
            return Held(_map_arrays(value, self._write), self)
        except OSError as error:
            raise LimitError(
                f"The temporary folder cannot take what does not fit in memory ({error}). "
                "Free some space there, or set TMPDIR to a folder on a larger disk."
            ) from error

    def read(self, stored: _Stored) -> np.ndarray:
        """One array from the file."""
        with self._lock:
            file = self._open()
            file.seek(stored.offset)
            data = bytearray(int(np.prod(stored.shape)) * stored.dtype.itemsize)
            file.readinto(data)  # type: ignore[attr-defined]
        return np.frombuffer(data, stored.dtype).reshape(stored.shape)

    def _write(self, array: np.ndarray) -> _Stored:
        with self._lock:
            file = self._open()
            stored = _Stored(self.spilled_bytes, array.shape, array.dtype)
            file.seek(stored.offset)
            file.write(array.tobytes())
            file.flush()
            self.spilled_bytes += array.nbytes
        return stored

    def _open(self) -> IO[bytes]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="geofilament-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file
