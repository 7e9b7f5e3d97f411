"""The Model tab: the flow diagram, the equations, R0's formula and where it all comes from."""

import base64
import math
from typing import Any

from dash import html

from components.kit import cards, controls, sentences, wording
from components.kit.style import theme_for
from components.model.flow_diagram import flow_diagram
from components.state.panel import Page, Panel, Part, Updates
from models.formulas.notation import Latex
from models.model import Model
from simulation.equilibria.formulas import r0_formula
from simulation.verdict import verdict

_MAX_BOXES = 20


def layout() -> list[Any]:
    return [
        html.Div(id="model-overview"),
        html.Div(
            [
                cards.card("Equations", html.Div(id="model-equations")),
                cards.card(
                    "The reproduction number", html.Div(id="model-r0"), html.P(id="model-r0-value")
                ),
                cards.card(
                    "Compartments", html.Div(id="model-compartments"), terms=["Compartment", "Rate"]
                ),
                cards.card("Parameters", html.Div(id="model-parameters")),
            ],
            className="columns",
        ),
    ]


def equations(model: Model) -> list[str]:
    write = Latex(model)
    lines = [
        rf"\frac{{d{write.name(name)}}}{{dt}} &= {write.sum(model.written_terms(i))}"
        for i, name in enumerate(model.compartments)
    ]
    return lines + [
        f"{write.name(name)} &= {write(meaning)}" for name, meaning in model.definitions.items()
    ]


def citation(model: Model) -> str:
    source = model.file.source
    if source is None:
        return ""
    parts = [
        source.authors,
        source.title and f"“{source.title}”",
        source.published,
        source.doi and f"doi {source.doi}",
    ]
    cited = ", ".join(filter(None, parts))
    return " ".join(filter(None, [cited and f"{cited}.", source.note]))


def _r0(model: Model) -> list[Any]:
    formula, write = r0_formula(model), Latex(model)
    meaning = html.P(
        "R₀ is how many people one case infects in a population that is free of the disease. It is"
        " derived from the flows."
    )
    if formula is None:
        return [meaning, html.P("This model has no formula for it that is short enough to read.")]
    if formula.terms:
        # One term to a line keeps a long sum inside the card.
        first, *rest = map(write, formula.terms)
        lines = [f"R_0 &= {first}", *(rf"&\quad + {term}" for term in rest)]
    else:
        lines = [
            r"R_0 &= \text{the largest eigenvalue of } K",
            f"K &= {write.matrix(formula.matrix)}",
        ]
    starred = any(symbol.name.endswith("*") for symbol in formula.matrix.free_symbols)
    return [
        meaning,
        cards.typeset(*lines),
        *([html.P("A star marks a disease-free headcount.")] if starred else []),
    ]


def _diagram(page: Page) -> html.Img | html.P:
    model = page.model
    if len(model.state) > _MAX_BOXES or len(set(model.ends)) > 4 * _MAX_BOXES:
        return html.P(
            "With this many compartments and flows, a diagram could not be read. The equations list"
            " them all."
        )
    svg, width = flow_diagram(model, theme_for(page.screen.dark), page.screen.narrow)
    moves = [
        f"{model.label(model.compartments[a])} to {model.label(model.compartments[b])}"
        for a, b in dict.fromkeys(model.ends)
        if a is not None and b is not None
    ]
    return html.Img(
        src="data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode(),
        alt=f"Flow diagram: {'; '.join(moves)}.",
        style={"width": f"{width:.0f}px"},
        className="diagram",
    )


def _draw(page: Page) -> Updates:
    model = page.model
    legend = (
        f"Each arrow is a flow per {model.unit.name}. Grey arrows enter or leave the population."
    )
    overview = cards.card(
        model.name,
        html.P(model.file.description),
        _diagram(page),
        html.P(legend, className="caption"),
        (
            html.P([html.Strong("Source. "), citation(model)], className="source")
            if citation(model)
            else None
        ),
    )
    compartments = [
        [[controls.maths(name), " ", c.label], c.meaning or f"Role: {role}."]
        for (name, c), role in zip(model.file.compartments.items(), model.roles, strict=True)
    ]
    return {
        "model-overview": {"children": overview},
        "model-equations": {"children": cards.typeset(*equations(model))},
        "model-r0": {"children": _r0(model)},
        "model-compartments": {
            "children": cards.table(["Compartment", "Who is in it"], compartments)
        },
    }


def _draw_values(page: Page) -> Updates:
    model, r0 = page.model, page.run.analysis.finite_r0
    words = (
        verdict(page.run.analysis).sentence
        if r0 is None
        else f"With the current values, R₀ = {wording.figure(r0, 5)}."
    )
    words = sentences.frozen(model) + words
    if r0 is not None and model.file.source and model.file.source.square_root_r0:
        words += (
            f" The paper uses its square root, {wording.figure(math.sqrt(r0), 5)}; both pass 1"
            " together."
        )
    rows = [
        [
            [
                controls.maths(name),
                " ",
                parameter.label,
                " ",
                html.Span("assumed", className="badge") if parameter.assumed else None,
                html.P(parameter.note, className="caption"),
            ],
            f"{wording.figure(page.scenario.values[name], 5)} {controls.unit(parameter)}",
        ]
        for name, parameter in model.file.parameters.items()
    ]
    assumed = page.workspace.preset.assumed
    table = cards.table(["Parameter", "Now"], rows, "parameters")
    return {
        "model-r0-value": {"text": words},
        "model-parameters": {
            "children": [
                table,
                html.P(
                    assumed and f"In “{page.workspace.preset.name}”, before any edits: {assumed}",
                    className="caption",
                ),
            ]
        },
    }


PART = Part(
    panels=[
        Panel("model", _draw, lambda page: page.screen),
        Panel(
            "model-values",
            _draw_values,
            lambda p: (p.scenario, p.workspace.preset_name),
            lane="slow",
        ),
    ]
)
