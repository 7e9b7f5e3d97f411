"""SBML files, against libRoadRunner's runs of them."""

import numpy as np
import pytest
import roadrunner

from models.errors import InputError
from models.library import built_in
from simulation import service
from simulation.importing.sources import import_model
from tests.harness import ROOT
from tests.support import scenario

# Other people's files are not part of the project; their test runs where a copy lies beside it.
DEPOSITED = sorted((ROOT.parent / "shared" / "sbml").glob("*.xml"))
TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def of(kind, *parts):
    inside = (
        p
        if str(p).startswith("<")
        else "<{0}>{1}</{0}>".format("ci" if isinstance(p, str) else "cn", p)
        for p in parts
    )
    return f"<apply><{kind}/>{''.join(inside)}</apply>"


def tag(name, *inside, **marks):
    attributes = "".join(f' {key}="{value}"' for key, value in marks.items())
    return f"<{name}{attributes}>{''.join(inside)}</{name}>"


def math(formula):
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'


def event(relation, day, target, value, subject=TIME):
    trigger = tag(
        "trigger", math(of(relation, subject, day)), initialValue="false", persistent="true"
    )
    change = f'<eventAssignment variable="{target}">{math(of("plus", value, 0))}</eventAssignment>'
    return tag(
        "event", trigger, tag("listOfEventAssignments", change), useValuesFromTriggerTime="true"
    )


def reaction(id, source, target, rate, count=1, more=""):
    def side(kind, species, count):
        one = f'<speciesReference species="{species}" stoichiometry="{count}" constant="true"/>'
        return f"<listOf{kind}>{one * bool(species)}{more * (kind == 'Reactants')}</listOf{kind}>"

    sides = side("Reactants", source, 1) + side("Products", target, count)
    return tag("reaction", sides, tag("kineticLaw", math(rate)), id=id, reversible="false")


def sbml(infection=None, size=1, events="", rules="", before="", starts="", reactions=None):
    infection = infection or of("times", "town", "beta", "S", "I", 0.001)
    if reactions is None:
        meeting = '<speciesReference species="I" stoichiometry="1" constant="true"/>'
        reactions = reaction("a", "S", "I", infection, 2, meeting)
        reactions += reaction("b", "I", "R", of("times", "town", "gamma", "I"))
    marks = 'compartment="town" hasOnlySubstanceUnits="false"'
    marks += ' boundaryCondition="false" constant="false"'
    lists = {
        "FunctionDefinitions": before,
        "Compartments": f'<compartment id="town" size="{size}" constant="true"/>',
        "Species": "".join(
            f'<species id="{id}" initialAmount="{n}" {marks}/>'
            for id, n in zip("SIR", (990, 10, 0), strict=True)
        ),
        "Parameters": "".join(
            f'<parameter id="{id}" value="{v}" constant="false"/>'
            for id, v in (("beta", 0.3), ("gamma", 0.1), ("t", 2))
        ),
        "InitialAssignments": starts,
        "Rules": rules,
        "Reactions": reactions,
        "Events": events,
    }
    body = "".join(
        f"<listOf{name}>{items}</listOf{name}>" for name, items in lists.items() if items
    )
    space = "http://www.sbml.org/sbml/level3/version2/core"
    return f'<sbml xmlns="{space}" level="3" version="2"><model id="m">{body}</model></sbml>'


def rule(kind, target, formula):
    return f'<{kind}Rule variable="{target}">{math(formula)}</{kind}Rule>'


def assert_same_run(text, days=100):
    ours = service.run(
        import_model(text.encode()).scenario.changed(days=days), np.linspace(0, days, 11)
    )
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    species = {*runner.model.getFloatingSpeciesIds(), *runner.model.getBoundarySpeciesIds()}
    wanted = [f"[{name}]" if name in species else name for name in ours.series]
    theirs = np.array(runner.simulate(0, days, 11, wanted))
    assert (np.abs(ours.series - theirs) <= 1e-4 * theirs + 1e-9 * theirs.max(axis=0)).all(
        axis=None
    )


DELAYED = event("geq", 10, "beta", of("divide", "beta", 2)).replace(
    "</trigger>", "</trigger>" + tag("delay", math("<cn>10</cn>"))
)
MEETING = of("times", "beta", "S", "I", 0.001)
WINDOW = of("not", of("or", of("lt", TIME, 10), of("gt", TIME, 25)))
CONTACT = tag(
    "lambda",
    *(tag("bvar", tag("ci", name)) for name in "Sx"),
    of("divide", of("times", "S", "x"), 1000),
)


