"""Whole families of textbook models against closed forms, and random ones against a root finder."""

from itertools import combinations

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import brentq, root

from simulation import service
from tests.support import model_text, scenario

DRAWS = 200
x = Polynomial([0, 1])


def family(compartments, names, flows):
    roles = {
        "S": "susceptible",
        "V": "protected",
        "E": "exposed",
        "I": "infectious",
        "R": "removed",
    }
    listed = {name: (roles[name[0]], start) for name, start in compartments.items()}
    return scenario(model_text(listed, dict.fromkeys(names.split(), 0.5), flows))


def draws(count=DRAWS, **ranges):
    random = np.random.default_rng(1)
    for _ in range(count):
        yield {name: float(np.exp(random.uniform(*np.log(ends)))) for name, ends in ranges.items()}


def roots(polynomial, low=0, high=np.inf):
    return sorted(r.real for r in polynomial.roots() if not r.imag and low < r.real < high)


def levels(drawn, name="I"):
    place = drawn.model.compartments.index(name)
    return [e.state[place] for e in service.Run(drawn).analysis.searched]


def check(base, values, expected, most):
    counts = set()
    for p in values:
        assert levels(base.changed(p)) == pytest.approx(expected(**p), rel=1e-6), p
        counts.add(len(expected(**p)))
    assert counts >= set(range(1, most + 1))


def sis(treatment, names):
    return family(
        {"S": 0.9, "I": 0.1},
        f"b a r {names}",
        [("S", "I", "b*S*I"), ("I", "S", f"a*I + {treatment}")],
    )


CAPPED = sis("r*min(I, cap)", "cap")
CAPPED_RANGES = {"b": (0.5, 2), "a": (0.2, 0.8), "r": (0.2, 1.5), "cap": (1e-4, 0.2)}


def capped(b, a, r, cap):
    return roots(b * (1 - x) - a - r, 0, cap) + roots(b * x * (1 - x) - a * x - r * cap, cap)


@pytest.mark.parametrize("treatment", ["r*min(I, cap)", "if(I < cap, r*I, r*cap)"])
def test_capped_treatment(treatment):
    check(sis(treatment, "cap"), draws(**CAPPED_RANGES), capped, 3)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_smoothly_capped_treatment(n):
    def expected(b, a, r, k):
        scaled = roots((b * (1 - k * x) - a) * (1 + x**n) - r)
        return [k * level for level in scaled]

    ranges = {"b": (0.5, 2), "a": (0.2, 0.8), "r": (0.05, 1.5), "k": (1e-2, 0.3)}
    check(sis(f"r*I / (1 + (I/k)^{n})", "k"), draws(**ranges), expected, 3 if n > 2 else 2)


def test_two_folds_about_to_meet():
    """With 1 - I = (a + r / (1 + (I/k)^2)) / b, the roots are put ever closer together."""
    base = sis("r*I / (1 + (I/k)^2)", "k")
    for gap in (0.05, 0.01, 0.003, 0.001):
        wanted = [0.2 - gap, 0.2, 0.2 + gap]
        c0, c1, c2, _ = Polynomial.fromroots(wanted).coef
        values = {"b": 1, "a": 1 + c2, "k": c1**0.5, "r": c0 / c1 - c2}
        assert levels(base.changed(values)) == pytest.approx(wanted, rel=1e-6)


def test_treatment_that_stops_when_the_wards_are_full():
    def expected(b, a, r, cap):
        return roots(b * (1 - x) - a - r, 0, cap) + roots(b * (1 - x) - a, cap)

    check(
        sis("if(I < cap, r*I, 0)", "cap"),
        draws(**CAPPED_RANGES | {"cap": (0.01, 0.5)}),
        expected,
        2,
    )


def vital(names):
    return [(None, "S", "mu"), *((name, None, f"mu*{name}") for name in names)]


