import numpy as np
import pytest

from models.errors import InputError
from models.formulas.notation import Latex
from models.library import catalog
from simulation import service
from tests.simulation.test_properties import PAPERS
from tests.support import scenario, sir


def test_seiqrd_is_forward_and_follows_the_closed_form():
    found = service.bifurcation_result(scenario(), "beta", 0.1, 5)
    (point,) = found["points"]
    threshold = 0.0521 * 0.561 / 0.052
    assert (point["kind"], point["direction"]) == ("transcritical", "forward")
    assert point["value"] == pytest.approx(threshold, rel=1e-10)
    assert round(point["value"], 5) == 0.56208
    shape = [(branch["kind"], branch["stable"]) for branch in found["branches"]]
    assert shape == [("disease-free", True), ("disease-free", False), ("endemic", True)]
    beta = np.array(found["branches"][2]["values"])
    expected = 3.52 * (beta / threshold - 1) / (beta - 0.0199 - 0.0199 * 0.5 / 0.061)
    np.testing.assert_allclose(found["branches"][2]["infectious"], expected, rtol=1e-7, atol=1e-10)
    assert (beta[0], beta[-1]) == pytest.approx((threshold, 5))


def test_a_lever_that_lowers_r0_is_forward_too():
    (point,) = service.bifurcation(scenario(), "sigma", 0, 4).points
    assert (point.value, point.direction) == (pytest.approx(1.63574, abs=1e-5), "forward")


@pytest.mark.parametrize("id", PAPERS[:5])
def test_against_r0_the_threshold_is_one(id):
    (point,) = service.bifurcation(scenario(id), None, 0, 5).points
    assert (point.value, point.direction) == (pytest.approx(1), "forward")


def test_a_closed_population_has_a_threshold_but_no_endemic_branch():
    diagram = service.bifurcation(scenario("sir"), "beta", 0, 2)
    assert diagram.thresholds == pytest.approx([0.1])
    assert {branch.kind for branch in diagram.branches} == {"disease-free"}


@pytest.mark.parametrize(
    ("parameter", "low", "high", "cause"),
    [("bta", 0, 1, "Did you mean “beta”"), ("beta", 2, 1, "upwards"), ("beta", -1, 1, "0 or more")],
)
def test_bad_ranges(parameter, low, high, cause):
    with pytest.raises(InputError, match=cause):
        service.bifurcation(scenario(), parameter, low, high)


@pytest.mark.parametrize("id", PAPERS)
def test_the_r0_formula_gives_the_numerical_r0(id):
    drawn = scenario(id, **({"phi": 0.3} if id == "seiqr-vaccination" else {}))
    formula = sum(service.r0_formula(drawn.model).terms)
    value = formula.subs({symbol: drawn.values[symbol.name] for symbol in formula.free_symbols})
    assert float(value) == pytest.approx(service.Run(drawn).analysis.r0, rel=1e-12)


def test_formulas_are_written_as_the_papers_write_them():
    model = catalog()["seiqr-vaccination"]
    assert Latex(model)(model.written_rates[1]) == r"\beta \,\left(1 - \varphi \right)\,S\,I"


@pytest.mark.parametrize("varied", ["b", "mu"])
def test_births_that_match_deaths_at_one_value_make_no_branch(varied):
    vital = [(None, "S", "b * N"), *((name, None, f"mu * {name}") for name in "SIR")]
    drawn = scenario(sir(extra=vital, b=0.01, mu=0.01))
    assert not service.bifurcation(drawn, varied, 0.001, 0.05).branches
    (point,) = service.bifurcation(drawn, "beta", 0, 1).points
    assert point.value == pytest.approx(0.11)
