"""A stage on its own thread: its result, its errors, and its end when the run ends."""

import threading

import pytest

from geofilament.core.compute.background import in_background
from geofilament.core.errors import Cancelled
from geofilament.core.progress import Progress


def watching(callback=None):
    progress = Progress(callback, {"waiting": 1})
    progress.begin("waiting")
    return progress


def test_it_runs_meanwhile_and_reports_through_the_thread_that_waits():
    started, seen = threading.Event(), []

    def stage(progress):
        started.set()
        while not seen or seen[-1][0] < 0.75:
            progress.advance(3, 4)
        return threading.get_ident()

    with in_background(stage) as finish:
        assert started.wait(60)
        thread = finish(watching(lambda done, _: seen.append((done, threading.get_ident()))))
    assert {ident for _, ident in seen} == {threading.get_ident()} != {thread}


def test_its_error_is_raised_by_the_wait():
    with in_background(lambda _: 1 / 0) as finish, pytest.raises(ZeroDivisionError):
        finish(watching())


def test_cancelling_stops_it():
    def endless(progress):
        while True:
            progress.tick()

    before, answers = threading.active_count(), iter([True, False])
    with pytest.raises(Cancelled), in_background(endless) as finish:
        finish(watching(lambda *_: next(answers)))
    assert threading.active_count() <= before
