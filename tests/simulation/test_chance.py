"""Random runs against exact distributions, the branching process and the equations."""

import json
from collections import defaultdict

import numpy as np
import pytest
from scipy import integrate, stats

from cli import main
from models.errors import InputError
from models.library import built_in
from simulation import service
from simulation.chance.outbreaks import Start
from simulation.scenario import Scenario
from tests.support import Session, model_text, scenario, sir


def exact_sizes(susceptible, infectious, r0):
    """The jump chain of the SIR model, state by state."""
    total, sizes = susceptible + infectious, np.zeros(susceptible + 1)
    chances = {(susceptible, infectious): 1.0}
    while chances:
        following = defaultdict(float)
        for (s, i), chance in chances.items():
            if i == 0:
                sizes[susceptible - s] += chance
                continue
            infects = r0 * s / (r0 * s + total)
            following[s, i - 1] += chance * (1 - infects)
            if s:
                following[s - 1, i + 1] += chance * infects
        chances = following
    return sizes


@pytest.mark.parametrize(("susceptible", "r0"), [(18, 2), (60, 1.5), (300, 2.5)])
def test_sizes_follow_the_exact_distribution(susceptible, r0):
    """The largest is in the range where steps leap."""
    small = scenario("sir", days=500, beta=r0 / 10, initial={"S": susceptible, "I": 1})
    sizes = service.chance(small, 4000).infections.astype(int)
    seen = np.cumsum(np.bincount(sizes, minlength=susceptible + 1)) / len(sizes)
    gap = np.abs(seen - np.cumsum(exact_sizes(susceptible, 1, r0))).max()
    assert gap < stats.kstwo.ppf(0.999, len(sizes))


@pytest.mark.parametrize(("cases", "r0"), [(1, 2), (3, 1.5), (2, 4)])
def test_the_chance_of_dying_out_is_one_over_r0_for_each_case(cases, r0):
    start = scenario("sir", days=300, beta=r0 / 10, initial={"S": 1e6, "I": cases})
    found = service.chance(start, 2000)
    assert found.dies_out_theory == pytest.approx(r0**-cases, rel=1e-5)
    assert stats.binomtest(int(found.died_early.sum()), 2000, r0**-cases).pvalue > 0.001


def test_theory_for_an_exposed_case_and_for_a_vector():
    seir = scenario(mu=0.01, Lambda=1000, initial={"S": 1e5, "E": 1, "I": 2})
    values, r0 = seir.values, service.run(seir).r0
    survives = values["gamma"] / (values["gamma"] + values["mu"])
    right = (1 - survives + survives / r0) / r0**2
    assert Start(seir).dies_out_theory == pytest.approx(right)

    hosts = {"S": ("susceptible", 999), "I": ("infectious", 1)}
    vectors = {"U": ("susceptible", 1000), "V": ("vector", 0)}
    flows = [("S", "I", "a * S * V / 1000"), ("I", "S", "g * I")]
    flows += [("U", "V", "b * U * I / 1000"), ("V", "U", "m * V")]
    text = model_text(hosts | vectors, {"a": 0.3, "b": 0.4, "g": 0.1, "m": 0.2}, flows)
    bartlett = 0.1 * (0.3 + 0.2) / (0.3 * (0.4 + 0.1))
    assert Start(scenario(text)).dies_out_theory == pytest.approx(bartlett)


@pytest.mark.parametrize(
    "large",
    [
        scenario(initial={"S": 1e8, "E": 1e5, "I": 1e4}, Lambda=1e4),
        scenario(
            sir("beta * (1 + 0.5 * sin(t / 5)) * S * I / N", extra=[("R", "S", "0.02 * R")]),
            days=120,
            initial={"S": 1e8, "I": 1e5},
            interventions=[{"parameter": "beta", "start": 20.5, "end": 41, "factor": 0.3}],
        ),
    ],
    ids=["seiqrd", "seasons and a measure"],
)
def test_a_large_population_follows_the_equations(large):
    found = service.chance(large, 20)
    exact = service.run(large, found.start.days)
    error = np.abs(found.people.mean(axis=2) - exact.series.to_numpy())
    assert (error <= 0.005 * exact.series.to_numpy().max(axis=0)).all()
    assert found.infections.mean() == pytest.approx(exact.outcomes["infections"], rel=0.002)


def test_gone_when_a_measure_ends_is_that_of_a_birth_and_death_process():
    measure = {"parameter": "beta", "start": 0, "end": 30.5, "value": 0.05}
    found = service.chance(scenario("sir", 40, {"S": 1e7, "I": 3}, [measure]), 3000)
    fading = np.exp(-0.05 * 30.5)
    right = (0.1 * (1 - fading) / (0.1 - 0.05 * fading)) ** 3
    assert stats.binomtest(round(3000 * found.gone_when_lifted), 3000, right).pvalue > 0.001


def test_a_rate_that_varies_with_time_is_followed_by_single_events():
    waning = scenario(sir("0 * S * I", "gamma * (1 + sin(t)) * I"), 9, {"I": 10})
    stays = np.exp(-integrate.quad(lambda t: 0.1 * (1 + np.sin(t)), 0, 3)[0])
    left = int(service.chance(waning, 2000).people[3, 1].sum())
    assert stats.binomtest(left, 20_000, stays).pvalue > 0.001


@pytest.mark.parametrize("model", built_in().values(), ids=built_in())
def test_every_model_runs_in_whole_people_and_never_below_zero(model):
    start = Scenario.of(model, model.presets[0]).changed(days=15)
    people = service.chance(start, 10, population=None if sum(start.initial) > 2 else 500).people
    assert (people >= 0).all()
    assert (people == people.round()).all()
    assert people[-1].std(axis=1).any()


def test_a_model_in_proportions_asks_for_its_population():
    shares = scenario(sir("beta * S * I"), 60, {"S": 0.9985, "I": 0.0015})
    with pytest.raises(InputError, match="proportions"):
        service.chance(shares)
    found = service.chance(shares, 5, population=1200)
    assert "I to 2" in found.start.notes[0]
    assert found.dies_out_theory == pytest.approx(1 / 9)


def test_a_seed_gives_the_same_runs_everywhere(tmp_path, capsys):
    session = Session().act("model", value="sir").act("type", "initial:I", "1")
    session.act("switch", "chance:explore", "on").act("type", "runs", "200").act("other-runs")
    assert session.text("chance-share").startswith("Of 20 outbreaks")
    assert "33%" in session.text("chance-theory")
    first = session.trace("random-runs", "Single runs")
    assert session.jobs().trace("random-runs", "Single runs") == first
    assert main(["chance", "#" + session.reply["link"], "--runs", "200", "--seed", "2"]) == 0
    printed = json.loads(capsys.readouterr().out)
    words = f"Of 200 outbreaks, {round(200 * printed['dies_out'])} die out early."
    opened = Session().act("link", value=session.reply["link"]).jobs()
    assert session.text("chance-share") == opened.text("chance-share") == words
    assert len(printed["infections"]) == 200
    assert len(printed["quantiles"]["I"]["0.5"]) == len(printed["time"])
    # Away and back, the first runs must not stay in place of them all.
    session.act("type", "initial:I", "2").act("type", "initial:I", "1").jobs()
    assert session.text("chance-share") == words


@pytest.mark.parametrize("runs", [0, 20_001, 2.5])
def test_the_number_of_runs_has_limits(runs):
    with pytest.raises(InputError, match="number of runs"):
        service.chance(scenario("sir"), runs)
