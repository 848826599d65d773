"""Ctrl-C, a polite kill and a closed terminal: handling them, and putting them off."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if name in vars(signal)]


@contextmanager
def handling(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Give the signals to `handler` within the block. Python allows it only on the main thread."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPS:
                # One that is ignored, as by nohup, or handled outside Python, stays so.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def signals_held() -> Iterator[None]:
    """Let a signal take effect only when the block ends."""
    caught: list[int] = []
    try:
        with handling(lambda number, _: caught.append(number)):
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])
