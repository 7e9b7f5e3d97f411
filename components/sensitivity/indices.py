"""Which parameters R0 is most sensitive to."""

import numpy as np
from dash import html

from components.kit import cards, sentences, wording
from components.kit.style import Figure, Theme
from components.sensitivity.figures import MAX_BARS, bars, ranked
from components.state.panel import Page, Panel, Part, Updates
from models.ranges import possible
from simulation.equilibria.batch_r0 import batch_r0
from simulation.studies import sensitivity


def layout() -> html.Section:
    meaning = (
        "An index of +1 means that R₀ rises in proportion; −0.5, that a small rise lowers R₀ by"
        " half as many percent."
    )
    return cards.card(
        "What moves R₀",
        html.Div([cards.chart("indices"), html.Div(id="index-readings")], className="columns"),
        html.P(meaning, className="caption"),
        terms=["Sensitivity index"],
    )


def _figure(page: Page, theme: Theme) -> Figure:
    return bars(
        page.model,
        sensitivity.indices(page.run.analysis),
        "Sensitivity index of R₀",
        theme,
        page.screen.narrow,
    )


def _readings(page: Page) -> html.Div:
    """The sentences give the true effect of a whole 10%, which an index only approximates."""
    model, scenario, indices = page.model, page.scenario, sensitivity.indices(page.run.analysis)
    raised = np.array(scenario.parameters) * (1 + 0.1 * np.eye(len(scenario.parameters)))
    changes = dict(
        zip(
            model.parameters,
            batch_r0(scenario, raised) / page.run.analysis.r0 - 1,
            strict=True,
        )
    )
    rows = []
    for name in ranked(indices)[:MAX_BARS]:
        value, change = scenario.values[name], changes[name]
        if value == 0:
            words = "This is 0, and so is 10% more."
        elif 1.1 * value > possible(model.file.parameters[name]).high or not np.isfinite(change):
            words = "This cannot rise by another 10%."
        elif abs(change) < 1e-12:
            words = "10% more of this leaves R₀ as it is."
        else:
            words = (
                f"10% more of this {'raises' if change > 0 else 'lowers'} R₀ by"
                f" {wording.percent(abs(change), 2)}."
            )
        rows.append([sentences.label(model, name), wording.figure(indices[name], 4), words])
    return cards.table(["Parameter", "Index", "Reading"], rows, "compact")


def _draw_readings(page: Page) -> Updates:
    return {
        "index-readings": {
            "children": (
                _readings(page) if page.run.analysis.finite_r0 and page.model.parameters else None
            )
        }
    }


PART = Part(
    panels=[
        cards.chart_panel("indices", _figure, Page.setting, lane="live"),
        Panel("index-readings", _draw_readings, Page.setting, lane="slow"),
    ]
)
