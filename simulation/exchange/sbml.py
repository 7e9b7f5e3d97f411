"""A scenario as SBML Level 3 Version 2. Flows become reactions, and interventions events."""

import re
from typing import Any

import sympy
from sympy import Expr

from models.formulas.functions import (
    AtMost,
    Below,
    Both,
    Choice,
    Either,
    Greater,
    Lesser,
    Remainder,
)
from models.time_units import UNITS
from simulation.importing.sources import annotation
from simulation.scenario import Scenario

_KINDS = {
    sympy.Add: "PLUS",
    sympy.Mul: "TIMES",
    sympy.Pow: "POWER",
    sympy.exp: "FUNCTION_EXP",
    sympy.log: "FUNCTION_LN",
    sympy.sin: "FUNCTION_SIN",
    sympy.cos: "FUNCTION_COS",
    Lesser: "FUNCTION_MIN",
    Greater: "FUNCTION_MAX",
    Below: "RELATIONAL_LT",
    AtMost: "RELATIONAL_LEQ",
    Both: "LOGICAL_AND",
    Either: "LOGICAL_OR",
}
# Seconds in each unit of time; 0 for people.
_UNITS = {"people": 0, "person": 0} | {unit.name: 86400 * unit.days for unit in UNITS.values()}


def to_sbml(scenario: Scenario) -> str:
    import libsbml  # loaded on demand: it adds 60 MB to a worker

    model, unit = scenario.model, scenario.model.unit.name
    # An SBML id is ASCII. A model's names never start with _, so these cannot clash with them.
    ids = {name: name if name.isascii() else f"_name{n}" for n, name in enumerate(model.symbols)}

    def tree(kind: str, *arguments: Any) -> Any:
        node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
        for argument in arguments:
            node.addChild(argument if isinstance(argument, libsbml.ASTNode) else formula(argument))
        return node

    def formula(node: Any) -> Any:
        """Built as a tree: in SBML's text syntax, names such as lambda and time are reserved."""
        if isinstance(node, Expr) and node.is_Symbol:
            if node.name not in ids:
                return (
                    made(tree("NAME_TIME"), Name="t") if node.name == "t" else tree("CONSTANT_PI")
                )
            return made(tree("NAME"), Name=ids[node.name])
        if not getattr(node, "args", ()):
            return made(tree("REAL"), Value=float(node))
        if node.func is Choice:
            return tree("FUNCTION_PIECEWISE", node.args[1], condition(node.args[0]), node.args[2])
        if node.func is Remainder:  # SBML's own takes the sign of the dividend
            whole = tree("FUNCTION_FLOOR", tree("DIVIDE", *node.args))
            return tree("MINUS", node.args[0], tree("TIMES", node.args[1], whole))
        return tree(_KINDS[node.func], *node.args)

    def condition(node: Expr) -> Any:
        if node.func in (Both, Either):
            return tree(_KINDS[node.func], *map(condition, node.args))
        return formula(node) if node.args else tree("CONSTANT_TRUE" if node else "CONSTANT_FALSE")

    def made(element: Any, **settings: Any) -> Any:
        for key, value in settings.items():
            if isinstance(value, str):
                # libSBML leaves alone any & that looks like the start of an entity.
                value = "".join(filter(str.isprintable, value)).replace("&", "&amp;")
            getattr(element, f"set{key}")(value)
        return element

    document = libsbml.SBMLDocument(3, 2)
    sbml = made(
        document.createModel(),
        Id="_model",
        Name=model.name,
        TimeUnits=f"_{unit}",
        SubstanceUnits="item",
        ExtentUnits="item",
    )
    sbml.setNotes(
        f'<p xmlns="http://www.w3.org/1999/xhtml">From Quarantine Lab. Run it from {unit} 0 to'
        f" {unit} {scenario.days:g}.</p>"
    )
    made(
        made(sbml.createUnitDefinition(), Id=f"_{unit}").createUnit(),
        Kind=libsbml.UNIT_KIND_SECOND,
        Exponent=1,
        Scale=0,
        Multiplier=86400 * model.unit.days,
    )
    made(
        sbml.createCompartment(),
        Id="_population",
        Size=1,
        SpatialDimensions=3,
        Units="dimensionless",
        Constant=True,
    )
    for name, people in scenario.starting.items():
        made(
            sbml.createSpecies(),
            Id=ids[name],
            Name=model.label(name),
            Compartment="_population",
            InitialAmount=people,
            SubstanceUnits="item",
            HasOnlySubstanceUnits=True,
            BoundaryCondition=False,
            Constant=False,
        )

    def units_of(text: str) -> dict[str, str]:
        """For units such as 1/day, people/day and days; nothing for any other."""
        above, _, below = text.lower().replace(" per ", "/").removeprefix("per ").partition("/")
        sides = (below, above) if text.lower().startswith("per ") else (above, below)
        powers = {
            word.removesuffix("s"): sign
            for side, sign in zip(sides, (1, -1), strict=True)
            for word in re.findall("[a-z]+", side)
        }
        if text == "fraction":
            return {"Units": "dimensionless"}
        if not powers or powers.keys() - _UNITS.keys():
            return {}
        id = "_" + "_".join(f"{'per_' * (sign < 0)}{word}" for word, sign in powers.items())
        if sbml.getUnitDefinition(id) is None:
            definition = made(sbml.createUnitDefinition(), Id=id)
            for word, sign in powers.items():
                kind = libsbml.UNIT_KIND_SECOND if _UNITS[word] else libsbml.UNIT_KIND_ITEM
                made(
                    definition.createUnit(),
                    Kind=kind,
                    Exponent=sign,
                    Scale=0,
                    Multiplier=_UNITS[word] or 1,
                )
        return {"Units": id}

    changed = {measure.parameter for measure in scenario.interventions}
    for name, value in zip(model.parameters, scenario.parameters_on(0), strict=True):
        made(
            sbml.createParameter(),
            Id=ids[name],
            Name=model.label(name),
            Value=value,
            Constant=name not in changed,
            **units_of(model.file.parameters[name].unit),
        )
    for name, meaning in model.definitions.items():
        made(sbml.createParameter(), Id=ids[name], Constant=False)
        made(sbml.createAssignmentRule(), Variable=ids[name], Math=formula(meaning))
    for number, (flow, rate) in enumerate(
        zip(model.file.flows, model.written_rates, strict=True), 1
    ):
        reaction = made(sbml.createReaction(), Id=f"_flow{number}", Reversible=False)
        for end, create in (
            (flow.source, reaction.createReactant),
            (flow.target, reaction.createProduct),
        ):
            if end is not None:
                made(create(), Species=ids[end], Stoichiometry=1, Constant=True)
        for x in model.state:
            if x in rate.free_symbols and x.name not in (flow.source, flow.target):
                made(reaction.createModifier(), Species=ids[x.name])
        made(reaction.createKineticLaw(), Math=formula(rate))
    for number, day in enumerate(scenario.changes()[1:], 1):
        names = [m.name for m in scenario.interventions if m.name and day in (m.start, m.end)]
        event = made(
            sbml.createEvent(),
            Id=f"_change{number}",
            Name=", ".join(names),
            UseValuesFromTriggerTime=True,
        )
        made(
            event.createTrigger(),
            InitialValue=False,
            Persistent=True,
            Math=libsbml.parseL3Formula(f"time >= {day!r}"),
        )
        for name, value in zip(model.parameters, scenario.parameters_on(day), strict=True):
            if name in changed:
                made(event.createEventAssignment(), Variable=ids[name], Math=formula(value))
    sbml.setAnnotation(annotation(libsbml.writeSBMLToString(document), scenario))
    return str(libsbml.writeSBMLToString(document))
