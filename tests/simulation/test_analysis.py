"""Stability, sensitivity, uncertainty and the paper check."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cli import main
from models.library import built_in, catalog
from models.model import Model
from simulation import service
from simulation.studies.uncertainty import sample
from tests.simulation.test_properties import PAPERS, equations, scenarios
from tests.support import Session, scenario


def analysis(*arguments, **settings):
    return service.Run(scenario(*arguments, **settings)).analysis


def test_sensitivity_indices_of_the_papers(tmp_path, capsys):
    found = service.indices(analysis("seiqr-vaccination", omega=0))
    expected = {"beta": 1, "Lambda": 1, "v": -0.8333, "gamma": -0.7801, "mu": -0.2039}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=5e-5)
    assert service.indices(analysis("seiqr-vaccination"))["v"] == pytest.approx(-5 / 7, rel=1e-12)
    (tmp_path / "s.json").write_text('{"model": "siqr-asymptomatic"}')
    assert main(["sensitivity", str(tmp_path / "s.json")]) == 0
    printed = json.loads(capsys.readouterr().out)["r0"]
    assert (round(printed["psi"], 4), round(printed["theta"], 7)) == (-0.1225, -0.0000055)


@pytest.mark.parametrize("id", PAPERS)
def test_indices_against_finite_differences(id):
    base = scenario(id)
    for name, index in service.indices(service.Run(base).analysis).items():
        up, down = (
            service.Run(base.changed({name: base.values[name] * np.exp(h)})).analysis.r0
            for h in (1e-5, -1e-5)
        )
        assert index == pytest.approx(np.log(up / down) / 2e-5, abs=1e-8)


def test_r0_split_by_who_transmits():
    assert service.shares(analysis("siqr-asymptomatic")) == pytest.approx(
        {2: 0.6788, 3: 0.8297}, abs=5e-5
    )


@pytest.mark.parametrize("id", PAPERS[:5])
def test_jacobians_against_differences_of_the_written_equations(id):
    drawn = scenario(id)
    found, model = service.Run(drawn).analysis, drawn.model
    state = found.endemic[0].state
    steps = 1e-20j * np.eye(len(state))
    expected = np.array(
        [np.imag(equations(id, drawn.values, state + step)) / 1e-20 for step in steps]
    ).T
    expected = expected[np.ix_(model.living, model.living)]
    np.testing.assert_allclose(service.jacobian_at(found, found.endemic[0]), expected, rtol=1e-9)
    known = drawn.values | dict(zip(model.compartments, state, strict=True))
    symbolic = service.jacobian_formula(model).subs(model.definitions)
    np.testing.assert_allclose(
        np.array(symbolic.subs({s: known[s.name] for s in symbolic.free_symbols}), float),
        expected,
        rtol=1e-9,
    )


@given(st.sampled_from(PAPERS).flatmap(scenarios))
def test_routh_hurwitz_agrees_with_the_eigenvalues(drawn):
    found = service.Run(drawn).analysis
    for equilibrium in found.equilibria if found.finite_r0 is not None else ():
        conditions = service.hurwitz(found, equilibrium)
        assert all(conditions.holds) == equilibrium.stable
        if equilibrium.stable:
            np.testing.assert_allclose(
                conditions.coefficients,
                np.atleast_1d(np.poly(equilibrium.deciding))[1:].real,
                rtol=1e-5,
            )


@pytest.mark.parametrize("id", PAPERS[:5])
def test_the_centre_manifold_predicts_the_computed_branch(id):
    found = service.centre_manifold(analysis(id))
    assert (found.direction, found.b > 0) == ("forward", True)
    assert found.predicted_slope == pytest.approx(found.computed_slope, rel=1e-4)


def test_the_centre_manifold_against_the_closed_form_and_without_a_branch():
    slope = 3.52 / (0.0521 * 0.561 / 0.052 - 0.0199 - 0.0199 * 0.5 / 0.061)
    assert service.centre_manifold(analysis()).predicted_slope == pytest.approx(slope, rel=1e-10)
    with pytest.raises(service.SolveError, match="No endemic state"):
        service.centre_manifold(analysis("sir"))


def test_lyapunov_functions_are_reported_truthfully():
    model = catalog()["seiqrd"]
    rising = service.descent(service.Run(service.Scenario.of(model, model.presets[1])), 0)
    assert rising.rising_share == pytest.approx(0.43, abs=0.01)
    assert (np.diff(rising.values)[rising.rising[1:] & rising.rising[:-1]] > -1e-6).all()
    assert not service.descent(service.Run(scenario("seiqrc")), 1).rising.any()
    assert not service.descent(
        service.Run(scenario("seiqrc", N_T=20, initial={"S": 0.5})), 0
    ).rising.any()
    assert service.descent(service.Run(scenario("seiqr-vaccination")), 0).rising.any()


def test_the_stability_tab_in_words():
    session = Session().act("model", value="seiqr").act("tab", value="stability").jobs()
    # The leading pair is -0.000053 ± 0.005644i, so the period is 1,113 days.
    assert "in waves 3 years apart" in session.text("local-stability")
    assert "stays at or below 1,000" in session.text("population-note")
    assert "12 of 12" in session.act("model", value="seiqrc").jobs().text("approach-note")


def test_uncertainty_is_seeded_and_agrees_with_single_solves():
    base, ranges = (
        scenario(days=120),
        [("sigma", 1.0, 3.0), ("beta", 1.7, 1.7), ("kappa", 0.01, 0.03)],
    )
    spread = service.spread(base, ranges, 60, seed=7)
    assert np.array_equal(
        spread.draws["sigma"], service.spread(base, ranges, 60, seed=7).draws["sigma"]
    )
    assert not np.array_equal(
        spread.draws["sigma"], service.spread(base, ranges, 60, seed=8).draws["sigma"]
    )
    assert np.mean(spread.outcomes["r0"] < 1) == pytest.approx((3 - 1.63574) / 2, abs=1 / 60)
    singly = [
        service.Run(drawn).trajectory.at(spread.days)[2] for drawn in sample(base, ranges, 60, 7)
    ]
    np.testing.assert_allclose(
        spread.bands["infectious"],
        np.quantile(singly, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0),
        rtol=1e-4,
    )
    assert spread.prcc("r0") == pytest.approx({"sigma": -1, "kappa": 0})


def test_prcc_against_the_inverse_correlation_matrix():
    spread = service.spread(
        scenario(), [("sigma", 0.3, 1), ("beta", 1, 2), ("kappa", 0.01, 0.03)], 100, seed=1
    )
    ranks = np.argsort(np.argsort([*spread.draws.values(), spread.outcomes["deaths"]]))
    inverse = np.linalg.inv(np.corrcoef(ranks))
    expected = -inverse[-1, :-1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])
    assert list(spread.prcc("deaths").values()) == pytest.approx(expected)


def test_the_paper_check(capsys):
    assert main(["check", "--format", "json"]) == 0
    claims = json.loads(capsys.readouterr().out)
    statuses = {
        id: "".join(c["status"][0] for c in claims if c["model"] == id) for id in PAPERS[:5]
    }
    assert statuses == dict(zip(PAPERS, ["daaddnd", "dddd", "da", "dnad", "nadda"], strict=False))
    assert main(["check"]) == 0
    printed = capsys.readouterr().out
    for figure in (
        "0.9865",
        "0.5621",
        "0.2314",
        "43%",
        "0.1150",
        "1.7630",
        "−0.000053 ± 0.005644i",
        "10^-744",
        "20,802",
        "0.2448",
        "2.9993",
        "−0.7143",
    ):
        assert figure in printed
    assert "not computed" not in printed


def test_the_recomputed_side_follows_the_model():
    altered = Model(
        catalog()["seiqrd"].text.replace('rate = "sigma * I"', 'rate = "2 * sigma * I"')
    )
    assert service.findings(altered)[1].status == "differs"


def test_a_claim_loads_its_scenario():
    session = Session().act("tab", value="model").act("load-claim", "3")
    assert (session.scenario["parameters"]["theta"], session.text("r0")) == (1.2, "0.99")


@pytest.mark.parametrize("id", built_in())
def test_new_infections_are_written_without_a_double_negative(id):
    for entry in service.r0_formula(built_in()[id]).F:
        assert not str(entry).startswith("-")
        assert "(-" not in str(entry)
