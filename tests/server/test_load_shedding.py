"""How one worker shares its time between curves and side views."""

import threading
from contextlib import ExitStack, contextmanager

import pytest

from components.state import updates
from models.runtime.time_limits import checkpoint
from server import load_shedding
from tests.support import Session


@contextmanager
def slider_step_under_way(shedder):
    begun, finish = threading.Event(), threading.Event()
    step = threading.Thread(target=shedder.tracking(lambda: (begun.set(), finish.wait())))
    step.start()
    begun.wait()
    try:
        yield
    finally:
        finish.set()
        step.join()


def side_view(shedder):
    done = threading.Event()

    def work():
        with shedder.low_priority():
            checkpoint()
        done.set()

    threading.Thread(target=work, daemon=True).start()
    return done


@pytest.fixture
def shedder(monkeypatch):
    monkeypatch.setattr(load_shedding, "_URGENT_SECONDS", 1000)
    monkeypatch.setattr(load_shedding, "_TURN_SECONDS", 0.01)
    monkeypatch.setattr(load_shedding, "_RECENT_SECONDS", 0)
    monkeypatch.setattr(load_shedding, "LONGEST_WAIT_SECONDS", 1000)
    return load_shedding.LoadShedder()


def test_a_side_view_waits_for_a_slider_step(shedder):
    with slider_step_under_way(shedder):
        done = side_view(shedder)
        assert not done.wait(0.2)
    assert done.wait(60)


@pytest.mark.parametrize("limit", ["LONGEST_WAIT_SECONDS", "_URGENT_SECONDS"])
def test_no_load_keeps_a_side_view_waiting_for_ever(shedder, monkeypatch, limit):
    monkeypatch.setattr(load_shedding, limit, 0.05)
    with slider_step_under_way(shedder):
        assert side_view(shedder).wait(60)


def test_side_views_leave_threads_for_the_curves(shedder):
    with ExitStack() as stack:
        admitted = [
            stack.enter_context(shedder.low_priority()) for _ in range(load_shedding.THREADS)
        ]
        assert (sum(admitted), shedder.overloaded) == (load_shedding.SIDE_VIEW_THREADS, True)
    with shedder.low_priority() as again:
        assert (again, shedder.overloaded) == (True, False)


def released(client, beta, previewed):
    """The state after a slider's answer, and the side views that are still due."""
    kept = Session().kept
    step = {"type": "type", "name": "parameter:beta", "value": beta}
    reply = client.post("/_lane/live", json=kept | {"actions": [step], "previewed": previewed}).json
    drawn = kept["drawn"] | reply["drawn"]
    assert drawn["series"] != kept["drawn"]["series"]
    return kept | {"state": reply["state"]}, {
        p: k for p, k in reply["wanted"].items() if drawn[p] != k
    }


def test_a_previewed_step_brings_its_side_views(client, monkeypatch):
    monkeypatch.setattr(updates, "_SECONDS_FOR_SIDE_VIEWS", 1000)
    assert "phase-plot" in released(client, "1.6181", previewed=False)[1]
    assert not released(client, "1.6182", previewed=True)[1]


def test_slow_side_views_are_left_for_later_and_not_taken_for_failures(client, monkeypatch):
    monkeypatch.setattr(updates, "_SECONDS_FOR_SIDE_VIEWS", -1)
    kept, wanted = released(client, "1.6183", previewed=True)
    reply = client.post("/_lane/slow", json=kept | {"wanted": {"phase-plot": wanted["phase-plot"]}})
    traces = reply.json["updates"][0]["phase-plot-chart"]["figure"]["data"]
    assert "This run" in [trace.get("name") for trace in traces]
