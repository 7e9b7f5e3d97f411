"""Things that are not people, the healthy in quarantine, and roles that the flows contradict."""

import numpy as np
import pytest

from models.errors import InputError
from simulation import service
from tests.support import Session, model_text, result, scenario, sir


def vital(names, births="mu * 1000"):
    return [(None, names[0], births), *((name, None, f"mu * {name}") for name in names)]


def cholera(role, shedding=((None, "B", "e * I"),), **more):
    return model_text(
        {"S": ("susceptible", 999), "I": ("infectious", 1), "B": (role, 0)},
        {"a": 1, "K": 1e5, "r": 0.2, "e": 10, "d": 0.33, "mu": 0.001} | more,
        [
            ("S", "I", "a * S * B / (K + B)"),
            ("I", None, "r * I"),
            *shedding,
            ("B", None, "d * B"),
            (None, "S", "mu * (1000 - S)"),
        ],
    )


@pytest.mark.parametrize("role", ["reservoir", "removed", "infectious", "exposed", "protected"])
def test_shedding_is_no_generation_whatever_the_waters_role(role):
    drawn = scenario(cholera(role, e=20))
    found = service.run_result(drawn)
    assert found["r0"] == pytest.approx(1000 * 20 / (1e5 * 0.2 * 0.33))
    assert [e["stable"] for e in found["equilibria"]] == [False, True]
    assert ("“reservoir”" in " ".join(found["notes"])) == (role != "reservoir")
    assert service.bifurcation(drawn, "e", 1, 30).thresholds == pytest.approx([6.6])
    run = service.Run(drawn)
    assert (run.population, list(found["peaks"])) == (1000, ["I"])
    assert run.effective_r(np.zeros(1), run.analysis.endemic[0].state[:, None]) == pytest.approx(
        [1]
    )
    assert service.indices(run.analysis)["e"] == pytest.approx(1)


def test_bacteria_that_multiply_in_the_water():
    growth = [(None, "B", "e * I + g * B * (1 - B / 1e6)")]
    assert result(cholera("removed", growth, g=0.23))["r0"] == pytest.approx(
        1e4 / (1e5 * 0.2 * 0.1)
    )
    found = result(cholera("reservoir", growth, g=0.5))
    assert (found["r0"], "multiplies even without new cases" in found["verdict"]) == (None, True)
    assert [e["stable"] for e in found["equilibria"]] == [False, True]


def test_two_stages_in_the_water():
    text = model_text(
        {
            "S": ("susceptible", 999),
            "I": ("infectious", 1),
            "H": ("removed", 0),
            "L": ("removed", 0),
        },
        {"mu": 0.001},
        [
            ("S", "I", "S * (1e-4 * H + 1e-6 * L)"),
            ("I", None, "0.2 * I"),
            (None, "H", "10 * I"),
            ("H", "L", "5 * H"),
            ("L", None, "0.1 * L"),
            *vital("S"),
        ],
    )
    assert result(text)["r0"] == pytest.approx(1000 * 50 * (1e-4 / 5 + 1e-6 / 0.1))


@pytest.mark.parametrize(
    ("cells", "virus"), [("infectious", "reservoir"), ("exposed", "infectious")]
)
def test_a_virus_within_its_host(cells, virus):
    text = model_text(
        {"T": ("susceptible", 1000), "I": (cells, 0), "V": (virus, 1)},
        {"mu": 0.01},
        [
            ("T", "I", "2e-5 * T * V"),
            ("I", None, "0.5 * I"),
            (None, "V", "300 * I"),
            ("V", None, "3 * V + 2e-5 * T * V"),
            *vital("T"),
        ],
    )
    found = result(text)
    assert found["r0"] == pytest.approx(0.02 * 300 / (0.5 * 3.02))
    assert "Nobody is infected" not in " ".join(found["notes"])


