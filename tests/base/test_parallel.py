"""What callers rely on when tasks run on threads, and how their progress is reported."""

import sys
import threading
import time
from contextvars import ContextVar

import pytest

from dea_models.base._parallel import run_threads
from dea_models.base._progress import Meter


@pytest.mark.parametrize("n_items, workers", [(5, 1), (1, 4)])
def test_one_worker_or_one_item_starts_no_thread(n_items, workers):
    threads = []
    run_threads(lambda _: threads.append(threading.current_thread()), range(n_items), workers)
    assert threads == [threading.current_thread()] * n_items


def test_as_many_threads_run_as_there_are_workers():
    threads, all_three = set(), threading.Barrier(3)

    def task(_):
        threads.add(threading.current_thread())
        all_three.wait(60)

    run_threads(task, range(30), 3)
    assert len(threads) == 3


def test_nested_calls_finish_and_see_the_callers_context():
    variable, seen = ContextVar("variable"), []
    variable.set("set")

    def outer(i):
        run_threads(lambda j: seen.append((i, j, variable.get())), range(3), 2)

    run_threads(outer, range(4), 2)
    assert sorted(seen) == [(i, j, "set") for i in range(4) for j in range(3)]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_stops_the_remaining_tasks(error):
    started, finished = [], []

    def task(item):
        if item == 0:
            raise error
        started.append(item)
        time.sleep(0.02)
        finished.append(item)

    with pytest.raises(error):
        run_threads(task, range(500), 2)
    assert len(started) < 250
    assert sorted(finished) == sorted(started)


def test_the_calling_thread_reports_each_step_while_others_still_run():
    calls, reported = [], threading.Event()

    def progress(label, done, total):
        calls.append((done, threading.current_thread()))
        reported.set()

    def task(item):
        assert item == 0 or reported.wait(60)
        meter.advance(2)

    with Meter(progress, "label", 8, "row") as meter:
        run_threads(task, range(4), 2)
    assert calls == [(done, threading.current_thread()) for done in (2, 4, 6, 8)]


@pytest.mark.parametrize("in_terminal, steps", [(True, [0, 10]), (False, [5, 5])])
def test_tqdm_is_not_imported_for_one_step_or_for_a_log(monkeypatch, capsys, in_terminal, steps):
    monkeypatch.setitem(sys.modules, "tqdm", None)  # Importing it is then an error.
    monkeypatch.setattr(sys.stderr, "isatty", lambda: in_terminal)
    with Meter(None, "label", 10, "row") as meter:
        for count in steps:
            meter.advance(count)
    assert capsys.readouterr().err == ""
