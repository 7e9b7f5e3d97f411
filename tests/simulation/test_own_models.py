"""Users' own models: the general code on other shapes, the editor, and the limits."""

import re
import threading

import libsbml
import numpy as np
import pytest
import roadrunner
from scipy.integrate import solve_ivp

from components.page import TABS
from models import library
from models.errors import InputError
from models.runtime.time_limits import OutOfTimeError, interruptible, time_limit
from simulation import service
from tests import own_models as own
from tests.simulation.test_reference import REFERENCE
from tests.support import Session, result, scenario, sir


def analysis(*arguments, **settings):
    return service.Run(scenario(*arguments, **settings)).analysis


def infectious(found):
    return [e.state[found.system.model.with_role("infectious")].sum() for e in found.endemic]


TWO_GROUPS = np.array([[0.3, 0.055 * 10 / 11], [0.05 * 1.1, 0.33]]) / 0.201


@pytest.mark.parametrize(
    ("name", "r0"),
    [
        ("two groups", np.abs(np.linalg.eigvals(TWO_GROUPS)).max()),
        ("ten infected", 0.3 / 2.001 * sum((2 / 2.001) ** k for k in range(10))),
        ("relapse", 0.05 / (0.11 - 0.1 * 0.02 / 0.03)),
        ("closed", 3),
        ("balanced births", 0.3 / 0.11),
        ("capped", 0.8 / 1.11),
        ("fractions", 3),
        ("leaky", 0.5 / 0.4 * (1 + 0.2 * 0.3 / 0.1)),
        ("strains", 3),
    ],
)
def test_r0_against_closed_forms(name, r0):
    assert analysis(own.ALL[name]).r0 == pytest.approx(r0, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "levels", "stable"),
    [
        ("closed", [2000 / 3 / 11], [True]),
        ("balanced births", [10 / 0.11 * (1 - 0.11 / 0.3)], [True]),
        ("fractions", [2 / 3], [True]),
        ("strains", [500, 2000 / 3], [False, True]),
        ("leaky", [], []),
        # Past the cap, beta S I / 1000 = 0.11 I + 2 with S = 10 / (0.01 + beta I / 1000).
        ("capped", sorted(np.roots([0.11 * 0.0008, 0.0011 + 0.0016 - 0.008, 0.02])), [False, True]),
    ],
)
def test_all_endemic_equilibria(name, levels, stable):
    found = analysis(own.ALL[name])
    assert infectious(found) == pytest.approx(levels, rel=1e-8)
    assert [e.stable for e in found.endemic] == stable


def test_imported_cases_have_no_r0_and_say_why():
    found = result(own.IMPORTED, days=5000)
    assert (found["r0"], [e["kind"] for e in found["equilibria"]]) == (None, ["endemic"])
    assert "from outside" in " ".join(found["notes"])
    assert found["series"]["I"][-1] == pytest.approx(found["equilibria"][0]["state"]["I"], rel=1e-6)


def test_the_imperfect_vaccine_bifurcates_backward():
    fold, threshold = service.bifurcation(scenario("imperfect-vaccine"), "beta", 1, 12).points
    assert (threshold.kind, threshold.direction, threshold.value) == (
        "transcritical",
        "backward",
        pytest.approx(8.585),
    )
    assert (fold.kind, fold.value, fold.state[2]) == (
        "fold",
        pytest.approx(4.673801, abs=1e-6),
        pytest.approx(0.327763, abs=1e-6),
    )
    counts = [
        len(analysis("imperfect-vaccine", beta=beta).endemic)
        for beta in (4.6737, 4.6739, 8.584, 8.585, 8.586)
    ]
    assert counts == [0, 2, 2, 1, 1]
    between = analysis("imperfect-vaccine")
    assert service.verdict(between).headline == "It can still persist"
    manifold = service.centre_manifold(between)
    assert (manifold.direction, manifold.predicted_slope) == (
        "backward",
        pytest.approx(manifold.computed_slope, rel=1e-4),
    )


@pytest.mark.parametrize("ends", [(0.0001, 1), (0, 0.5), (0.0001, 0.2)])
def test_quarantine_that_makes_waves_has_two_hopf_points(ends):
    diagram = service.bifurcation(scenario("quarantine-waves"), "epsilon", *ends)
    assert [(p.kind, p.value) for p in diagram.points] == [
        ("hopf", pytest.approx(0.00051224, abs=5e-9)),
        ("hopf", pytest.approx(0.0930411, abs=5e-8)),
    ]
    assert [b.stable for b in diagram.branches if b.kind == "endemic"] == [True, False, True]


def test_the_cycle_against_a_second_solver():
    def waves(_, logs):
        # Per head, so that nothing is divided by a number that has underflowed.
        S, I, Q, R = np.exp(logs)
        contact, ratio = 2 / (S + I + R), np.exp(logs[1] - logs[2])
        return (
            np.array([40 / S - contact * I, contact * S - 0.5, 0.5 * ratio - 0.02, 0.02 * Q / R])
            - 0.00004
        )

    drawn = scenario("quarantine-waves")
    cycle = service.limit_cycle(drawn, service.Run(drawn).analysis)
    late = solve_ivp(
        waves,
        (0, 250_000),
        np.log(drawn.initial),
        "LSODA",
        np.arange(240_000, 250_000, 0.25),
        rtol=1e-10,
        atol=1e-10,
    )
    assert cycle.high == pytest.approx(np.exp(late.y[1].max()), rel=0.02)
    session = Session().act("model", value="quarantine-waves")
    assert max(session.trace("phase-plot", "Cycle")["y"]) == pytest.approx(cycle.high, rel=1e-3)
    assert len(session.trace("bifurcation", "Waves")["x"]) >= 8


