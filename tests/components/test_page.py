"""The page's logic, without a browser."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from components.kit import wording
from components.page import TABS
from components.state.slider_stops import STOPS
from models.library import catalog
from tests.support import Session, words


@pytest.mark.parametrize("id", catalog())
def test_every_preset_draws_on_every_tab_without_raw_names(id):
    session = Session(narrow=True, dark=True).act("model", value=id)
    for preset in catalog()[id].presets:
        session.act("preset", value=preset.name)
        assert session.reply["notice"] == ""
    for tab in TABS:
        assert session.act("tab", value=tab).reply["notice"] == ""
    shown = [props.get("text") or words(props.get("children")) for props in session.shown.values()]
    prose = re.sub(r"\$\$.*?\$\$", "", " ".join(shown), flags=re.S)
    assert not re.findall(r"\b\w+_\w+|\de[-+]\d+|\bnan\b|\bNone\b|\binf\b", prose)


@settings(max_examples=25)
@given(st.sampled_from(list(catalog())), st.sampled_from(list(TABS)), st.booleans(), st.data())
def test_sliders_at_their_ends_leave_a_whole_page(id, tab, log, data):
    session = Session().act("model", value=id).act("switch", "log", "on" if log else "off")
    keys = [f"parameter:{name}" for name in session.scenario["parameters"]]
    keys += [f"initial:{name}" for name in session.scenario["initial"]]
    moves = data.draw(
        st.dictionaries(st.sampled_from(keys), st.sampled_from([0, 0, STOPS]), min_size=1)
    )
    session.send(*({"type": "slide", "name": key, "value": stop} for key, stop in moves.items()))
    assert session.reply["notice"] == ""
    assert all(
        None not in trace["y"]
        for trace in session.figure("time-series")["data"]
        if "yaxis" not in trace or trace["yaxis"] == "y2"
    )
    session.act("tab", value=tab)
    assert not re.search(
        r"\bnan\b",
        json.dumps([words(p.get("children")) + p.get("text", "") for p in session.shown.values()]),
    )


def test_a_refusal_stays_beside_its_box_until_that_box_changes():
    session = Session().act("type", "parameter:beta", "1,234").act("slide", "parameter:sigma", 50)
    assert session.box("parameter:beta") == ("1,234", True)
    assert "could mean" in session.text("reading:parameter:beta")
    assert (session.scenario["parameters"]["beta"], session.scenario["parameters"]["sigma"]) == (
        1.7,
        1,
    )
    assert session.act("type", "parameter:beta", "12").box("parameter:beta") == ("12", False)


def test_an_action_meant_for_another_model_is_dropped():
    session = Session()
    late = {"type": "slide", "name": "parameter:beta", "value": 0, "model": session.reply["model"]}
    session.send({"type": "model", "value": "sir"}, late)
    assert session.scenario["parameters"] == {"beta": 0.3, "gamma": 0.1}
    assert {"phase-plot", "bifurcation", "equilibria"} <= set(session.reply["drawn"])


def test_only_what_is_visible_and_changed_is_drawn():
    session = Session().act("switch", "percent", "on")
    assert "strip" not in session.reply["drawn"]
    assert session.trace("time-series", "Susceptible")["y"][0] == pytest.approx(100 * 35150 / 35200)
    session.act("tab", value="model").act("slide", "parameter:beta", 9)
    assert not {"series", "phase-plot", "model"} & {
        *session.reply["drawn"],
        *session.reply["wanted"],
    }


def test_new_infections_add_up_to_the_total():
    new = Session().trace("time-series", "New infections per day")
    area = sum(
        (b - a) * (u + v) / 2
        for a, b, u, v in zip(new["x"], new["x"][1:], new["y"], new["y"][1:], strict=False)
    )
    assert area == pytest.approx(34100.6, rel=1e-4)


def test_equilibria_are_filled_when_stable_and_branches_dashed_when_not():
    session = Session()
    stable, unstable = (session.trace("phase-plot", name) for name in ("Stable", "Unstable"))
    assert (stable["marker"]["symbol"], stable["x"]) == ("circle", [pytest.approx(8795.77)])
    assert (unstable["marker"]["symbol"], unstable["x"]) == ("circle-open", [pytest.approx(35200)])
    assert [
        session.trace("bifurcation", name)["line"]["dash"] for name in ("Stable", "Unstable")
    ] == ["solid", "dash"]


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (wording.people, 1e-17, "almost 0"),
        (wording.people, 34100.9, "34,101"),
        (wording.people, 4.6976, "4.7"),
        (wording.r0, 0.9996, "0.9996"),
        (wording.r0, 1.0, "1.00"),
        (wording.r0, 3701.58, "3,702"),
        (wording.duration, 1, "1 day"),
        (wording.duration, 0.2, "4.8 hours"),
        (wording.duration, 36500, "100 years"),
    ],
)
def test_wording(write, value, text):
    assert write(value) == text


def test_the_waves_have_a_size_at_every_value_tried():
    band = Session().act("model", value="quarantine-waves").trace("bifurcation", "Waves")
    assert len(set(band["x"])) == 7
