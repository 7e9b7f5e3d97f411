"""What must hold across the whole range of every slider, ends included."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from components.state.slider_stops import STOPS, value_at
from models.library import catalog
from models.ranges import initial_range, parameter_range, run_range
from simulation import service
from tests.support import result, scenario

PAPERS = ["seiqrd", "seiqr", "seiqrc", "seiqr-vaccination", "siqr-asymptomatic", "sir"]
each_model = pytest.mark.parametrize("id", PAPERS)


def slid(span, default, count=False):
    stops = st.sampled_from([0, 1, STOPS]) | st.integers(0, STOPS)
    return st.just(default) | stops.map(lambda stop: value_at(span, stop, count))


def scenarios(id):
    model = catalog()[id]
    file = model.file
    return st.builds(
        service.Scenario,
        st.just(model),
        st.tuples(*(slid(parameter_range(p), p.value) for p in file.parameters.values())),
        st.tuples(
            *(slid(initial_range(file), c.initial, True) for c in file.compartments.values())
        ),
        slid(run_range(model.unit), file.days, True),
    )


def equations(id, p, x):
    """The papers' equations, written out by hand."""
    if id == "seiqrd":
        S, E, I, Q, R, _ = x
        new = p["beta"] * S * I / (S + E + I + Q + R or 1)
        return [
            p["Lambda"] - new - p["mu"] * S,
            new - (p["gamma"] + p["mu"]) * E,
            p["gamma"] * E - (p["sigma"] + p["theta"] + p["delta"] + p["mu"]) * I,
            p["sigma"] * I - (p["vartheta"] + p["kappa"] + p["mu"]) * Q,
            p["theta"] * I + p["vartheta"] * Q - p["mu"] * R,
            p["delta"] * I + p["kappa"] * Q,
        ]
    if id == "seiqr":
        S, E, I, Q, R = x
        new, r = p["gamma"] * S * I / p["N"], p["r1"] + p["r2"] + p["delta"]
        return [
            p["mu"] * (p["N"] - S) - new,
            new - (p["alpha"] + p["beta"] + p["mu"]) * E,
            p["beta"] * E - (r + p["mu"]) * I,
            p["alpha"] * E - (r + p["mu"]) * Q,
            r * (I + Q) - p["mu"] * R,
        ]
    if id == "seiqrc":
        S, E, I, Q, R, C = x
        new = p["beta"] * S * I * p["N_T"]
        return [
            p["mu"] * p["N_T"] - new - (p["alpha"] + p["mu"]) * S,
            new - (p["gamma"] + p["mu"]) * E,
            p["gamma"] * E - (p["delta"] + p["mu"]) * I,
            p["delta"] * I - (p["lambda"] + p["mu"]) * Q,
            p["lambda"] * Q - p["mu"] * R,
            p["alpha"] * S - p["mu"] * C,
        ]
    if id == "seiqr-vaccination":
        S, E, I, Q, R = x
        new = p["beta"] * (1 - p["phi"]) * S * I
        return [
            p["Lambda"] - new - (p["mu"] + p["v"]) * S + p["omega"] * R,
            new - (p["alpha"] + p["mu"]) * E,
            p["alpha"] * E - (p["sigma"] + p["mu"] + p["delta"] + p["gamma"]) * I,
            p["sigma"] * I - (p["theta"] + p["delta_Q"] + p["mu"]) * Q,
            p["gamma"] * I + p["theta"] * Q + p["v"] * S - (p["mu"] + p["omega"]) * R,
        ]
    if id == "siqr-asymptomatic":
        S, U, Y, A, Q, R = x
        new = p["beta"] * (p["epsilon"] * Y + A) * S / (sum(x) or 1)
        return [
            p["Gamma"] - new - p["mu"] * S,
            new - (p["phi"] + p["mu"]) * U,
            (1 - p["rho"]) * p["phi"] * U - (p["gamma_S"] + p["psi"] + p["mu"]) * Y,
            p["rho"] * p["phi"] * U - (p["gamma_A"] + p["theta"] + p["mu"]) * A,
            p["psi"] * Y + p["theta"] * A - (p["sigma"] + p["Omega"] + p["mu"]) * Q,
            p["gamma_S"] * Y + p["gamma_A"] * A + (p["sigma"] + p["Omega"]) * Q - p["mu"] * R,
        ]
    S, I, _ = x
    new = p["beta"] * S * I / (sum(x) or 1)
    return [-new, new - p["gamma"] * I, p["gamma"] * I]


def births(id, p):
    return p.get("Lambda", p.get("Gamma", p.get("mu", 0) * p.get("N", p.get("N_T", 0))))


