import json

import numpy as np
import pytest

from cli import main
from simulation import service
from simulation.fitting.series import observations
from tests.support import Session, scenario


def free(drawn, *keys):
    return [service.chosen(drawn, key, None, None) for key in keys]


def series(days, values, kind="now", of="I"):
    return service.Series(
        name="x", kind=kind, of=of, days=list(map(float, days)), values=list(map(float, values))
    )


def test_the_boarding_school(tmp_path, capsys):
    counts = service.EXAMPLES["school"]().series.values
    (tmp_path / "flu.csv").write_text(
        "day,bed\n" + "".join(f"{n + 1},{v}\n" for n, v in enumerate(counts))
    )
    (tmp_path / "s.json").write_text('{"model": "sir", "initial": {"S": 760, "I": 3}}')
    assert (
        main(
            [
                "fit",
                str(tmp_path / "s.json"),
                str(tmp_path / "flu.csv"),
                "--value",
                "bed",
                "--observe",
                "I",
                "--free",
                "beta,gamma",
                "--loss",
                "squares",
            ]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert found["parameters"] == pytest.approx({"beta": 1.6998, "gamma": 0.44687}, rel=5e-5)
    assert found["r0_interval"][0] < found["r0"] < found["r0_interval"][1]


@pytest.mark.parametrize("loss", ["squares", "poisson", "negative-binomial"])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(loss):
    truth, days, random = scenario("sir", days=60), np.arange(2, 61, 2.0), np.random.default_rng(3)
    mean = np.array(service.run_result(truth, days)["series"]["I"])
    noise = {
        "squares": lambda: mean + random.normal(0, 12, len(mean)),
        "poisson": lambda: random.poisson(mean),
        "negative-binomial": lambda: random.negative_binomial(10, 10 / (10 + mean)),
    }
    covered = []
    for _ in range(40):
        found = service.fit(
            truth, [series(days, noise[loss]())], free(truth, "beta", "gamma"), loss, starts=1
        )
        estimates = (*found.estimates.values(), found.r0)
        covered += [
            e.low <= true <= e.high for e, true in zip(estimates, (0.3, 0.1, 3), strict=True)
        ]
    assert 0.88 <= np.mean(covered) < 1


def test_every_kind_of_unknown_is_recovered_from_two_series():
    measure = {"parameter": "beta", "start": 30, "factor": 0.4}
    truth, days = (
        scenario(days=80, interventions=[measure], initial={"S": 35115, "E": 80}),
        np.arange(81.0),
    )
    run = service.Run(truth, days).trajectory
    cases, deaths = (run.samples[run.total_row(name)] for name in ("infections", "deaths"))
    both = [
        series(days[1:], 0.3 * np.diff(cases), "new", "infections"),
        series(days, 500 + deaths, "cumulative", "deaths"),
    ]
    guess = scenario(days=80, beta=1.2, interventions=[measure | {"factor": 0.8}])
    found = service.fit(
        guess, both, free(guess, "beta", "E", "intervention 1", service.REPORTING), starts=2
    )
    assert [e.value for e in found.estimates.values()] == pytest.approx(
        [1.7, 80, 0.4, 0.3], rel=1e-4
    )


def test_twins_and_bounds_are_warned_of():
    base, days = scenario(days=60), np.arange(1, 61.0)
    noisy = series(
        days, np.random.default_rng(1).poisson(service.run_result(base, days)["series"]["I"])
    )
    twins = service.fit(
        base, [noisy], free(base, "vartheta", "theta", "delta"), "poisson", starts=1
    )
    assert any("cannot tell" in w or "almost nothing" in w for w in twins.warnings)
    capped = service.fit(base, [noisy], [service.chosen(base, "beta", 0.5, 1.5)], starts=1)
    assert "sits on a bound" in capped.warnings[0]


def test_periods_gaps_and_corrections():
    model = scenario().model
    weekly = observations(series([0, 7, 14, 28], [1, 2, 3, 4], "new", "deaths"), model, None, True)
    assert (weekly.since.tolist(), weekly.days.tolist()) == ([0, 7, 21], [7, 14, 28])
    corrected = observations(
        series(range(4), [0, 10, 8, 15], "cumulative", "deaths"), model, None, True
    )
    assert (corrected.days.tolist(), corrected.values.tolist()) == ([2, 3], [8, 7])


def test_the_simulated_example_is_labelled_fits_and_travels_in_the_link():
    session = Session().act("tab", value="data").act("example", value="simulated").act("fit").jobs()
    assert "Simulated" in session.text("series-list")
    beta = float(session.text("estimates").split("Transmission rate ")[1].split()[0])
    assert beta == pytest.approx(1.9, rel=0.05)
    assert Session().act("link", value=session.reply["link"]).scenario == session.scenario
