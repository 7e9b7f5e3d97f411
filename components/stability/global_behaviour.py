"""Evidence far from equilibrium: the population's bound, many starts and Lyapunov functions."""

from typing import Any

from dash import html

from components.kit import cards, controls, sentences, style, wording
from components.stability.figures import convergence_plot, lyapunov_plot, population_plot
from components.state.panel import Page, Panel, Part, Updates
from models.formulas.notation import Latex
from models.schema import MAX_LYAPUNOV
from simulation.cached_runs import cached_run
from simulation.run import Run
from simulation.studies.global_behaviour import convergence, lyapunov_trace, population_bound
from simulation.studies.planning import without_measures

_CLOSE = 0.01


def layout() -> list[Any]:
    def card(name: str, title: Any, *before: Any, **props: Any) -> html.Section:
        return cards.card(
            title,
            *before,
            cards.chart(name),
            html.P(id=f"{name}-note", className="caption"),
            **props,
        )

    functions = [
        card(
            f"lyapunov{n}",
            html.Span(id=f"lyapunov{n}-name"),
            html.Div(id=f"lyapunov{n}-formula"),
            id=f"lyapunov{n}-card",
            className="wide",
            terms=["Lyapunov function"],
            hidden=True,
        )
        for n in range(MAX_LYAPUNOV)
    ]
    return [
        html.P(
            [
                html.Strong("Far from equilibrium. "),
                (
                    "These runs leave out the interventions. They are evidence, not proof: they"
                    " cover some starts, never all."
                ),
            ],
            className="lead-in",
        ),
        html.Div(
            [
                card("population", "Total population"),
                card("approach", "From many starts", cards.job("approach"), terms=["Stable"]),
                *functions,
            ],
            className="columns",
        ),
    ]


def _plain_run(page: Page) -> Run:
    return cached_run(without_measures(page.scenario))


def _population(page: Page, theme: style.Theme) -> tuple[style.Figure, str]:
    run = _plain_run(page)
    bound, highest = (
        population_bound(run),
        run.curves.people[run.model.living].sum(axis=0).max(),
    )
    if bound is None:
        words = "With these values no bound is known: the population may grow without limit."
    else:
        holds = "stays at or below" if highest <= bound * (1 + 1e-5) else "goes above"
        words = (
            f"The population {holds} {wording.people(bound)}, the larger of its starting and its"
            " disease-free size."
        )
    return population_plot(run, bound, theme), words


def _approach(page: Page, theme: style.Theme) -> tuple[style.Figure, str]:
    found = convergence(page.run, page.progress)
    ends = found.distances[:, -1]
    target = (
        f"the {found.targets[0].kind} state"
        if len(found.targets) == 1
        else "one of the stable states"
    )
    words = (
        f"After {wording.duration(found.days[-1], page.model.unit)}, {(ends < _CLOSE).sum()} of"
        f" {len(ends)}"
        f" scattered starts are within {_CLOSE:.0%} of {target}."
    )
    words = sentences.frozen(page.model) + words
    if ends.max() >= _CLOSE:
        words += f" The farthest is still {wording.percent(ends.max(), 2)} away."
    return convergence_plot(found, page.model.unit, theme), words


def _lyapunov_panel(number: int) -> Panel:
    def figure(page: Page, theme: style.Theme) -> tuple[style.Figure, str]:
        if number >= len(page.model.file.lyapunov):
            return style.message("", theme), ""
        found = lyapunov_trace(_plain_run(page), number)
        words = "It never rises along this run."
        if found.last_rise is not None:
            words = (
                f"It rises for {wording.percent(found.rising_share, 2)} of this run, last on"
                f" {wording.moment(found.last_rise, page.model.unit)}."
            )
        return lyapunov_plot(
            found, page.model.unit, theme
        ), f"{words} {page.model.file.lyapunov[number].note}"

    return cards.chart_panel(f"lyapunov{number}", figure, lambda page: page.scenario)


def _draw_formulas(page: Page) -> Updates:
    model, write = page.model, Latex(page.model)
    updates: Updates = {
        f"lyapunov{n}-card": controls.shown(n < len(model.lyapunov)) for n in range(MAX_LYAPUNOV)
    }
    for number, (declared, expression) in enumerate(
        zip(model.file.lyapunov, model.lyapunov, strict=True)
    ):
        meaning = html.P(
            f"If this always fell, every run would have to end at the {declared.equilibrium}"
            " state.",
            className="caption",
        )
        updates[f"lyapunov{number}-name"] = {"text": f"Lyapunov function: {declared.name}"}
        updates[f"lyapunov{number}-formula"] = {
            "children": [cards.typeset(f"& {write(expression)}", small=True), meaning]
        }
    return updates


PART = Part(
    panels=[
        Panel("lyapunov-formulas", _draw_formulas, lambda page: None),
        cards.chart_panel("population", _population, lambda page: page.scenario),
        cards.chart_panel("approach", _approach, Page.setting, lane="job"),
        *map(_lyapunov_panel, range(MAX_LYAPUNOV)),
    ]
)
