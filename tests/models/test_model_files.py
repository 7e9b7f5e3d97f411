import re

import pytest
from sympy import Symbol

from models.errors import InputError
from models.formulas.expression import parse
from models.library import catalog
from models.model import Model
from simulation import service
from tests.support import sir


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("8/2/2", 2), ("1-2-3", -4), ("2*(E+1)", 8),
        ("min(E, 2, 5) + max(1, 4)", 6), ("exp(0) + sqrt(4) + log(1)", 3), ("lambda * I + N", 23),
    ],
)  # fmt: skip
def test_grammar_and_ordinary_names(text, value):
    names = {"E": 3, "I": 2, "N": 9, "lambda": 7}
    known = {name: parse(str(number), {}) for name, number in names.items()}
    assert float(parse(text, known)) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[0]",
        "x if x else x",
        "2x",
        "x x",
        "(x",
        "x +",
        "gamma(x)",
        "x; x",
        "",
        "x(2)",
    ],
)
def test_nothing_outside_the_grammar_parses(text):
    with pytest.raises(InputError):
        parse(text, {"x": Symbol("x")})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sir(recovery="gama * I"), "Did you mean “gamma”"),
        (sir(recovery="9^9^9^9 * I"), "too large"),
        (sir(recovery="I / 0"), "divides by zero"),
        (sir(recovery="(" * 99 + "I" + ")" * 99), "nested"),
        (sir(definitions={"a": "b", "b": "a"}), "circle"),
        (
            sir(definitions={"a0": "S"} | {f"a{k + 1}": f"a{k} * (a{k} + 1)" for k in range(40)}),
            "terms",
        ),
        (sir(extra=[("R", "Z", "R")]), "Unknown compartment “Z”"),
        (sir(S=1), "declared twice"),
        (sir().replace("removed", "gone"), "role"),
        (sir().replace("initial = 10", "intial = 10"), "Did you mean “initial”"),
        (sir().replace("format = 1", "format = 2"), "newer release"),
        (sir() + "#" * 100_000, "100 KB"),
    ],
    ids=lambda value: value[:20] if len(value) < 40 else "",
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Model(text)


def test_groups_are_inferred_from_the_flows():
    model = Model(sir(extra=[(None, "S", "mu * N")], mu=0.01))
    assert [model.group(name) for name in model.parameters] == [
        "transmission",
        "course",
        "demography",
    ]


def test_presets_reproduce_the_printed_peaks_of_johnson_et_al():
    model = catalog()["siqr-asymptomatic"]
    peaks = [
        service.Run(service.Scenario.of(model, preset)).peak(2).value
        for preset in model.presets[1:4]
    ]
    assert peaks == pytest.approx([3_345_660, 2_645_890, 2_089_770], rel=0.011)