def test_incidence_that_needs_two_cases_or_saturates():
    flows = [
        ("S", "I", "b*S*I^2 / (1 + k*I^2)"),
        ("I", "R", "g*I"),
        ("R", "S", "w*R"),
        *vital("SIR"),
    ]

    def expected(b, k, g, w, mu):
        return roots(b * x * (1 - x * (1 + g / (mu + w))) - (g + mu) * (1 + k * x**2))

    ranges = {"b": (1, 3000), "k": (0.1, 300), "g": (0.05, 1), "w": (0.005, 0.5), "mu": (1e-4, 0.1)}
    base = family({"S": 0.7, "I": 0.3, "R": 0}, "b k g w mu", flows)
    for p in draws(**ranges):
        assert levels(base.changed(p)) == pytest.approx(expected(**p), rel=1e-6), p


def test_an_imperfect_vaccine():
    flows = [
        ("S", "I", "b*S*I"),
        ("V", "I", "s*b*V*I"),
        ("S", "V", "v*S"),
        ("V", "S", "w*V"),
        ("I", "S", "g*I"),
        *vital("SVI"),
    ]

    def expected(b, s, v, w, g, mu):
        leaving = mu + w + s * b * x  # V = v S / leaving, and S + V = 1 - I
        return roots(b * (1 - x) * (leaving + s * v) - (g + mu) * (leaving + v), 0, 1)

    ranges = {
        "b": (2, 30),
        "s": (0.02, 0.3),
        "v": (0.05, 0.5),
        "w": (0.002, 0.05),
        "g": (1, 3),
        "mu": (1e-3, 0.02),
    }
    check(
        family({"S": 0.8, "V": 0.1, "I": 0.1}, "b s v w g mu", flows), draws(**ranges), expected, 2
    )


def test_constant_treatment():
    flows = [("S", "I", "b*S*I"), ("I", "R", "g*I + r"), *vital("SIR")]
    base = family({"S": 0.5, "I": 0.2, "R": 0}, "b g r mu", flows)
    for p in draws(b=(0.5, 5), g=(0.05, 0.5), r=(1e-4, 0.05), mu=(0.02, 0.3)):
        b, g, r, mu = p.values()
        expected = roots(b * mu * x - ((g + mu) * x + r) * (mu + b * x))
        assert levels(base.changed(p)) == pytest.approx(expected, rel=1e-6), p


VERTICAL = family(
    {"S": 0.5, "I": 0.1},
    "bs bi us ui c",
    [
        (None, "S", "bs*S*(1-S-I)"),
        (None, "I", "bi*I*(1-S-I)"),
        ("S", "I", "c*S*I"),
        ("S", None, "us*S"),
        ("I", None, "ui*I"),
    ],
)


def test_vertical_transmission_can_leave_nobody_susceptible():
    kinds = set()
    for p in draws(bs=(0.8, 2), bi=(0.2, 0.8), us=(0.05, 0.3), ui=(0.3, 0.6), c=(0.05, 3)):
        bs, bi, us, ui, c = p.values()
        mixed = np.linalg.solve([[bs, bs + c], [bi - c, bi]], [bs - us, bi - ui])
        expected = [
            state for state in (mixed, np.array([0, 1 - ui / bi])) if state[0] >= 0 < state[1]
        ]
        found = [e.state for e in service.Run(VERTICAL.changed(p)).analysis.searched]
        assert len(found) == len(expected), p
        np.testing.assert_allclose(
            found, sorted(expected, key=lambda s: s[1]), rtol=1e-6, err_msg=str(p)
        )
        kinds.add(len(found))
    assert kinds == {0, 1, 2}


def test_everyone_ends_infected_without_recovery():
    (free, full) = service.run(
        family({"S": 90, "I": 10}, "b", [("S", "I", "b*S*I/100")])
    ).analysis.equilibria
    assert (free.stable, full.stable, full.state.tolist()) == (False, True, [0, pytest.approx(100)])


def test_logistic_births_as_one_flow():
    flows = [(None, "S", "r*S*(1 - S/K)"), ("S", "I", "b*S*I"), ("I", None, "g*I")]

    def expected(r, K, b, g):
        return [r / b * (1 - g / b / K)] if g / b < K else []

    check(
        family({"S": 50, "I": 1}, "r K b g", flows),
        draws(60, r=(0.01, 1), K=(10, 1e6), b=(1e-5, 0.01), g=(0.05, 1)),
        expected,
        1,
    )


