"""Rates that change with time, other units of time, and round numbers."""

import datetime
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import roadrunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from components.page import TABS
from models.errors import InputError
from models.formulas.expression import parse
from models.library import built_in
from simulation import service
from simulation.studies.ensemble import solve_many
from tests import own_models as own
from tests.support import Session, result, scenario, sir, words

FORCINGS = {
    "1 + 0.5 * cos(2 * pi * t / T)": lambda t: 1 + 0.5 * np.cos(2 * np.pi * t / 40),
    "if(t < T, 1, 0.2)": lambda t: 1 if t < 40 else 0.2,
    "piecewise(0, t <= 5, 2, 10 < t < 20 or (t > T and t < 45), 1)": lambda t: (
        0 if t <= 5 else 2 if 10 < t < 20 or 40 < t < 45 else 1
    ),
    "if(mod(t, 7) < 5, 1, 0.3)": lambda t: 1 if t % 7 < 5 else 0.3,
    "max(0, sin(2 * pi * (t - 9) / T))": lambda t: max(0, np.sin(2 * np.pi * (t - 9) / 40)),
    "1 - 0.8 / (1 + exp(T - t))": lambda t: 1 - 0.8 / (1 + np.exp(40 - t)),
}


def forced(forcing, **more):
    text = sir("beta * c * S * I / N", definitions={"c": forcing}, T=40)
    return scenario(text, days=100, **more)


@pytest.mark.parametrize("forcing", FORCINGS)
def test_forced_runs_against_a_second_solver_and_every_export(forcing, tmp_path):
    def change(t, y):
        new = 0.3 * FORCINGS[forcing](t) * (0.5 if 30 <= t < 60 else 1) * y[0] * y[1] / 1000
        return -new, new - 0.1 * y[1]

    drawn = forced(
        forcing, interventions=[{"parameter": "beta", "start": 30, "end": 60, "factor": 0.5}]
    )
    theirs = solve_ivp(
        change, (0, 100), [990, 10], t_eval=range(101), rtol=1e-11, atol=1e-11, max_step=0.25
    ).y[1]
    np.testing.assert_allclose(service.run_result(drawn)["series"]["I"], theirs, rtol=1e-6)
    runner = roadrunner.RoadRunner(service.to_sbml(drawn))
    runner.integrator.relative_tolerance, runner.integrator.maximum_time_step = 1e-10, 0.25
    np.testing.assert_allclose(
        np.array(runner.simulate(0, 100, 101, ["I"]))[:, 0], theirs, rtol=1e-5
    )
    (tmp_path / "run.py").write_text(service.scipy_script(drawn), encoding="utf-8")
    printed = subprocess.check_output([sys.executable, tmp_path / "run.py"], text=True)
    np.testing.assert_allclose(
        np.loadtxt(printed.splitlines()[1:], delimiter=",")[:, 2], theirs, rtol=1e-5
    )


@pytest.mark.parametrize("forcing", FORCINGS)
def test_r0_is_frozen_and_labelled_while_the_effective_r_follows_the_time(forcing):
    run, level = service.Run(forced(forcing)), FORCINGS[forcing]
    assert run.analysis.r0 == pytest.approx(3 * level(0))
    assert "frozen at day 0" in service.verdict(run.analysis).sentence
    days = np.array([0, 12.5, 41.5, 77.7])
    people = run.trajectory.at(days)
    expected = 3 * np.array(list(map(level, days))) * people[0] / 1000
    np.testing.assert_allclose(run.effective_r(days, people), expected, rtol=1e-6)
    np.testing.assert_allclose(
        run.trajectory.incidence(days, people), expected * people[1] / 10, rtol=1e-6
    )


@pytest.mark.parametrize("forcing", FORCINGS)
def test_uncertainty_agrees_with_single_runs(forcing):
    drawn = [forced(forcing).changed({"beta": 0.2 + n / 20, "T": 35 + n}) for n in range(5)]
    for days in (None, np.arange(101.0)):
        together = solve_many(drawn, days).outcomes["infections"]
        assert together == pytest.approx(
            [service.Run(one).outcomes["infections"] for one in drawn], rel=1e-4
        )


def test_a_fit_finds_the_day_of_a_switch():
    truth = forced("if(t < T, 1, 0.2)").changed({"T": 17.5})
    found = service.fit(
        forced("if(t < T, 1, 0.2)"), {"I": service.run(truth).series["I"]}, ["beta", "T"], starts=3
    )
    assert [e.value for e in found.estimates.values()] == pytest.approx([0.3, 17.5], rel=1e-4)


@pytest.mark.parametrize(
    ("pulse", "size"),
    [
        ("if(2000 < t < 2000.01, 500, 0)", 5),
        ("exp(-(t - 2000)^2)", np.pi**0.5),
        ("max(0, 1 - (t - 2000)^2)", 4 / 3),
    ],
)
def test_a_short_pulse_in_a_quiet_run_is_not_stepped_over(pulse, size):
    found = result(sir(extra=[(None, "I", pulse)], beta=0), days=3000, initial={"I": 0})
    assert found["series"]["R"][-1] == pytest.approx(size, rel=1e-5)