@pytest.mark.parametrize("name", own.ALL)
def test_an_applied_model_gets_every_tab_and_travels_in_a_link(name):
    session = Session().act("apply-model", "editor", own.ALL[name])
    assert session.scenario["model"] == {"source": own.ALL[name]}
    for tab in TABS:
        assert session.act("tab", value=tab).reply["notice"] == ""
    assert Session().act("link", value=session.reply["link"]).scenario == session.scenario


@pytest.mark.parametrize("id", library.built_in())
def test_the_editor_starts_from_any_built_in_model_and_keeps_the_users_values(id):
    session = (
        Session()
        .act("model", value=id)
        .act("add-measure", "0")
        .act("slide", "parameter:beta", 77)
        .act("tab", value="model")
    )
    before, r0 = session.scenario, session.text("r0")
    session.act("apply-model", "editor", session.shown["editor-text"]["source"]["text"])
    assert (session.text("editor-error"), session.text("r0")) == ("", r0)
    assert all(
        session.scenario[key] == before[key]
        for key in ("parameters", "initial", "days", "interventions")
    )


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("gamma * I", "gama * I", "Did you mean “gamma”"),
        ('to = "R"', 'to = "X"', "Choose from"),
        ("initial = 10", "initial = -10", "0 or more"),
        ("value = 0.1", "valeu = 0.1", "Did you mean “value”"),
        ("value = 0.1", "value = 0,1", "with a point"),
        ("S + I + R", "S + N", "circle"),
        ('"removed"', '"gone"', "It should be"),
        ("gamma * I", "9^9^9^9", "too large"),
    ],
)
def test_errors_give_the_line_and_keep_the_last_good_model(old, new, remedy):
    text = sir().replace(old, new)
    line = next(n for n, content in enumerate(text.split("\n"), 1) if new in content)
    session = Session().act("tab", value="model").act("apply-model", "editor", text)
    assert remedy in session.text("editor-error")
    assert session.shown["editor-text"]["source"]["line"] in (line, line - 3 * ("^" in new))
    assert (session.scenario["model"], session.text("r0")) == ("seiqrd", "3.02")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sir(recovery="I / k", k=0), "divides by zero"),
        (sir(extra=[(None, "I", "I^2")]), "blows up"),
        (sir(extra=[(None, "S", "S")]), "blows up"),
        (sir(extra=[("S", None, "20")]), "from S, which is empty"),
        (sir(recovery="0", extra=[("R", None, "1")]), "from R, which is empty"),
        (sir(recovery="gamma * I * log(S - 500)"), "logarithm of a negative"),
        (sir(recovery="I * k^k^k^k", k=9), "too large"),
    ],
    ids=range(7),
)
def test_models_that_cannot_be_solved_say_why(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        result(text)


def test_budgets_stop_symbolic_and_numerical_work():
    def endless():
        while True:
            (lambda: None)()

    with pytest.raises(OutOfTimeError), interruptible(0.05):
        endless()
    with pytest.raises(OutOfTimeError), time_limit(0):
        result()


def test_threads_solve_side_by_side_without_mixing():
    expected = {beta: result(beta=beta)["outcomes"] for beta in (1, 2, 3, 4)}
    found = {}
    threads = [
        threading.Thread(
            target=lambda b=b: found.update({b: [result(beta=b)["outcomes"] for _ in range(5)]})
        )
        for b in expected
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {beta: [outcomes] * 5 for beta, outcomes in expected.items()}


def test_an_admins_folder_loads_round_a_broken_file(tmp_path, monkeypatch):
    (tmp_path / "Mine.toml").write_text(own.SIRS, encoding="utf-16")
    (tmp_path / "broken.toml").write_text(sir(recovery="oops"))
    (tmp_path / "sir.toml").write_text(own.SIRS)
    monkeypatch.setenv(library.EXTRA_MODELS, str(tmp_path))
    models, faults = library.extra.__wrapped__()
    assert list(models) == ["mine"]
    assert [fault.split()[0] for fault in faults] == ["broken.toml", "sir.toml"]
    assert "Line" in faults[0]


@pytest.mark.parametrize(
    "drawn",
    [
        *(scenario(id) for id in library.built_in() if id != "quarantine-waves"),
        scenario("quarantine-waves", days=1000),
        service.scenario_from(REFERENCE["seiqrd overlapping measures"]["scenario"]),
        scenario(
            sir(
                "beta * S * I / N * exp(-time * I)",
                "min(gamma * I, 20) + log(1 + I) / 99",
                time=0.001,
            ),
            interventions=[
                {"name": "<&>", "parameter": "beta", "start": 0, "end": 30, "factor": 2}
            ],
        ),
    ],
    ids=lambda drawn: drawn.model.id or "own",
)
def test_sbml_is_valid_and_runs_to_the_same_curves(drawn):
    text = service.to_sbml(drawn)
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert (document.getLevel(), document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)) == (3, 0)
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-16
    theirs = runner.simulate(0, drawn.days, int(drawn.days) + 1, list(drawn.model.compartments))
    for ours, column in zip(
        service.run_result(drawn)["series"].values(), np.array(theirs).T, strict=True
    ):
        np.testing.assert_allclose(column, ours, rtol=0, atol=1e-5 * max(ours))
