"""Fitting the model to the series in use."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dash import html

from components.data.figures import model_and_data, residual_plot
from components.data.options import FitOptions
from components.kit import cards, controls, sliders, style, wording
from components.state.panel import Action, Page, Panel, Part, Quantity, Updates, address
from components.state.workspace import Workspace
from models.documents import Document, Number
from models.errors import InputError
from simulation.fitting import estimation, unknowns
from simulation.fitting.unknowns import REPORTING, Unknown
from simulation.run import Run

_LOSSES = {
    "squares": "Least squares",
    "poisson": "Poisson counts",
    "negative-binomial": "Noisy counts (negative binomial)",
}


class _Estimates(Document):
    values: dict[str, Number]
    days: Number


def layout() -> list[Any]:
    tools = [
        controls.select(
            "add-unknown", "", "Add something to fit", placeholder="Add something to fit…"
        ),
        controls.select(
            "loss", "", "How the fit is judged", data=controls.options(_LOSSES.items())
        ),
        controls.button("Fit", "fit", className="button primary"),
    ]
    charts = html.Div([cards.chart("fitted"), cards.chart("residuals")], className="columns")
    return [
        cards.card(
            "Fit the model",
            html.Div(id="unknowns", className="pins"),
            html.Div(tools, className="tools"),
            id="fit-card",
            hidden=True,
            terms=["Least squares", "Poisson", "Negative binomial"],
        ),
        cards.card(
            "The best fit",
            cards.job("fit"),
            html.Div(id="estimates"),
            charts,
            id="fit-result",
            hidden=True,
            terms=["95% interval", "Residual"],
        ),
    ]


def _free(workspace: Workspace) -> list[Unknown]:
    """What was chosen and still exists: an intervention may have been removed since."""
    known = unknowns.unknowns(workspace.scenario)
    return [
        unknowns.chosen(workspace.scenario, *one, FitOptions.of(workspace).reporting)
        for one in FitOptions.of(workspace).free
        if one[0] in known
    ]


def _set_free(
    workspace: Workspace, free: list[tuple[str, float | None, float | None]]
) -> Workspace:
    changed = workspace.with_view(free=free, fit_run=0)
    _free(changed)
    return changed


def _set_bound(workspace: Workspace, key: str, end: str, value: float | None) -> Workspace:
    free = [
        one if one[0] != key else (key, value, one[2]) if end == "lower" else (key, one[1], value)
        for one in FitOptions.of(workspace).free
    ]
    return _set_free(workspace, free)


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    known = unknowns.unknowns(workspace.scenario) if FitOptions.of(workspace).free else {}
    for key, *bounds in FitOptions.of(workspace).free:
        if one := known.get(key):
            for end, bound, usual in zip(
                ("lower", "upper"), bounds, (one.low, one.high), strict=True
            ):
                yield Quantity(
                    f"{end}:{key}",
                    f"{one.label}: {end} bound",
                    usual if bound is None else bound,
                    partial(_set_bound, workspace, key, end),
                    optional=True,
                )


def _start(workspace: Workspace, action: Action) -> Workspace:
    if not _free(workspace):
        raise InputError("Add at least one thing to fit first.")
    return workspace.with_view(fit_run=FitOptions.of(workspace).fit_run + 1)


def _adopt(workspace: Workspace, action: Action) -> Workspace:
    found = _Estimates.read(action.value)
    scenario = unknowns.applied(workspace.scenario, found.values).changed(
        days=max(found.days, workspace.scenario.days)
    )
    return workspace.with_scenario(scenario).with_view(
        reporting=found.values.get(REPORTING, FitOptions.of(workspace).reporting)
    )


def _chosen(page: Page) -> list[tuple[str, str]]:
    known = unknowns.unknowns(page.scenario)
    return [(key, known[key].label) for key, _, _ in FitOptions.of(page).free if key in known]


def _draw_unknowns(page: Page) -> Updates:
    rows = [
        sliders.range_row(label, f"lower:{key}", f"upper:{key}", "remove-unknown", key)
        for key, label in _chosen(page)
    ]
    return {"unknowns": {"children": rows}}


def _draw_tools(page: Page) -> Updates:
    taken = dict(_chosen(page))
    free = controls.options(
        (key, one.label)
        for key, one in unknowns.unknowns(page.scenario).items()
        if key not in taken
    )
    return sliders.quantity_updates(page, _quantities(page.workspace)) | {
        address("add-unknown"): {"data": free, "value": None},
        address("loss"): {"value": FitOptions.of(page).loss},
        "fit-card": controls.shown(bool(page.workspace.series)),
        "fit-result": controls.shown(_asked(page)),
    }


def _asked(page: Page) -> bool:
    return bool(FitOptions.of(page).fit_run and page.workspace.series)


def _draw_fit(page: Page) -> Updates:
    workspace, view, theme, free = (
        page.workspace,
        page.view,
        style.theme_for(page.screen.dark),
        _free(page.workspace),
    )
    fit = estimation.fit(
        page.scenario,
        workspace.series,
        free,
        FitOptions.of(page).loss,
        workspace.day_zero,
        FitOptions.of(page).reporting,
        seed=view.seed,
        progress=page.progress,
    )
    values = {key: estimate.value for key, estimate in fit.estimates.items()}
    named = [(one.label, fit.estimates[one.key]) for one in free] + (
        [("R₀", fit.r0)] if fit.r0 else []
    )
    rows = [
        [label, wording.figure(e.value, 5), f"{wording.figure(e.low)} to {wording.figure(e.high)}"]
        for label, e in named
    ]
    adopt = controls.button(
        "Move the estimates to the sliders",
        "adopt-fit",
        value={"values": values, "days": fit.scenario.days},
        className="button primary",
    )
    steps = (
        "A running total is fitted by its steps from row to row. "
        if any(s.kind == "cumulative" for s in workspace.series)
        else ""
    )
    beside = [
        *(html.P(warning, className="warning") for warning in fit.warnings),
        adopt,
        html.P(f"{steps}The intervals take the model itself to be right.", className="caption"),
    ]
    share = values.get(REPORTING, FitOptions.of(page).reporting)
    return {
        "estimates": {
            "children": html.Div(
                [
                    cards.table(["", "Estimate", "95% interval"], rows, "numbers"),
                    html.Div(beside),
                ],
                className="columns",
            )
        },
        "fitted-chart": {
            "figure": model_and_data(
                Run(fit.scenario), workspace.series, workspace.day_zero, view, share, theme
            )
        },
        "residuals-chart": {
            "figure": residual_plot(
                fit, workspace.series, workspace.day_zero if view.dates else None, theme
            )
        },
    }


PART = Part(
    panels=[
        Panel("unknowns", _draw_unknowns, _chosen),
        Panel("fit-tools", _draw_tools),
        # Not on the scenario: the sliders stay free while a fit runs.
        Panel(
            "fit",
            _draw_fit,
            lambda p: (
                FitOptions.of(p).fit_run,
                FitOptions.of(p).free,
                FitOptions.of(p).loss,
                p.workspace.series,
                p.view.day_zero,
                p.screen,
            ),
            lane="job",
            lasting=True,
            when=_asked,
        ),
    ],
    actions={
        "add-unknown": lambda workspace, action: _set_free(
            workspace,
            [
                *(f for f in FitOptions.of(workspace).free if f[0] != action.text),
                (action.text, None, None),
            ],
        ),
        "remove-unknown": lambda workspace, action: _set_free(
            workspace, [f for f in FitOptions.of(workspace).free if f[0] != action.name]
        ),
        "loss": lambda workspace, action: workspace.with_view(loss=action.text, fit_run=0),
        "fit": _start,
        "adopt-fit": _adopt,
    },
    quantities=_quantities,
)