def malaria(healthy, latent, sick, births="0.1 * 5000"):
    return model_text(
        {
            "S": ("susceptible", 990),
            "I": ("infectious", 10),
            "X": (healthy, 5000),
            "Y": (latent, 0),
            "Z": (sick, 0),
        },
        {"a": 0.1, "g": 0.05},
        [
            ("S", "I", "a * S * Z / 1000"),
            ("I", "S", "g * I"),
            ("X", "Y", "a * X * I / 1000"),
            ("Y", "Z", "0.1 * Y"),
            (None, "X", births),
            *((n, None, f"0.1 * {n}") for n in "XYZ"),
        ],
    )


@pytest.mark.parametrize("births", ["0.1 * 5000", "0.1 * (X + Y + Z)"])
@pytest.mark.parametrize(
    ("roles", "power", "noted"),
    [
        (("susceptible", "exposed", "infectious"), 0.5, False),
        (("susceptible", "vector", "vector"), 0.5, False),
        (("susceptible", "reservoir", "reservoir"), 1, False),
        (("susceptible", "removed", "removed"), 0.5, True),
        (("removed", "removed", "removed"), 0.5, True),
        (("vector", "vector", "vector"), 0.5, True),
    ],
)
def test_vectors_carry_the_infection_under_any_role(roles, power, noted, births):
    found = result(malaria(*roles, births))
    assert found["r0"] == pytest.approx((0.1 * 0.5 * 0.5 / (0.05 * 0.1)) ** power)
    assert ("It is taken as" in " ".join(found["notes"])) == noted
    assert found["equilibria"][-1]["state"]["I"] == pytest.approx(4000 / 6)
    if "infectious" not in roles:
        assert found["outcomes"] == pytest.approx(
            result(malaria("susceptible", "vector", "vector", births))["outcomes"]
        )
        assert service.Run(scenario(malaria(*roles, births))).population == 1000


def with_extra(name, role, flows, infection="beta * S * I / 1000"):
    return model_text(
        {"S": ("susceptible", 990), "I": ("infectious", 10), "R": ("removed", 0), name: (role, 0)},
        {"beta": 0.5, "mu": 0.01},
        [("S", "I", infection), ("I", "R", "0.1 * I"), *vital("SIR"), *flows],
    )


@pytest.mark.parametrize("role", ["tally", "removed", "infectious", "quarantined", "dead"])
def test_a_counter_is_outside_the_population_and_the_equilibria(role):
    found = result(with_extra("C", role, [(None, "C", "beta * S * I / 1000")]))
    assert found["equilibria"][1]["state"] == pytest.approx(
        {"S": 220, "I": 780 / 11, "R": 7800 / 11}
    )
    assert found["series"]["C"][-1] == pytest.approx(found["outcomes"]["infections"])
    assert (found["outcomes"]["deaths"], found["outcomes"]["quarantine_days"]) == (None, None)
    assert ("“tally”" in " ".join(found["notes"])) == (role != "tally")


def test_the_dead_marked_as_removed_leave_the_endemic_state():
    found = result(with_extra("D", "removed", [("I", "D", "0.14 * I")]))
    assert found["equilibria"][1]["state"] == pytest.approx({"S": 500, "I": 20, "R": 200})
    assert "“dead”" in found["notes"][0]


def test_the_unburied_who_infect_and_the_latent_marked_as_removed():
    funerals = with_extra(
        "F",
        "removed",
        [("I", "F", "0.09 * I"), ("F", None, "0.5 * F")],
        "beta * S * (I + 2 * F) / 1000",
    )
    assert result(funerals)["r0"] == pytest.approx(2.5 * (1 + 2 * 0.09 / 0.5))
    latent = with_extra(
        "E", "removed", [("S", "E", "beta * S * I / 1000"), ("E", "I", "0.2 * E")], "0"
    )
    found = result(latent)
    assert (found["r0"], "“exposed”" in found["notes"][0]) == (pytest.approx(0.5 / 0.11), True)