def test_a_files_own_names_win():
    text = sir("pi * t * cos * S * I / N", pi=0.5, t=2, cos=0.4)
    assert result(text)["series"] == result(sir(beta=0.4))["series"]
    assert "frozen" not in result(text)["verdict"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 < 2", "belongs in a choice"),
        ("if(1, 2, 3)", "compares two things"),
        ("if(1 < 2, 3)", "otherwise"),
        ("piecewise(1, 1 < 2)", "otherwise"),
        ("if(1 == 1, 2, 3)", "compares"),
        ("mod(1, 0)", "divides by zero"),
        ("if(" + "(" * 99 + "1 < 2" + ")" * 99 + ", 1, 2)", "nested"),
    ],
)
def test_a_bad_choice_is_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, {})


def test_too_many_switches_are_refused():
    with pytest.raises(InputError, match="switch more than"):
        service.run(forced("if(mod(t, 7) < 5, 1, 0.3)").changed(days=36500))


def in_unit(unit):
    text = sir(
        "beta * S * I / N * (1 + 0.1 * cos(t))",
        extra=[("I", "Q", "0.1 * I"), ("Q", "R", "Q"), ("R", "S", "0.05 * R")],
        beta=0.6,
    )
    return text.replace(
        "[compartments]",
        f'time_unit = "{unit}"\n[compartments]\nQ = {{ role = "quarantined", initial = 0 }}',
    )


@pytest.mark.parametrize("unit", ["weeks", "Year"])
def test_the_pages_words_follow_the_unit(unit):
    session = (
        Session().act("apply-model", "editor", in_unit(unit)).act("pin").act("add-measure", "0")
    )
    session.act("type", "capacity", "5").act("usual-ranges").act("type", "draws", "50")
    session.shown.clear()
    session.kept["drawn"] = {}
    for tab in TABS:
        session.act("tab", value=tab).jobs()
    texts = [
        p.get("text") or words(p.get("children"))
        for key, p in session.shown.items()
        if not key.endswith("-tab")
    ]
    texts += [p["entry"]["label"] for p in session.shown.values() if "entry" in p]
    figures = [p["figure"] for p in session.shown.values() if "figure" in p]
    texts += [
        str(t.get(key))
        for f in figures
        for t in f["data"]
        for key in ("name", "text", "hovertemplate")
    ]
    texts += [
        str(axis.get("title"))
        for f in figures
        for name, axis in f["layout"].items()
        if "axis" in name
    ]
    assert re.findall(r".{0,20}(?:\b[Dd]ay\b).{0,10}", " | ".join(texts)) == []
    assert session.download("series-csv").startswith("\ufeff" + unit.lower().removesuffix("s"))


def test_person_days_and_dated_counts_are_in_real_days():
    weekly, daily = (result(in_unit(unit), days=30) for unit in ("weeks", "days"))
    assert weekly["outcomes"]["quarantine_days"] == pytest.approx(
        7 * daily["outcomes"]["quarantine_days"]
    )
    truth = service.Run(scenario(in_unit("weeks"), days=12), np.arange(85) / 7).trajectory
    counts = np.diff(truth.samples[truth.total_row("infections")], prepend=0)
    dated = pd.Series(counts, pd.date_range(datetime.date(2020, 3, 1), periods=85))
    found = service.fit(
        scenario(in_unit("weeks"), beta=0.4), {"new-infections": dated}, ["beta"], starts=1
    )
    assert found.estimates["beta"].value == pytest.approx(0.6, rel=1e-5)


ROUND = st.sampled_from([0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 900, 1000, 1e4, 1e6])
RATES = st.sampled_from([0.05, 0.1, 0.2, 0.25, 0.3, 0.5, 1, 2])
MODELS = [
    *built_in(),
    *(text for name, text in own.ALL.items() if name != "sixty"),
    sir("beta * S * I / 1000"),
    in_unit("weeks"),
]


@settings(max_examples=300)
@given(st.sampled_from(MODELS), st.data())
def test_every_model_runs_at_round_values_and_times(model, data):
    base = scenario(model)
    rates = {name: data.draw(RATES) for name in ("beta", "gamma") if name in base.values}
    drawn = base.changed(
        rates,
        {name: data.draw(ROUND) for name in base.starting},
        data.draw(st.sampled_from([1, 10, 30, 60, 100, 365])),
    )
    spacing = data.draw(st.sampled_from([0.1, 0.25, 1, 5]))
    times = np.arange(0, drawn.days, spacing)
    series = np.array(list(service.run_result(drawn, [*times, drawn.days])["series"].values()))
    alone = service.Run(drawn).trajectory.final[: len(series)]
    np.testing.assert_allclose(series[:, -1], alone, rtol=1e-4, atol=1e-6 * alone.sum())


def test_textbook_sir_at_every_round_setting():
    for sick in range(10, 1000, 10):
        found = result(sir("beta * S * I / 1000"), initial={"S": 1000 - sick, "I": sick})
        left = found["series"]["S"][-1]
        assert np.log(left / (1000 - sick)) == pytest.approx(-3 * (1000 - left) / 1000, rel=1e-6)


def test_times_within_rounding_of_each_other_and_of_a_change():
    times = [1e-300, 1e-13, 0.3, 0.1 + 0.2, 5 - 1e-15, 5, 5 + 1e-15, 10]
    measure = {"parameter": "gamma", "start": 0.1 + 0.2, "end": 5, "factor": 1}
    found = result(
        "sir", beta=0, days=10, interventions=[measure, measure | {"start": 0.3}], times=times
    )
    np.testing.assert_allclose(found["series"]["I"], 10 * np.exp(-0.1 * np.array(times)), rtol=1e-7)
