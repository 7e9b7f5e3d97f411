"""From a series to a fit that can be trusted, or to a warning that it cannot."""

import datetime

import numpy as np
import pytest
from scipy import optimize, stats

from models.library import built_in
from simulation import service
from simulation.scenario import Scenario
from simulation.studies.population import with_population
from tests.simulation.cases.test_fitting import free, series
from tests.support import Session, scenario, sir


def new_cases(truth, days):
    run = service.Run(truth, np.arange(days + 1.0)).trajectory
    return np.diff(run.samples[run.total_row("infections")])


def daily(counts):
    return series(range(1, len(counts) + 1), counts, "new", "infections")


def test_intervals_of_early_growth_cover_the_truth():
    truth = scenario("sir", beta=0.4, gamma=0.2, initial={"S": 1e6, "I": 20})
    guess, random = truth.changed({"beta": 0.3, "gamma": 0.1}), np.random.default_rng(5)
    fits = [
        service.fit(guess, [daily(counts)], free(guess, "beta", "gamma", "I"), "poisson", starts=1)
        for counts in random.poisson(new_cases(truth, 15), (10, 15))
    ]
    assert sum(fit.r0.low <= 2 <= fit.r0.high for fit in fits) >= 9
    assert all("R₀ is not bounded by these data" in " ".join(fit.warnings) for fit in fits)
    assert all(e.low == 0 or e.low > 1e-6 for fit in fits for e in fit.estimates.values())


def test_an_interval_is_where_a_hand_written_profile_crosses_its_limit():
    truth = scenario("sir", beta=0.4, gamma=0.2, initial={"S": 1e6, "I": 10})
    counts = np.random.default_rng(2).poisson(new_cases(truth, 12))
    fit = service.fit(truth, [daily(counts)], free(truth, "beta", "gamma"), "poisson", starts=1)

    def deviance(beta, gamma):  # with so few cases, growth is exponential
        rate = beta - gamma
        mean = np.diff(10 * beta / rate * np.exp(rate * np.arange(13)))
        return 2 * (stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, mean)).sum()

    def profile(beta):
        return optimize.minimize_scalar(lambda g: deviance(beta, g), bounds=(0, beta - 0.01)).fun

    beta = fit.estimates["beta"]
    limit = max(profile(beta.value) / 10, 1) * stats.t.ppf(0.975, 10) ** 2
    rises = [profile(end) - profile(beta.value) for end in (beta.low, beta.high)]
    assert rises == pytest.approx([limit, limit], rel=0.03)


@pytest.mark.parametrize(
    ("infection", "start"),
    [("beta * S * I / N", 0.01), ("beta * S * I / N", 9), ("beta * S * I", 1e-7)],
)
def test_the_files_value_does_not_bound_the_fit(infection, start):
    counts = new_cases(scenario("sir", beta=0.4), 60).round()
    guess = scenario(sir(infection, beta=start))
    assert service.fit(guess, [daily(counts)], free(guess, "beta", "gamma")).r0.value == (
        pytest.approx(4, rel=0.05)
    )


@pytest.mark.parametrize("model", built_in().values(), ids=built_in())
def test_another_population_has_the_same_epidemic(model):
    small = Scenario.of(model, model.presets[0]).changed(days=50)
    before = service.Run(small)
    after = service.Run(with_population(small, 37 * before.population))
    assert after.analysis.r0 == pytest.approx(before.analysis.r0)
    assert after.trajectory.final == pytest.approx(37 * before.trajectory.final, rel=1e-5)


@pytest.fixture(scope="module")
def stopped():
    """R0 3 among seven million, cut to 0.45 on day 30; with ten days of zeros before."""
    measure = {"parameter": "beta", "start": 30, "factor": 0.15}
    truth = scenario("sir", initial={"S": 7e6, "I": 2}, interventions=[measure])
    counts = [0] * 10 + np.random.default_rng(1).poisson(new_cases(truth, 90)).tolist()
    dated = {"start": datetime.date(2003, 2, 1), "period": "day", "days": list(range(100))}
    return {"name": "Onsets", "kind": "new", "of": "infections", "values": counts} | dated


def with_data(data):
    return (
        Session().act("model", value="sir").act("tab", value="data").act("add-series", value=data)
    )


def r0_of(session):
    return session.scenario["page"]["view"]["fit"]["found"]["r0"]


def test_the_recommended_set_up_finds_r0_and_the_change(stopped):
    session = with_data(stopped)
    assert "population is only 1,000" in session.text("too-many")
    assert session.act("type", "fit-population", "500").box("fit-population") == ("500", True)
    session.act("type", "fit-population", "7 000 000")
    assert "12 February 2003" in session.text("recommendation")
    _, low, high = r0_of(session.act("recommended-fit").jobs())
    assert 2.6 < low < 3 < high < 3.4
    session.act("adopt-fit")
    assert session.scenario["interventions"][0]["start"] == pytest.approx(29, abs=1)
    assert session.text("too-many") == ""


def test_a_wave_that_measures_ended_is_warned_of_and_can_be_fitted_with_them(stopped):
    session = with_data(stopped).act("type", "initial:S", "7e6").act("loss", value="poisson")
    session.act("day-zero", value="2003-02-11").act("add-unknown", value="beta")
    session.act("add-unknown", value="I").act("fit").jobs()
    assert "Fit a change in transmission" in session.text("estimates")
    assert r0_of(session.act("fit-change").jobs())[0] == pytest.approx(3, abs=0.2)
    assert "misleading" not in session.text("estimates")


def test_more_cases_than_people_are_warned_of():
    guess = scenario("sir")
    fit = service.fit(guess, [daily([50, 400, 900, 300, 80])], ["beta"], starts=1)
    assert "1,730 people" in fit.warnings[0]


def test_the_recommended_set_up_suits_the_boarding_school():
    session = Session().act("tab", value="data").act("example", value="school")
    assert 3 < r0_of(session.act("recommended-fit").jobs())[0] < 4.5