def test_relapse_and_reinfection_in_one_flow():
    text = sir(
        extra=[("R", "I", "R * (rho + beta * I / N)"), *vital("SIR")], rho=0.02, mu=0.01, beta=0.05
    )
    found = result(text)
    assert (found["r0"], found["notes"]) == (pytest.approx(0.05 / (0.11 - 0.1 * 0.02 / 0.03)), [])


def test_net_migration_as_one_flow():
    def patches(travel):
        return model_text(
            {
                "S1": ("susceptible", 900),
                "I1": ("infectious", 0),
                "S2": ("susceptible", 100),
                "I2": ("infectious", 10),
            },
            {"m": 0.05},
            [
                *((f"S{n}", f"I{n}", f"{b} * S{n} * I{n}") for n, b in ((1, 8e-4), (2, 2e-4))),
                ("I1", "S1", "0.2 * I1"),
                ("I2", "S2", "0.2 * I2"),
                *travel,
            ],
        )

    net = result(patches([(f"{c}1", f"{c}2", f"m * ({c}1 - {c}2)") for c in "SI"]))
    apart = result(
        patches([(f"{c}{a}", f"{c}{b}", f"m * {c}{a}") for c in "SI" for a, b in ("12", "21")])
    )
    assert net["r0"] == pytest.approx(apart["r0"])
    assert net["equilibria"][1]["state"]["I1"] == pytest.approx(net["series"]["I1"][-1], rel=1e-5)
    np.testing.assert_allclose(net["series"]["I1"], apart["series"]["I1"], rtol=1e-6)


def tracing(role, entry="10 * 0.95 * 0.3 * I * S / 1e4"):
    return model_text(
        {
            "S": ("susceptible", 9999),
            "H": (role, 0),
            "I": ("infectious", 1),
            "Q": ("quarantined", 0),
            "R": ("removed", 0),
        },
        {},
        [
            ("S", "I", "0.35 * I * S / 1e4"),
            ("S", "Q", "0.15 * I * S / 1e4"),
            ("S", "H", entry),
            ("H", "S", "H / 14"),
            ("I", "R", "0.2 * I"),
            ("Q", "R", "0.2 * Q"),
        ],
    ).replace('"protected"', '"protected", confined = true')


@pytest.mark.parametrize("role", ["protected", "quarantined"])
def test_healthy_contacts_are_confined_and_not_infected(role):
    found = result(tracing(role), days=3000)
    infections = found["outcomes"]["infections"]
    assert infections == pytest.approx(found["series"]["R"][-1] - 1, rel=1e-6)
    # Each infection sends 2.85 / 0.5 healthy people into 14 days of quarantine.
    assert found["outcomes"]["confined_days"] == pytest.approx(infections * 5.7 * 14, rel=1e-6)
    assert ("“protected”" in found["notes"][0]) == (role == "quarantined")


def test_a_lockdown_marked_as_quarantined_is_no_import():
    assert result(tracing("quarantined", "S / 14"))["r0"] == pytest.approx(0.35 / 0.2 / 2)


def test_a_quarantine_that_mixes_the_healthy_and_the_infected_is_warned_of():
    text = tracing("quarantined") + '[[flows]]\nfrom = "H"\nto = "I"\nrate = "H / 100"\n'
    assert "who may not be infected enter “H”" in result(text)["notes"][0]


def test_seiqrc_counts_its_confined():
    days = np.linspace(0, 120, 24001)
    found = result("seiqrc", times=days)
    assert found["outcomes"]["confined_days"] == pytest.approx(
        np.trapezoid(found["series"]["C"], days), rel=1e-5
    )
    session = Session().act("model", value="seiqrc")
    assert "of them from healthy people" in session.text("notes")
    assert "Healthy person-days" in session.act("tab", value="compare").text("comparison-table")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_extra("C", "tally", [(None, "C", "I")], "S * I / (S + I + C)"), "only counts"),
        (with_extra("C", "tally", [("C", None, "1")]), "only counts"),
        (sir().replace('"removed"', '"removed", confined = true'), "needs the role “protected”"),
    ],
    ids=range(3),
)
def test_a_role_that_cannot_hold_is_refused_with_its_line(text, cause):
    with pytest.raises(InputError, match=f"Line .*{cause}"):
        scenario(text)


