"""Against figures from hand-written equations and closed forms, solved at tolerance 1e-12."""

import json

import numpy as np
import pytest

from simulation import service
from simulation.cached_runs import cached_run
from tests.harness import ROOT
from tests.support import result, scenario

REFERENCE = json.loads((ROOT / "tests" / "data" / "reference.json").read_text())
each_case = pytest.mark.parametrize("case", REFERENCE.values(), ids=REFERENCE)


@each_case
def test_r0_and_equilibria(case):
    found = service.run_result(service.scenario_from(case["scenario"]), [0])
    assert found["r0"] == pytest.approx(case["r0"], rel=1e-8)
    for ours, theirs in zip(found["equilibria"], case["equilibria"], strict=True):
        assert (ours["kind"], ours["stable"]) == (theirs["kind"], theirs["stable"])
        assert ours["state"] == pytest.approx(theirs["state"], rel=1e-8, abs=0)
        np.testing.assert_allclose(
            ours["eigenvalues"], theirs["eigenvalues"], rtol=1e-6, atol=1e-12
        )


@each_case
@pytest.mark.parametrize("door", [service.Run, cached_run], ids=["results", "page"])
def test_series_and_waves(case, door):
    run = door(service.scenario_from(case["scenario"]))
    names = run.model.compartments
    values = run.trajectory.at(np.array(case["time"], dtype=float))
    for i, name in enumerate(names):
        largest = run.curves.people[i].max()
        np.testing.assert_allclose(values[i], case["series"][name], rtol=0, atol=1e-5 * largest)
    for name, expected in case["waves"].items():
        waves = run.waves([names.index(name)])
        assert len(waves[:3]) == len(expected)
        for ours, theirs in zip(waves, expected, strict=False):
            assert ours.value == pytest.approx(theirs["value"], rel=1e-3)
            assert ours.day == pytest.approx(theirs["day"], rel=1e-3, abs=0.05)


@each_case
def test_sampled_series(case):
    found = service.run_result(service.scenario_from(case["scenario"]), case["time"])
    for name, expected in case["series"].items():
        np.testing.assert_allclose(found["series"][name], expected, rtol=1e-5, atol=1e-9)


def test_outcomes_with_and_without_a_measure():
    plain = result(days=730)["outcomes"]
    assert plain == pytest.approx(
        {"infections": 34100.9, "deaths": 11119.7, "quarantine_days": 498018.6}, abs=0.06
    )
    measure = {"parameter": "sigma", "start": 20, "end": 100, "value": 2}
    lifted = result(days=730, interventions=[measure])
    assert (lifted["outcomes"]["infections"], lifted["outcomes"]["deaths"]) == pytest.approx(
        (34052.1, 11103.8), abs=0.06
    )
    assert lifted["peaks"]["I"]["day"] == pytest.approx(176.83, abs=0.01)


def test_outcomes_that_a_model_lacks_are_null():
    assert result("seiqrc")["outcomes"]["deaths"] is None
    assert result("sir")["outcomes"]["quarantine_days"] is None


def test_sir_against_its_closed_forms():
    found = result("sir", days=2000)
    assert found["peaks"]["I"]["value"] == pytest.approx(
        1000 - 1000 / 3 * (1 + np.log(3 * 0.99)), rel=1e-7
    )
    left = found["series"]["S"][-1]
    assert np.log(left / 990) == pytest.approx(-3 * (1000 - left) / 1000, rel=1e-7)
    assert found["outcomes"]["infections"] == pytest.approx(990 - left, rel=1e-7)


def test_the_plotted_curve_keeps_a_peak_in_the_first_hour():
    run = service.run(scenario("seiqr-vaccination", days=36500, beta=0.864))
    exposed = run.model.compartments.index("E")
    assert run.peak(exposed).day < 1 / 12
    assert run.curves.people[exposed].max() == pytest.approx(run.peak(exposed).value, rel=1e-9)
    assert len(run.curves.days) < 2000


def test_the_last_value_to_start_applies_and_factors_multiply():
    measures = [
        {"parameter": "beta", "start": 100, "value": 3},
        {"parameter": "beta", "start": 20, "end": 200, "value": 1},
        {"parameter": "beta", "start": 9, "end": 150, "factor": 0.5},
    ]
    planned = scenario(interventions=measures)
    beta = planned.model.parameters.index("beta")
    assert [planned.parameters_on(day)[beta] for day in (0, 9, 20, 100, 150, 200)] == [
        1.7,
        0.85,
        0.5,
        1.5,
        3,
        3,
    ]


def test_a_lever_switched_on_in_a_trough_far_below_the_smallest_float():
    late = {"parameter": "alpha", "start": 9000, "value": 0.15625}
    run = service.Run(scenario("seiqr", days=36500, alpha=0, interventions=[late]))
    first = run.waves([run.model.compartments.index("Q")])[0]
    infectious = next(wave for wave in run.infectious_waves if wave.day > 9000)
    assert run.trajectory.at(np.array([9000.0]))[2, 0] == 0
    # Q and I obey the same equation but for the rate at which they are fed.
    assert first.value / infectious.value == pytest.approx(0.15625 / 0.33, rel=1e-5)
    assert first.day > 9000
