"""The table of equilibria, and what they mean for the long run."""

from typing import Any

from dash import html

from components.kit import cards, sentences, wording
from components.state.panel import Page, Panel, Part, Updates
from simulation.equilibria.analysis import Analysis


def layout() -> html.Section:
    return cards.card(
        "Equilibria: where it can come to rest",
        html.Div(id="equilibria"),
        terms=["Equilibrium", "Disease-free", "Endemic", "Stable"],
    )


def long_run(analysis: Analysis) -> str:
    free, endemic = analysis.disease_free, analysis.endemic
    lasting = [equilibrium for equilibrium in endemic if equilibrium.stable]
    if lasting and free and free.stable:
        return "Both ends are possible: a small outbreak dies out, and a large one stays for good."
    if lasting:
        level = lasting[-1].state[analysis.system.model.with_role("infectious")].sum()
        period = lasting[-1].period
        waves = f", in fading waves about {wording.duration(period)} apart" if period else ""
        return (
            "The disease stays for good (it is endemic). It settles at"
            f" {wording.people(level, short=True)} infectious{waves}."
        )
    if endemic and not (free and free.stable):
        return "The disease stays but never settles: no state is stable, so waves keep returning."
    if free is None:
        return "There is no equilibrium: with these values the population never comes to rest."
    if analysis.at_threshold:
        return "At R₀ = 1 the disease-free state is borderline: cases fade, but ever more slowly."
    if free.stable:
        return (
            "The disease dies out. The disease-free state is stable: after a few new cases, the"
            " population returns to it."
        )
    if analysis.finite_r0 is None:
        return (
            "One case is enough to leave the disease-free state, and the infectious never recover."
        )
    return (
        "One case is enough to start a wave. It then burns out, because nothing replaces the"
        " susceptible."
    )


def _draw(page: Page) -> Updates:
    analysis, model = page.run.analysis, page.model
    equilibria = analysis.equilibria
    children: list[Any] = [html.P(long_run(analysis), className="long-run")]
    if equilibria:
        head = [
            [e.kind.capitalize(), html.Span(word, className=f"stability {word}")]
            for e in equilibria
            for word in [sentences.stability(analysis, e)]
        ]
        rows = [
            [model.label(model.compartments[i]), *(wording.people(e.state[i]) for e in equilibria)]
            for i in model.living
        ]
        children.append(cards.table(["", *head], rows, "numbers"))
        children.append(
            html.P("Stable: returns after a nudge. Unstable: moves away.", className="caption")
        )
    return {"equilibria": {"children": children}}


PART = Part(
    panels=[
        Panel(
            "equilibria",
            _draw,
            Page.setting,
            lane="slow",
        )
    ]
)
