"""A scenario as SBML Level 3 Version 2. Flows become reactions, and interventions events."""

from typing import Any

from sympy import Expr

from models.formulas.expression import FUNCTION_NAMES
from simulation.scenario import Scenario


def to_sbml(scenario: Scenario) -> str:
    import libsbml  # loaded on demand: it adds 60 MB to a worker

    model = scenario.model
    # An SBML id is ASCII. A model's names never start with _, so these cannot clash with them.
    ids = {name: name if name.isascii() else f"_name{n}" for n, name in enumerate(model.symbols)}

    def formula(node: Any) -> Any:
        """Built as a tree: in SBML's text syntax, names such as lambda and time are reserved."""
        if isinstance(node, Expr) and node.is_Symbol:
            tree = libsbml.ASTNode(libsbml.AST_NAME)
            tree.setName(ids[node.name])
        elif not getattr(node, "args", ()):
            tree = libsbml.ASTNode(libsbml.AST_REAL)
            tree.setValue(float(node))
        else:
            operator = (
                "PLUS"
                if node.is_Add
                else "TIMES"
                if node.is_Mul
                else "POWER"
                if node.is_Pow
                else None
            )
            function = FUNCTION_NAMES.get(node.func, "").upper().replace("LOG", "LN")
            tree = libsbml.ASTNode(getattr(libsbml, f"AST_{operator or 'FUNCTION_' + function}"))
            for argument in node.args:
                tree.addChild(formula(argument))
        return tree

    def made(element: Any, **settings: Any) -> Any:
        for key, value in settings.items():
            clean = "".join(filter(str.isprintable, value)) if isinstance(value, str) else value
            getattr(element, f"set{key}")(clean)
        return element

    document = libsbml.SBMLDocument(3, 2)
    sbml = made(
        document.createModel(),
        Id="_model",
        Name=model.file.name,
        TimeUnits="_day",
        SubstanceUnits="item",
        ExtentUnits="item",
    )
    sbml.setNotes(
        '<p xmlns="http://www.w3.org/1999/xhtml">From Quarantine Lab. Run it from day 0 to day'
        f" {scenario.days:g}.</p>"
    )
    made(
        made(sbml.createUnitDefinition(), Id="_day").createUnit(),
        Kind=libsbml.UNIT_KIND_SECOND,
        Exponent=1,
        Scale=0,
        Multiplier=86400,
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
            HasOnlySubstanceUnits=True,
            BoundaryCondition=False,
            Constant=False,
        )
    changed = {measure.parameter for measure in scenario.interventions}
    for name, value in zip(model.parameters, scenario.parameters_on(0), strict=True):
        made(
            sbml.createParameter(),
            Id=ids[name],
            Name=model.label(name),
            Value=value,
            Constant=name not in changed,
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
    return str(libsbml.writeSBMLToString(document))