@pytest.mark.parametrize(
    "text",
    [
        sbml(),
        sbml(size=0.4),
        sbml(
            of("times", "beta", "<apply><ci>f</ci><ci>I</ci><ci>S</ci></apply>"),
            before=f'<functionDefinition id="f">{math(CONTACT)}</functionDefinition>',
        ),
        sbml(
            rules=rule(
                "assignment",
                "beta",
                tag(
                    "piecewise",
                    tag("piece", "<cn>0.1</cn>", WINDOW),
                    tag("otherwise", "<cn>0.4</cn>"),
                ),
            )
        ),
        sbml(
            rules=rule(
                "assignment",
                "gamma",
                of("times", 0.05, "t", of("abs", of("cos", of("divide", TIME, 9)))),
            )
        ),
        sbml(rules=rule("rate", "beta", of("times", -0.01, "beta"))),
        sbml(
            reactions="",
            rules=rule("rate", "S", of("minus", MEETING))
            + rule("rate", "I", of("minus", MEETING, of("times", "gamma", "I")))
            + rule("rate", "R", of("times", "gamma", "I")),
        ),
        sbml(starts=tag("initialAssignment", math(of("minus", 2000, "I")), symbol="S")),
        sbml(
            events=event("gt", 20, "beta", 0.1) + event("geq", 40, "beta", of("times", "beta", 5))
        ),
        sbml(events=event("geq", 0, "gamma", 0.2)),
        sbml(events=event("gt", 5, "t", 0.05) + event("gt", 15, "beta", "t")),
        sbml(events=DELAYED + event("gt", 15, "beta", 0.6)),
    ],
    ids=[
        "reactions",
        "a size",
        "a function",
        "piecewise",
        "time and t",
        "a rate that changes",
        "rate rules",
        "an initial assignment",
        "events",
        "an event at 0",
        "an event that reads another",
        "a delayed event",
    ],
)
def test_a_feature_runs_as_in_libroadrunner(text):
    assert_same_run(text)


@pytest.mark.skipif(
    not DEPOSITED,
    reason="BioModels' files are not beside the project; they are not ours to include",
)
def test_deposited_models_run_as_in_libroadrunner():
    for path in DEPOSITED:
        assert_same_run(path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        (sbml(events=event("gt", 20, "I", 50)), "changes the compartment “I”"),
        (sbml(events=event("gt", 50, "beta", 0.1, subject="I")), "not a fixed time"),
        (sbml(events=event("gt", 20, "beta", of("divide", 9, "I"))), "from the state"),
        (
            sbml(rules=f"<algebraicRule>{math(of('minus', 't', 2))}</algebraicRule>"),
            "algebraic rule",
        ),
        (sbml(rules=rule("rate", "town", "<cn>1</cn>")), "size changes"),
        (sbml(f"<apply>{TIME.replace('time', 'delay')}<ci>I</ci><cn>2</cn></apply>"), "delay"),
        (sbml(of("factorial", "I")), "factorial"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "nothing.txt">]>' + sbml(), "entities"),
        ("<a>" * 500, "nested"),
        (sbml()[:-9], "well-formed"),
        ("<html/>", "no SBML"),
        (" " * 2_000_001, "2 MB"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_run_is_refused_by_name(text, feature):
    with pytest.raises(InputError, match=feature):
        import_model(text.encode())


def test_another_unit_of_time_gets_a_note():
    unit = '<unit kind="second" exponent="1" scale="0" multiplier="604800"/>'
    units = tag("listOfUnitDefinitions", tag("unitDefinition", tag("listOfUnits", unit), id="w"))
    text = sbml().replace('<model id="m">', f'<model id="m" timeUnits="w">{units}')
    assert "in weeks" in import_model(text.encode()).guesses[-1]


@pytest.mark.parametrize("id", built_in())
def test_our_own_export_comes_back_whole(id):
    measure = {"name": "A <b> & c", "parameter": built_in()[id].parameters[0], "start": 5, "end": 9}
    ours = scenario(id, days=77, interventions=[measure | {"factor": 0.5}])
    assert import_model(service.to_sbml(ours).encode()).scenario == ours


def test_an_export_has_units_and_is_read_afresh_once_changed():
    text = service.to_sbml(scenario())
    assert 'units="_per_day"' in text
    assert 'units="_people_per_day"' in text
    changed = import_model(text.replace('value="1.7"', 'value="3.4"').encode()).scenario
    assert service.run(changed).r0 == pytest.approx(2 * service.run(scenario()).r0)
