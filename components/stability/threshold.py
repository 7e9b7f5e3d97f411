"""How R0 arises, and which way the endemic branch leaves the threshold."""

from typing import Any

from dash import html

from components.kit import cards, sentences, wording
from components.state.panel import Page, Panel, Part, Updates
from models.formulas.notation import Latex
from simulation.equilibria.analysis import Analysis
from simulation.equilibria.formulas import r0_formula
from simulation.studies import sensitivity
from simulation.studies.sensitivity import centre_manifold

_MAX_MATRIX = 12


def layout() -> html.Div:
    return html.Div(
        [
            cards.card(
                "How R₀ arises",
                html.Div(id="r0-shares"),
                html.Div(id="generation-symbols"),
                html.Div(id="generation"),
                terms=["R₀", "Next-generation matrix"],
            ),
            cards.card(
                "The bifurcation at R₀ = 1",
                html.Div(id="centre-manifold"),
                terms=["Bifurcation", "Centre manifold"],
            ),
        ],
        className="columns",
    )


def _shares(analysis: Analysis) -> str:
    model = analysis.system.model
    shares = {
        sentences.in_sentence(model, model.compartments[i]): share
        for i, share in sensitivity.shares(analysis).items()
    }
    total = f"R₀ = {wording.figure(analysis.r0 or 0, 5)}"
    if len(shares) == 1:
        return f"All of {total} comes from one compartment: {next(iter(shares))}."
    parts = " + ".join(f"{wording.figure(share, 4)} {name}" for name, share in shares.items())
    return f"By who does the infecting, {total} = {parts}."


def _matrices(analysis: Analysis) -> list[Any]:
    generation, model = analysis.generation, analysis.system.model
    if generation is None or generation.matrix is None or not 0 < len(generation.V) <= _MAX_MATRIX:
        return []
    named = {
        f"F: new infections per case per {model.unit.name}": generation.F,
        "V: how fast cases move on": generation.V,
        "F V⁻¹, the next-generation matrix. R₀ is its largest eigenvalue": generation.matrix,
    }
    return [
        html.Div([html.H3(name), cards.matrix(model, generation.compartments, matrix)])
        for name, matrix in named.items()
    ]


def _direction(analysis: Analysis) -> list[Any]:
    found = centre_manifold(analysis)
    meaning = {
        "forward": (
            "Just above R₀ = 1 the disease stays at a low level, and just below it no small endemic"
            " state exists."
        ),
        "backward": (
            "Endemic states reach below R₀ = 1, so an established disease can outlast a fall of R₀"
            " below 1."
        ),
    }
    computed = found.computed_slope
    agrees = computed is not None and abs(computed / found.predicted_slope - 1) < 0.01
    rows = [
        ["a: how the first cases change their own growth", wording.figure(found.a, 4)],
        ["b: how R₀ changes that growth", wording.figure(found.b, 4)],
        ["Slope of the branch that a and b predict", wording.figure(found.predicted_slope, 4)],
        [
            "Slope of the computed branch",
            "none found" if computed is None else wording.figure(computed, 4),
        ],
    ]
    return [
        html.P([html.Strong(f"{found.direction.capitalize()}. "), meaning[found.direction]]),
        cards.table(["Centre-manifold coefficients", "Value"], rows, "numbers"),
        html.P(
            "With b above 0, a below 0 means forward and a above 0 backward. Slopes are in"
            " infectious people per unit of R₀. "
            + (
                "Prediction and computation agree."
                if agrees
                else "Prediction and computation differ here: trust neither."
            ),
            className="caption",
        ),
    ]


def _draw(page: Page) -> Updates:
    analysis = page.run.analysis
    return {
        "r0-shares": {"children": cards.or_why_not(lambda: html.P(_shares(analysis)))},
        "generation": {"children": _matrices(analysis)},
        "centre-manifold": {"children": cards.or_why_not(lambda: _direction(analysis))},
    }


def _draw_symbols(page: Page) -> Updates:
    formula, write = r0_formula(page.model), Latex(page.model)
    lines = (
        [f"F &= {write.matrix(formula.F)}", f"V &= {write.matrix(formula.V)}"] if formula else []
    )
    return {"generation-symbols": {"children": cards.typeset(*lines) if lines else None}}


PART = Part(
    panels=[
        Panel("generation", _draw, Page.setting, lane="slow"),
        Panel("generation-symbols", _draw_symbols, lambda page: None, lane="slow"),
    ]
)