SUPERINFECTION = family(
    {"S": 0.98, "I1": 0.01, "I2": 0.01},
    "mu b1 b2 g nu",
    [
        ("S", "I1", "b1*S*I1"),
        ("S", "I2", "b2*S*I2"),
        ("I2", "I1", "nu*I1*I2"),
        ("I1", "S", "g*I1"),
        ("I2", "S", "g*I2"),
        *vital(["S", "I1", "I2"]),
    ],
).changed({"mu": 0.1, "g": 0.4})


def points(drawn, *window):
    return [
        (p.kind, pytest.approx(p.value, rel=1e-7))
        for p in service.bifurcation(drawn, *window).points
    ]


def test_a_strain_invades_at_a_transcritical_point():
    weak = SUPERINFECTION.changed({"b1": 0.45, "b2": 1.5, "nu": 1})
    assert points(weak, "nu", 0.1, 3) == [("transcritical", (0.5 - 0.45 / 3) / (2 / 3))]
    # The second strain invades the first, meets R0 = 1 on its own, and is then alone.
    strong = SUPERINFECTION.changed({"b1": 0.6, "b2": 1.5, "nu": 0.3})
    assert points(strong, "b2", 0.2, 3) == [
        ("transcritical", 0.5),
        ("transcritical", (0.5 + 0.3 / 6) * 1.2),
        ("transcritical", 0.75),
    ]


def test_the_susceptible_vanish_at_a_transcritical_point():
    drawn = VERTICAL.changed({"bs": 1, "bi": 0.8, "us": 0.2, "ui": 0.3})
    assert points(drawn, "c", 0.01, 3) == [
        ("transcritical", 0.14 / 0.8),
        ("transcritical", 0.175 / 0.625),
    ]


def crossed(branches, value):
    return sum(
        int(np.sum(np.diff(np.sign(np.array(branch.values) - value)) != 0))
        for branch in branches
        if branch.kind == "endemic"
    )


def test_any_window_keeps_every_branch():
    random = np.random.default_rng(2)
    for p in draws(40, **CAPPED_RANGES):
        width = 10 ** random.uniform(-3, 2)
        low, high = max(p["b"] - width * random.random(), 0), p["b"] + width * random.random()
        diagram = service.bifurcation(CAPPED.changed(p), "b", low, high)
        for b in [p["b"], *random.uniform(low, high, 5)]:
            assert crossed(diagram.branches, b) == len(capped(**p | {"b": b})), (p, low, high, b)


def test_folds_with_and_without_a_corner():
    drawn = CAPPED.changed({"b": 0.9, "a": 0.5, "r": 0.5, "cap": 0.05})
    smooth = brentq(lambda b: (b - 0.5) ** 2 - 0.1 * b, 0.6, 1)
    assert points(drawn, "b", 0, 1e4) == [
        ("fold", smooth),
        ("transcritical", 1),
        ("fold", 1 / 0.95),
    ]
    assert points(drawn, "cap", 0, 1) == [("fold", 0.16 / 3.6 / 0.5)]


def test_r0_can_pass_1_twice_between_two_scanned_values():
    flows = [("S", "I", "1.0001*exp(-((T - 27)/9)^2)*S*I"), ("I", "S", "I")]
    found = points(family({"S": 0.9, "I": 0.1}, "T", flows), "T", 1, 45)
    assert found == [("transcritical", 27 + side * 9 * np.log(1.0001) ** 0.5) for side in (-1, 1)]


