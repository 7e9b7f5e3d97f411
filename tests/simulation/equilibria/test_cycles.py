"""Cycles of textbook models, against where a long run of a second solver ends up."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.ranges import Range
from simulation import service
from simulation.bifurcations.diagram import diagram_with_cycles
from simulation.cached_runs import cached_cycle
from simulation.equilibria.outlook import follow_run
from tests.support import model_text, scenario

ROLES = {"S": "susceptible", "E": "exposed", "I": "infectious", "Q": "quarantined", "R": "removed"}


def deaths(names, rate):
    return [(name, None, f"{rate} * {name}") for name in names]


def waning(stages):
    ends = [*(f"R{k}" for k in range(stages)), "S"]
    return [(ends[k], ends[k + 1], f"w * R{k}") for k in range(stages)]


STAGES = [("S", "I", "b * S * I / 1000"), ("I", "R0", "g * I"), *waning(6)]
IMMUNE = {f"R{k}": 50 for k in range(6)}
# Each has its start, its flows and its parameters.
MODELS = {
    "fox rabies, where the population swings too": (
        {"S": 2, "E": 0.1, "I": 0.02},
        [
            (None, "S", "S"),
            ("S", "E", "80 * S * I"),
            ("E", "I", "13 * E"),
            ("I", None, "73 * I"),
            *deaths("SEI", "(0.5 + 0.5 * (S + E + I) / K)"),
        ],
        {"K": 12},
    ),
    "quarantine with deaths": (
        {"S": 250_000, "I": 400, "Q": 15_000, "R": 500_000},
        [
            (None, "S", "400"),
            ("S", "I", "2 * S * I / (S + I + R)"),
            ("I", "Q", "0.5 * I"),
            ("Q", "R", "e * Q"),
            ("Q", None, "0.3 * e * Q"),
            *deaths("SIQR", 0.0004),
        ],
        {"e": 0.015},
    ),
    "a closed population with staged immunity": (
        {"S": 690, "I": 10} | IMMUNE,
        STAGES,
        {"b": 0.45, "g": 0.28, "w": 0.04},
    ),
    "the same, close to its Hopf point": (
        {"S": 690, "I": 10} | IMMUNE,
        STAGES,
        {"b": 0.51, "g": 0.28, "w": 0.053},
    ),
    "treatment with a limit": (
        {"S": 300, "I": 5, "R": 695},
        [
            (None, "S", "2"),
            ("S", "I", "S * I / 1000"),
            ("I", "R", "0.2 * I + r * I / (1 + 0.1 * I)"),
            *deaths("SIR", 0.002),
        ],
        {"r": 0.3},
    ),
}


def built(start, flows, parameters):
    compartments = {name: (ROLES[name[0]], count) for name, count in start.items()}
    return scenario(model_text(compartments, parameters, flows))


def cycle_of(drawn):
    return service.limit_cycle(drawn, service.Run(drawn).analysis)


def last_wave(slopes, start, days, row):
    """The height and the length of a long run's last whole wave."""
    run = solve_ivp(
        slopes,
        (0, days),
        np.log(start),
        "LSODA",
        events=lambda time, logs: slopes(time, logs)[row],
        rtol=1e-10,
        atol=1e-8,
    )
    assert run.success
    assert np.isfinite(run.y).all()
    return np.exp(run.y_events[0][-2:, row].max()), run.t_events[0][-1] - run.t_events[0][-3]


@pytest.mark.parametrize("name", MODELS)
def test_the_cycle_is_where_a_long_run_ends(name):
    start, flows, parameters = MODELS[name]
    rates = compile(", ".join(rate for _, _, rate in flows), name, "eval")
    signs = np.array(
        [[(x == target) - (x == source) for source, target, _ in flows] for x in start]
    )

    def slopes(_, logs):
        people = np.exp(logs)
        return signs @ eval(rates, parameters | dict(zip(start, people, strict=True))) / people

    cycle = cycle_of(built(start, flows, parameters))
    turns = 400 if "Hopf" in name else 120
    expected = last_wave(slopes, list(start.values()), turns * cycle.period, list(start).index("I"))
    assert (cycle.high, cycle.period) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(("beta", "delta"), [(2, 0.5), (0.9, 0.58)])
