"""Models unlike the built-in ones."""

from itertools import pairwise

from tests.support import model_text, sir


def vital(names, births):
    return [(None, "S", births), *((name, None, f"mu * {name}") for name in names)]


def groups(count, stages=1):
    """Groups that all mix, each with S, `stages` infectious compartments and R."""
    compartments, flows, definitions = {}, [], {}
    for g in range(count):
        chain = [f"S{g}", *(f"I{g}_{k}" for k in range(stages)), f"R{g}"]
        compartments |= dict.fromkeys(chain, ("infectious", 5)) | {
            chain[0]: ("susceptible", 1000 + 100 * g),
            chain[-1]: ("removed", 0),
        }
        definitions |= {f"N{g}": " + ".join(chain), f"P{g}": f"({' + '.join(chain[1:-1])}) / N{g}"}
        force = " + ".join(f"{'b' if h == g else 'c'} * {1 + h / 10} * P{h}" for h in range(count))
        flows += [
            (None, chain[0], f"mu * {1000 + 100 * g}"),
            (chain[0], chain[1], f"({force}) * S{g}"),
        ]
        flows += [(a, b, f"{stages} * gamma * {a}") for a, b in pairwise(chain[1:])]
        flows += [(name, None, f"mu * {name}") for name in chain]
    return model_text(
        compartments, {"b": 0.3, "c": 0.05, "gamma": 0.2, "mu": 0.001}, flows, definitions
    )


RELAPSE = sir(
    extra=[("R", "I", "rho * R"), *vital("SIR", "mu * 1000")], rho=0.02, mu=0.01, beta=0.05
)
SIRS = sir(extra=[("R", "S", "omega * R")], omega=0.01)
BALANCED = sir(extra=vital("SIR", "mu * N"), mu=0.01)
IMPORTED = sir("beta * S * I / N + eta * S", extra=vital("SIR", "mu * 1000"), eta=1e-4, mu=0.01)
CAPPED = sir(
    recovery="gamma * I + min(r * I, cap)",
    extra=vital("SIR", "mu * 1000"),
    beta=0.8,
    r=1,
    cap=2,
    mu=0.01,
)
SATURATING = sir(
    recovery="gamma * I + r * I / (1 + a * I)",
    extra=vital("SIR", "mu * 1000"),
    beta=0.8,
    r=1,
    a=0.5,
    mu=0.01,
)
FRACTIONS = model_text(
    {"s": ("susceptible", 0.99), "i": ("infectious", 0.01)},
    {"beta": 0.3, "gamma": 0.1},
    [("s", "i", "beta * s * i"), ("i", "s", "gamma * i")],
)
LEAKY_QUARANTINE = model_text(
    {
        "S": ("susceptible", 990),
        "I": ("infectious", 10),
        "Q": ("quarantined", 0),
        "R": ("removed", 0),
    },
    {"beta": 0.5, "q": 0.2, "sigma": 0.3, "gamma": 0.1},
    [
        ("S", "I", "beta * S * (I + q * Q) / (S + I + Q + R)"),
        ("I", "Q", "sigma * I"),
        ("I", "R", "gamma * I"),
        ("Q", "R", "gamma * Q"),
    ],
)
TWO_STRAINS = model_text(
    {"S": ("susceptible", 990), "A": ("infectious", 5), "B": ("infectious", 5)},
    {"a": 0.0003, "b": 0.0002, "mu": 0.1},
    [("S", "A", "a * S * A"), ("S", "B", "b * S * B"), *vital("SAB", "mu * 1000")],
)
ALL = {
    "two groups": groups(2),
    "ten infected": groups(1, 10),
    "sixty": groups(10, 4),
    "relapse": RELAPSE,
    "closed": SIRS,
    "balanced births": BALANCED,
    "imported": IMPORTED,
    "capped": CAPPED,
    "saturating": SATURATING,
    "fractions": FRACTIONS,
    "leaky": LEAKY_QUARANTINE,
    "strains": TWO_STRAINS,
}