def random_model(random):
    """One or two patches or strains, with any of the features that textbooks add."""

    def number(low, high):
        return f"{np.exp(random.uniform(np.log(low), np.log(high))):.4g}"

    def pick(*options):
        return options[random.integers(len(options))]

    shape = pick("one", "patches", "strains")
    groups = {
        "one": [("S", "I")],
        "patches": [("S", "I"), ("S2", "I2")],
        "strains": [("S", "I"), ("S", "I2")],
    }[shape]
    flows, mu = [], number(0.01, 0.2)
    for s, i in groups:
        force = pick(
            i, i, f"{i}/(1 + {number(1, 30)}*{i})", f"{i}*(1 + {number(2, 50)}*{i})", f"8*{i}**2"
        )
        care = pick(
            "0",
            f"{number(0.5, 3)}*min({i}, {number(0.003, 0.1)})",
            f"{number(0.5, 3)}*{i}/(1 + {number(10, 200)}*{i})",
        )
        flows += [
            (s, i, f"{number(0.4, 3)}*{s}*{force}"),
            (i, pick(s, s, "R"), f"{number(0.1, 0.6)}*{i} + {care}"),
        ]
    flows += [("R", "S", f"{number(0.02, 1)}*R"), ("R", "I", f"{number(0.01, 3)}*R*I")][
        : pick(1, 2)
    ]
    if shape == "patches":
        flows += [
            ("S", "S2", f"{number(1e-3, 0.1)}*(S - S2)"),
            ("I", "I2", f"{number(1e-4, 0.05)}*(I - I2)"),
        ]
    if shape == "strains":
        flows += [("I2", "I", f"{number(0.1, 3)}*I*I2")][: pick(0, 1)]
    names = sorted({end for flow in flows for end in flow[:2]})
    flows += [(None, s, mu) for s in names if s[0] == "S"] + [(n, None, f"{mu}*{n}") for n in names]
    return names, flows


def by_root_finder(names, flows, random):
    """Powell's method on the equations as written, from many starts for each set of strains."""
    rates = eval(f"lambda {', '.join(names)}: [{', '.join(rate for *_, rate in flows)}]")
    signs = np.array([[(b == name) - (a == name) for a, b, _ in flows] for name in names])
    optional, found = [n for n in names if n[0] != "S"], []
    for empty in (c for size in range(len(optional)) for c in combinations(optional, size)):
        held = np.array([name not in empty for name in names])

        def state(logs, held=held):
            people = np.zeros(len(names))
            people[held] = np.exp(np.clip(logs, -40, 5))
            return people

        for start in random.uniform(-7, 0, (60, held.sum())):
            people = state(
                root(
                    lambda y, held=held: (signs @ rates(*state(y)))[held] / state(y)[held],
                    start,
                    tol=1e-13,
                ).x
            )
            resting = np.abs(signs @ rates(*people)).max() < 1e-13 and people[held].min() > 1e-8
            if (
                resting
                and people[[n[0] == "I" for n in names]].any()
                and not any(np.allclose(people, f, rtol=1e-5, atol=0) for f in found)
            ):
                found.append(people)
    return found, lambda people: signs @ rates(*people)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_against_a_separate_root_finder(seed):
    random = np.random.default_rng(seed)
    names, flows = random_model(random)
    theirs, change = by_root_finder(names, flows, random)
    drawn = family(dict.fromkeys(names, 0.1), "", flows)
    ours = [e.state for e in service.Run(drawn).analysis.endemic]
    assert all(np.abs(change(state)).max() < 1e-10 for state in ours)
    assert [t for t in theirs if not any(np.allclose(t, o, rtol=1e-5, atol=0) for o in ours)] == []
    assert all(not np.allclose(a, b, rtol=1e-4, atol=0) for a, b in combinations(ours, 2))


@pytest.mark.parametrize("seed", range(12))
def test_a_random_models_diagram_agrees_with_its_equilibria(seed):
    random = np.random.default_rng(seed)
    names, flows = random_model(random)
    varied = random.integers(2)
    flows[varied] = (*flows[varied][:2], f"p * ({flows[varied][2]})")
    drawn = family(dict.fromkeys(names, 0.1), "p", flows)
    diagram = service.bifurcation(drawn, "p", 0.1, 4)
    for p in random.uniform(0.1, 4, 8):
        found = service.Run(drawn.changed({"p": p})).analysis.searched
        stable = [b for b in diagram.branches if b.stable]
        assert crossed(diagram.branches, p) == len(found), p
        assert crossed(stable, p) == sum(e.stable for e in found), p
    # Every stretch ends at the window's edge or at a reported point.
    ends = {b.values[k] for b in diagram.branches if b.kind == "endemic" for k in (0, -1)}
    known = [0.1, 4, *(point.value for point in diagram.points)]
    assert [end for end in ends if not np.isclose(end, known, rtol=1e-4).any()] == []
