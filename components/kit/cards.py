"""What results are shown in: cards, charts, tables, formulas and dialogs."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from dash import dcc, html

from components.kit import glossary, wording
from components.kit.controls import attributes, button, maths, remover
from components.kit.style import Figure, Theme, message, theme_for
from components.state.panel import Lane, Page, Panel, Updates
from models.errors import InputError
from models.model import Model
from models.runtime.time_limits import time_limit

PANEL_SECONDS = 6


def dialog(name: str, title: str, *children: Any) -> html.Dialog:
    head = html.Div([html.H2(title), remover("close-dialog", "", "Close")], className="card-head")
    return html.Dialog(html.Div([head, *children]), id=name, **attributes(aria_label=title))


def job(panel: str) -> html.Div:
    """Progress and Cancel for a job panel. What follows it in its card is faded until done."""
    parts = [
        html.Span(role="status"),
        html.Progress(**attributes(aria_label="Progress")),
        button("Cancel", "cancel-job", className="button cancel"),
        button("Run again", "restart-job", panel, className="button restart"),
    ]
    return html.Div(parts, className="job", **attributes(data_job=panel))


def chart_panel(
    name: str,
    figure: Callable[[Page, Theme], Figure | tuple[Figure, str]],
    depends: Callable[[Page], object],
    lane: Lane = "slow",
) -> Panel:
    """A panel that is one chart, perhaps with a note. What cannot be drawn is said in its place."""

    def draw(page: Page) -> Updates:
        theme = theme_for(page.screen.dark)
        try:
            with time_limit(math.inf if lane == "job" else PANEL_SECONDS):
                drawn = figure(page, theme)
        except InputError as error:
            drawn = message(str(error), theme)
        drawing, note = drawn if isinstance(drawn, tuple) else (drawn, "")
        return {f"{name}-chart": {"figure": drawing}, f"{name}-note": {"text": note}}

    return Panel(name, draw, lambda page: (depends(page), page.screen), lane)


def chart(name: str, **props: Any) -> html.Div:
    """A place for a figure, which `assets/charts.js` draws."""
    reset = html.Button("Reset zoom", className="button unzoom", type="button")
    label = attributes(aria_label=f"{name.replace('-', ' ').capitalize()} as a table")
    larger = button("Enlarge", "enlarge", name, className="link chart-table enlarge")
    as_table = button("Table", "chart-table", name, className="link chart-table", **label)
    return html.Div(
        [html.Div(id=f"{name}-chart", className="plot"), reset, as_table, larger],
        id=name,
        className="chart",
        **props,
    )


def card(
    title: Any,
    *children: Any,
    tools: Sequence[Any] = (),
    terms: Sequence[str] = (),
    className: str = "",
    **props: Any,
) -> html.Section:
    name = html.Div(
        [html.H2(title), glossary.help_button(*terms) if terms else None], className="card-title"
    )
    head = html.Div([name, html.Div(list(tools), className="tools")], className="card-head")
    return html.Section([head, *children], className=f"card {className}", **props)


def heading(term: str) -> html.Div:
    """A heading inside a card, for a term of the glossary."""
    return html.Div([html.H3(term), glossary.help_button(term)], className="card-title")


def table(head: Sequence[Any], rows: Iterable[Sequence[Any]], className: str = "") -> html.Div:
    """The first cell of each row is its heading."""
    # On a phone a "stacked" table names each cell in place, and needs no columns.
    names = [attributes(data_name=name) if "stacked" in className else {} for name in head[1:]]
    body = [
        html.Tr(
            [
                html.Th(first, scope="row"),
                *(html.Td(cell, **name) for cell, name in zip(cells, names, strict=True)),
            ]
        )
        for first, *cells in rows
    ]
    top = html.Thead(
        html.Tr([html.Th(cell, scope="col") if cell != "" else html.Td() for cell in head])
    )
    return html.Div(
        html.Table([top, html.Tbody(body)], className=className), className="scroller", tabIndex=0
    )


def typeset(*lines: str, small: bool = False) -> html.Div:
    """Only generated LaTeX goes in here: a model's names are letters and digits by grammar."""
    rows = r" \\[6pt] ".join(lines)
    text = f"$$\n\\begin{{aligned}} {rows} \\end{{aligned}}\n$$"
    # dcc.Markdown may keep its first formula. A new key rebuilds it.
    return html.Div(
        dcc.Markdown(text, mathjax=True), key=text, className="maths small" if small else "maths"
    )


def matrix(model: Model, compartments: Sequence[int], values: np.ndarray) -> html.Div:
    names = [model.compartments[i] for i in compartments]
    rows = [
        [maths(name), *map(wording.figure, row)]
        for name, row in zip(names, values.tolist(), strict=True)
    ]
    return table(["", *map(maths, names)], rows, "numbers matrix")


def or_why_not(content: Callable[[], Any]) -> Any:
    try:
        return content()
    except InputError as error:
        return html.P(str(error))
