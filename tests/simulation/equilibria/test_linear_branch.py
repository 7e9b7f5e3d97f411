"""What is known without continuation or a run, against continuation and the run."""

import numpy as np
import pytest

from models.ranges import Range
from simulation import service
from simulation.bifurcations.diagram import diagram_with_cycles
from simulation.equilibria.endemic import EndemicSearch
from simulation.equilibria.outlook import follow_run
from tests import own_models as own
from tests.simulation.equilibria.test_every_equilibrium import draws, family
from tests.support import scenario, sir


def with_births(names, flows):
    vital = [(None, "S", "mu"), *((name, None, f"mu * {name}") for name in names)]
    return family(dict.fromkeys(names, 0.2), "b s p w g mu", [*flows, *vital])


FAMILIES = {
    "a waning vaccine": with_births(
        "SVI",
        [
            ("S", "I", "b*S*I"),
            ("V", "I", "s*b*V*I"),
            ("S", "V", "p*S"),
            ("V", "S", "w*V"),
            ("I", "S", "g*I"),
        ],
    ),
    "reinfection, with deaths": with_births(
        "SEIR",
        [
            ("S", "E", "b*S*I/(S+E+I+R)"),
            ("R", "E", "20*s*b*R*I/(S+E+I+R)"),
            ("E", "I", "p*E"),
            ("I", "R", "g*I"),
            ("I", None, "w*I"),
        ],
    ),
}
RANGES = {"b": (0.3, 20), "s": (0.01, 0.5), "p": (0.05, 2), "w": (1e-3, 0.1), "g": (0.5, 2)}


def search(drawn):
    analysis = service.Run(drawn).analysis
    return EndemicSearch(analysis.system, analysis.initial, analysis.free, analysis.generation)


@pytest.mark.parametrize("name", FAMILIES)
def test_one_force_of_infection_gives_the_states_that_continuation_does(name):
    counts = []
    for values in draws(150, mu=(1e-4, 0.05), **RANGES):
        quick, slow = (search(FAMILIES[name].changed(values)) for _ in range(2))
        slow._known_states = None
        if quick.only_branch and quick.only_branch.near_equilibria() is not None:
            ours, theirs = (sorted(map(list, one.states)) for one in (quick, slow))
            np.testing.assert_allclose(ours, theirs, rtol=1e-6, err_msg=str(values))
            counts.append(len(ours))
    assert set(counts) == {0, 1, 2}
    assert len(counts) > 120


@pytest.mark.parametrize("side", [-1e-7, 1e-7])
def test_beside_a_fold_continuation_decides(side):
    fold = service.bifurcation(scenario("imperfect-vaccine"), "beta", 1, 12).points[0]
    found = search(scenario("imperfect-vaccine", beta=fold.value * (1 + side)))
    assert found.only_branch.near_equilibria() is None
    assert len(found.states) == (2 if side > 0 else 0)


def test_groups_that_feel_different_forces_have_no_such_branch():
    found = search(scenario(own.groups(2)))
    assert (found.only_branch, len(found.states)) == (None, 1)


@pytest.mark.parametrize(
    ("text", "one_outbreak"),
    [
        (sir(), True),
        (own.LEAKY_QUARANTINE, True),
        (own.SIRS, False),
        (sir(extra=[("R", "I", "0.01 * R")]), False),
        (sir(gamma=0), False),
        (sir(recovery="0 * I", extra=[("I", None, "gamma * I")]), False),
    ],
    ids=["SIR", "quarantine", "waning", "relapse", "no recovery", "all die"],
)
def test_a_single_outbreak_needs_no_run_and_no_scan(text, one_outbreak):
    drawn = scenario(text)
    analysis = service.Run(drawn).analysis
    assert analysis.is_one_outbreak == one_outbreak
    if one_outbreak:
        run, _ = follow_run(
            analysis.system, analysis.initial, [1], [], lambda state: state[1] < 1e-9, lambda _: []
        )
        assert analysis.outlook.kind == run.kind
        quick, scanned = (
            ([(b.kind, b.stable, b.values[-1], *b.states[0]) for b in one.branches], one.points)
            for one in (
                diagram_with_cycles(drawn, analysis, None, Range(0, 5))[0],
                service.bifurcation(drawn, None, 0, 5),
            )
        )
        assert quick == ([pytest.approx(branch) for branch in scanned[0]], scanned[1])


def two_groups(first, second="b*S2*(I2/N2 + s*I1/N1)", extra=()):
    flows = [("S1", "I1", first), ("S2", "I2", second), *extra]
    for k in "12":
        flows += [(f"I{k}", f"R{k}", f"g*I{k}"), (f"I{k}", None, f"{k}*p*I{k}")]
        flows += [(f"R{k}", f"S{k}", f"w*R{k}"), (None, f"S{k}", f"{k}*mu")]
        flows += [(f"{name}{k}", None, f"mu*{name}{k}") for name in "SIR"]
    written = [
        (source, target, rate.replace("N1", "(S1+I1+R1)").replace("N2", "(S2+I2+R2)"))
        for source, target, rate in flows
    ]
    return family({f"{name}{k}": 0.3 for name in "SIR" for k in "12"}, "b s p w g mu", written)


@pytest.mark.parametrize(
    ("first", "extra", "concave"),
    [
        ("b*S1*(I1 + s*I2)", [], True),
        ("b*S1*(I1/N1 + s*I2/N2)", [], True),
        ("b*S1*I2/N1", [], False),  # as bites on hosts, which can bifurcate backward
        ("b*S1*(I1 + s*I2)", [("R1", "I1", "b*R1*I1")], False),
        ("b*S1*(I1 + s*I2)", [("S1", "R1", "p*S1*I2")], False),
        ("b*S1*(I1 + s*I2)", [("S1", "S2", "p*S1")], False),
        ("b*S1*(I1 + s*I2)", [(None, "S1", "mu*R2")], False),
        ("b*S1*(I1^2 + s*I2)", [], False),
    ],
)
def test_which_groups_have_one_endemic_state_at_most(first, extra, concave):
    assert two_groups(first, extra=extra).model.form.concave == concave


@pytest.mark.parametrize("first", ["b*S1*(I1 + s*I2)", "2*b*S1*(I1/N1 + s*I2/N2)"])
def test_the_full_search_finds_no_other(first):
    base, counts = two_groups(first), set()
    for values in draws(40, mu=(1e-4, 0.05), **RANGES):
        quick, slow = (search(base.changed(values)) for _ in range(2))
        slow._known_states = None
        assert quick.has_one_at_most
        np.testing.assert_allclose(quick.states, slow.states, rtol=1e-6, err_msg=str(values))
        counts.add(len(quick.states))
    assert counts == {0, 1}
