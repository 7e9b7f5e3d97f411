"""How one worker shares its time between curves and side views."""

import threading
from contextlib import ExitStack, contextmanager

import pytest

from components import crowd
from models.budget import spend


@contextmanager
def slider_step_under_way(people):
    begun, finish = threading.Event(), threading.Event()
    step = threading.Thread(target=people.watching(lambda: (begun.set(), finish.wait())))
    step.start()
    begun.wait()
    try:
        yield
    finally:
        finish.set()
        step.join()


def side_view(people):
    done = threading.Event()

    def work():
        with people.spare():
            spend()
        done.set()

    threading.Thread(target=work, daemon=True).start()
    return done


@pytest.fixture
def people(monkeypatch):
    monkeypatch.setattr(crowd, "_URGENT_SECONDS", 1000)
    monkeypatch.setattr(crowd, "PATIENCE_SECONDS", 1000)
    return crowd.Crowd()


def test_a_side_view_waits_for_a_slider_step(people):
    with slider_step_under_way(people):
        done = side_view(people)
        assert not done.wait(0.2)
    assert done.wait(60)


@pytest.mark.parametrize("limit", ["PATIENCE_SECONDS", "_URGENT_SECONDS"])
def test_no_load_keeps_a_side_view_waiting_for_ever(people, monkeypatch, limit):
    monkeypatch.setattr(crowd, limit, 0.05)
    with slider_step_under_way(people):
        assert side_view(people).wait(60)


def test_side_views_leave_threads_for_the_curves(people):
    with ExitStack() as stack:
        admitted = [stack.enter_context(people.spare()) for _ in range(crowd.THREADS)]
        assert (sum(admitted), people.crowded) == (crowd.PLACES, True)
    with people.spare() as again:
        assert (again, people.crowded) == (True, False)