@each_model
@given(data=st.data())
def test_runs_are_finite_never_negative_and_keep_people(id, data):
    drawn = data.draw(scenarios(id))
    days = np.linspace(0, drawn.days, 12)
    found = service.run_result(drawn, days)
    json.dumps(found, allow_nan=False)
    series = np.array(list(found["series"].values()))
    assert series.min() >= 0
    p, start = drawn.values, sum(drawn.initial)
    mu = p.get("mu", 0)
    if id not in ("seiqrd", "seiqr-vaccination") or mu == 0:
        lived = -np.expm1(-mu * days) / mu if mu else days
        expected = start * np.exp(-mu * days) + births(id, p) * lived
        if id == "seiqr-vaccination":  # its dead leave the model
            assert series[:, -1].sum() + found["outcomes"]["deaths"] == pytest.approx(
                expected[-1], rel=1e-6
            )
        else:
            np.testing.assert_allclose(series.sum(axis=0), expected, rtol=1e-6, atol=1e-30)


@each_model
@given(data=st.data())
def test_equilibria_rest_and_stability_follows_r0(id, data):
    drawn = data.draw(scenarios(id))
    analysis, living = service.Run(drawn).analysis, drawn.model.living
    for equilibrium in analysis.equilibria:
        assert equilibrium.state.min() >= 0
        change = np.array(equations(id, drawn.values, equilibrium.state))
        traffic = np.abs(drawn.model.stoichiometry) @ analysis.system.rates(equilibrium.state)
        assert (np.abs(change) <= 1e-9 * traffic)[living].all()
    if analysis.disease_free and analysis.finite_r0 is not None and not analysis.at_threshold:
        assert analysis.disease_free.stable == (analysis.r0 < 1)
        assert (analysis.disease_free.eigenvalues.real.max() <= 0) == (analysis.r0 < 1)
    if drawn.values.get("mu") and births(id, drawn.values):
        assert analysis.disease_free
        assert len(analysis.endemic) == (analysis.r0 > 1 and not analysis.at_threshold)


@each_model
@given(data=st.data())
def test_a_second_solver_agrees_on_the_first_day(id, data):
    drawn = data.draw(scenarios(id)).changed(days=1)
    size = max(sum(drawn.initial), 1)
    other = solve_ivp(
        lambda _, x: equations(id, drawn.values, x),
        (0, 1),
        drawn.initial,
        "LSODA",
        rtol=1e-10,
        atol=1e-16 * size,
    )
    ours = service.Run(drawn).trajectory.final[: len(drawn.initial)]
    np.testing.assert_allclose(ours, other.y[:, -1], rtol=1e-5, atol=1e-9 * size)


@pytest.mark.parametrize(
    ("settings", "r0", "sentence"),
    [
        ({"model": "sir"}, 3, "keeps its size"),
        ({"mu": 0, "Lambda": 0}, 1.7 / 0.5609, "keeps its size"),
        ({"mu": 0}, 1.7 / 0.5609, "grows without limit"),
        ({"Lambda": 0}, 3.02448671, "dwindles to nobody"),
        ({"model": "seiqrc", "mu": 0}, 98, "except the protected"),
        ({"model": "sir", "beta": 0.1}, 1, "exactly 1"),
        ({"beta": 0}, 0, "No chain of infection"),
        ({"gamma": 0}, 0, "nobody moves from Exposed to Infectious"),
        ({"sigma": 0}, 1.7 * 0.052 / 0.0521 / 0.061, "nobody moves from Infectious to Quarantined"),
        ({"model": "sir", "gamma": 0}, None, "no finite value"),
        ({"initial": {"E": 0, "I": 0}}, 3.02448671, "Nobody is infected"),
        ({"model": "sir", "initial": {"S": 0, "I": 0}}, 3, "Nobody is there"),
    ],
)
def test_degenerate_settings_get_their_sentence(settings, r0, sentence):
    found = result(**settings)
    assert found["r0"] == pytest.approx(r0)
    assert sentence in " ".join(found["notes"])


def test_an_empty_compartment_with_no_inflow_stays_exactly_empty():
    assert set(result(days=36500, initial={"E": 0, "I": 0})["series"]["I"]) == {0}
    assert set(result("siqr-asymptomatic", days=36500, rho=0)["series"]["I_A"]) == {0}


def test_a_conserved_total_does_not_decide_stability():
    (free,) = result("sir", beta=0.05)["equilibria"]
    assert free["stable"]
    assert free["state"] == {"S": 1000, "I": 0, "R": 0}


def test_the_verdict_warns_of_a_first_wave_below_threshold():
    analysis = service.Run(scenario("seiqrc", N_T=20, initial={"S": 16})).analysis
    assert analysis.r0 < 1
    assert "not at first" in service.verdict(analysis).sentence