def test_each_cycle_of_a_diagram_however_deep_its_lull(beta, delta):
    drawn = scenario("quarantine-waves", beta=beta, delta=delta)
    diagram = service.bifurcation(drawn, "epsilon", 1e-4, 1)
    (cycles,) = service.cycles_along(drawn, "epsilon", Range(1e-4, 1, log=True), diagram)
    assert len(cycles) == 7
    for epsilon, cycle in cycles[1:-1:2]:

        def slopes(_, logs, epsilon=epsilon):
            # Per head, since I underflows. The caps are for trial steps that overshoot a wave.
            S, I, Q, R = np.exp(np.minimum(logs, 20))
            contact, ratio = beta / (S + I + R), np.exp(min(logs[1] - logs[2], 20))
            each = [40 / S - contact * I, contact * S - delta, delta * ratio - epsilon]
            return np.array([*each, epsilon * Q / R]) - 0.00004

        expected = last_wave(slopes, drawn.initial, 40 * cycle.period, 1)
        assert (cycle.high, cycle.period) == pytest.approx(expected, rel=0.015)


def test_a_strain_that_has_lost_stays_out_of_the_cycle():
    start, flows, parameters = MODELS["a closed population with staged immunity"]
    weaker = [("S", "I2", "0.3 * b * S * I2 / 1000"), ("I2", "R0", "g * I2")]
    both = cycle_of(built(start | {"I2": 0}, flows + weaker, parameters))
    assert both.high == pytest.approx(cycle_of(built(start, flows, parameters)).high, rel=0.01)
    assert not both.people[-1].any()
    assert both.people.sum(axis=0) == pytest.approx(1000, rel=2e-3)


def test_waves_that_end_in_extinction_are_no_cycle():
    flows = [("S", "I", "b * S * I^1.5"), ("I", "R", "I"), ("R", "S", "0.1 * R")]
    drawn = built({"S": 0.5, "I": 0.2, "R": 0.3}, flows, {"b": 9})
    analysis = service.Run(drawn).analysis
    assert analysis.searched[-1].leading.real > 0 < abs(analysis.searched[-1].leading.imag)
    assert (analysis.outlook.kind, cycle_of(drawn)) == ("fades", None)


@pytest.mark.parametrize("beta", [0.8, 2, 4])
def test_the_run_that_a_plain_model_is_spared_would_say_the_same(beta):
    analysis = service.Run(scenario("quarantine-waves", beta=beta)).analysis
    run, found = follow_run(
        analysis.system, analysis.initial, [1], analysis.searched, lambda _: False, lambda _: []
    )
    assert (analysis.outlook.kind, analysis.endemic) == (run.kind, found)


def drawing(drawn, parameter, span):
    run = service.Run(drawn)
    return diagram_with_cycles(drawn, run.analysis, parameter, span), cached_cycle(run)


def test_a_new_start_needs_no_new_diagram_where_births_fix_the_population():
    span = Range(1e-4, 1, log=True)
    first = drawing(scenario("quarantine-waves"), "epsilon", span)
    second = drawing(scenario("quarantine-waves", 900, {"S": 7000}), "epsilon", span)
    assert first[0] is second[0]
    assert first[1] is second[1]


def test_but_it_does_in_a_closed_population():
    start, flows, parameters = MODELS["a closed population with staged immunity"]
    drawn = built(start, flows, parameters)
    for more in (0, 50):
        changed = drawn.changed(initial={"S": 690 + more})
        (diagram, _), cycle = drawing(changed, "w", Range(0.005, 0.2))
        assert diagram.branches[-1].states[-1].sum() == pytest.approx(1000 + more)
        assert cycle.people[:, 0].sum() == pytest.approx(1000 + more, rel=2e-3)