@pytest.mark.parametrize(
    "text",
    [
        cholera("removed", e=20),
        malaria(*["removed"] * 3),
        tracing("quarantined"),
        with_extra("C", "tally", [(None, "C", "I")]),
    ],
    ids=range(4),
)
def test_every_tab_draws_them(text):
    session = (
        Session()
        .act("apply-model", "editor", text)
        .act("switch", "percent", "on")
        .act("usual-ranges")
    )
    for tab in ("compare", "stability", "sensitivity", "model"):
        assert session.act("tab", value=tab).jobs().reply["notice"] == ""
    assert session.text("editor-notes") == "\n".join(scenario(text).model.role_notes)
    assert session.download("report")


TERM_BY_TERM = [
    ("S", None, "beta * S * I / N"),
    (None, "S", "w * R"),
    (None, "E", "beta * S * I / N - k * E"),
    (None, "I", "p * k * E"),
    ("I", None, "(g + d) * I"),
    (None, "R", "g * I + (1 - p) * k * E"),
    ("R", None, "w * R"),
    (None, "S", "d * I"),
]


def test_equations_written_term_by_term_are_joined_up():
    def model(flows):
        roles = {
            "S": ("susceptible", 990),
            "E": ("exposed", 0),
            "I": ("infectious", 10),
            "R": ("removed", 0),
        }
        return model_text(
            roles,
            {"beta": 0.9, "k": 0.2, "p": 0.6, "g": 0.1, "d": 0.02, "w": 0.01},
            flows,
            {"N": "S + E + I + R"},
        )

    joined = [
        ("S", "E", "beta * S * I / N"),
        ("E", "I", "p * k * E"),
        ("E", "R", "(1 - p) * k * E"),
        ("I", "R", "g * I"),
        ("I", "S", "d * I"),
        ("R", "S", "w * R"),
    ]
    loose, proper = result(model(TERM_BY_TERM)), result(model(joined))
    assert (loose["r0"], loose["notes"]) == (pytest.approx(4.5), proper["notes"])
    assert loose["outcomes"] == pytest.approx(proper["outcomes"])
    assert [e["state"] for e in loose["equilibria"]] == [
        pytest.approx(e["state"]) for e in proper["equilibria"]
    ]


def test_nobody_dies_twice_or_of_the_wrong_cause():
    def deaths(*flows):
        roles = {
            "S": ("susceptible", 990),
            "I": ("infectious", 10),
            "F": ("removed", 0),
            "D": ("dead", 0),
            "C": ("tally", 0),
        }
        text = model_text(
            roles, {}, [("S", "I", "0.3 * S * I / 1000"), (None, "C", "0.07 * I"), *flows]
        )
        found = result(text.replace('rate = "0.070 * I"', 'rate = "0.07 * I"\ndeath = true'))
        return found["outcomes"]["deaths"] / found["series"]["C"][-1]

    assert deaths(("I", "F", "0.070 * I"), ("F", "D", "F / 2")) == pytest.approx(1)
    assert deaths(
        ("I", "D", "0.070 * I"), ("I", "D", "I / 99"), ("S", "D", "S / 99")
    ) == pytest.approx(1)
    assert deaths(("I", None, "0.070 * I"), (None, "D", "0.07 * I")) == pytest.approx(1)


def test_a_relapse_is_no_new_infection():
    found = result(sir(extra=[("R", "I", "0.02 * R")]))
    assert found["outcomes"]["infections"] == pytest.approx(990 - found["series"]["S"][-1])


def test_mosquitoes_are_not_counted_as_people_in_silence():
    right = result(malaria("susceptible", "vector", "vector"))
    assert result(malaria("susceptible", "exposed", "vector"))["outcomes"] == pytest.approx(
        right["outcomes"]
    )
    assert "“vector”" in result(malaria("susceptible", "exposed", "infectious"))["notes"][0]
