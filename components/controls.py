"""The controls that panels share. `assets/controls.js` turns their events into actions."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import dcc, html

from components import glossary, wording
from components.figures.style import Figure, Theme, message, theme_for
from components.panel import Action, Lane, Page, Panel, Quantity, Updates, address, control
from models.budget import allowance
from models.errors import InputError
from models.model import Model
from models.notation import symbol
from models.numerals import write_number
from models.ranges import Range
from models.schema import Parameter

STOPS = 200
PANEL_SECONDS = 6


def attributes(**values: object) -> dict[str, Any]:
    """`aria_label="x"` as the attribute `aria-label`."""
    return {name.replace("_", "-"): value for name, value in values.items()}


def maths(name: str) -> html.Span:
    base, subscript = symbol(name)
    return html.Span([base, html.Sub(subscript)] if subscript else base, className="symbol")


def unit(parameter: Parameter) -> str:
    return parameter.unit.replace("1/", "per ").replace("/", " per ").replace("fraction", "")


def button(
    label: Any, action: str, name: str = "", value: object = None, **props: Any
) -> html.Button:
    sent = json.dumps({"type": action, "name": name, "value": value})
    props.setdefault("className", "button")
    return html.Button(label, type="button", **attributes(data_action=sent), **props)


def select(action: str, name: str, label: str, **props: Any) -> dmc.Select:
    props = {"size": "xs", "data": [], **props}
    return dmc.Select(
        id=control(action, name),
        allowDeselect=False,
        withCheckIcon=False,
        maxDropdownHeight=420,
        comboboxProps={"width": "max-content", "position": "bottom-start", "shadow": "md"},
        **attributes(aria_label=label),
        **props,
    )


def options(pairs: Iterable[tuple[str, str]]) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in pairs]


def parameter_options(model: Model) -> list[dict[str, str]]:
    return options((name, model.label(name)) for name in model.parameters)


def swapping(axes: dict[str, str], action: Action) -> dict[str, str]:
    """Two axes after a choice for one. Choosing what the other shows swaps them."""
    chosen = axes | {action.name: action.text}
    return (
        chosen
        if len(set(chosen.values())) > 1
        else dict(zip(axes, reversed(axes.values()), strict=True))
    )


def switch(option: str, place: str, label: str, off: str, on: str) -> dmc.SegmentedControl:
    """Two named states of a view option. Several places may each show the same option."""
    data = options([("off", off), ("on", on)])
    return dmc.SegmentedControl(
        id=control("switch", f"{option}:{place}"),
        data=data,
        value="off",
        size="xs",
        **attributes(aria_label=label),
    )


def scale_switches(place: str) -> list[dmc.SegmentedControl]:
    return [
        switch("log", place, "Scale", "Linear", "Log"),
        switch("percent", place, "Unit", "People", "Percent"),
    ]


def range_row(label: str, low: str, high: str, remove: str, name: str) -> html.Div:
    """Two quantities' boxes, with a button that removes them."""
    row: list[Any] = [
        html.Span(label),
        box(low),
        "to",
        box(high),
        remover(remove, name, f"Remove {label}"),
    ]
    return html.Div(
        [html.Div(row, className="row"), reading(low), reading(high)], key=name, className="range"
    )


def scale_switched(page: Page, place: str) -> Updates:
    return {
        address("switch", f"{option}:{place}"): {
            "value": "on" if getattr(page.view, option) else "off"
        }
        for option in ("log", "percent")
    }


def shown(visible: bool) -> dict[str, Any]:
    return {"attributes": {"hidden": None if visible else ""}}


def name_box(action: str, name: str) -> html.Span:
    return html.Span(
        id=f"{action}:{name}", className="name", **attributes(data_edit=action, data_name=name)
    )


def entry(value: str, label: str, placeholder: str = "", error: bool = False) -> dict[str, Any]:
    """The update that fills a box or a name box."""
    return {"entry": {"value": value, "error": error, "label": label, "placeholder": placeholder}}


def remover(action: str, name: str, label: str) -> html.Button:
    return button(
        "×", action, name, className="button quiet", title=label, **attributes(aria_label=label)
    )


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
    tab: str,
    lane: Lane = "slow",
) -> Panel:
    """A panel that is one chart, perhaps with a note. What cannot be drawn is said in its place."""

    def draw(page: Page) -> Updates:
        theme = theme_for(page.screen.dark)
        try:
            with allowance(math.inf if lane == "job" else PANEL_SECONDS):
                drawn = figure(page, theme)
        except InputError as error:
            drawn = message(str(error), theme)
        drawing, note = drawn if isinstance(drawn, tuple) else (drawn, "")
        return {f"{name}-chart": {"figure": drawing}, f"{name}-note": {"text": note}}

    return Panel(name, draw, lambda page: (depends(page), page.screen), tab, lane)


def chart(name: str, **props: Any) -> html.Div:
    """A place for a figure, which `assets/charts.js` draws."""
    reset = html.Button("Reset zoom", className="button unzoom", type="button")
    label = attributes(aria_label=f"{name.replace('-', ' ').capitalize()} as a table")
    as_table = button("Table", "chart-table", name, className="link chart-table", **label)
    return html.Div(
        [html.Div(id=f"{name}-chart", className="plot"), reset, as_table],
        id=name,
        className="chart",
        **props,
    )


def card(
    title: Any, *children: Any, tools: Sequence[Any] = (), className: str = "", **props: Any
) -> html.Section:
    terms = glossary.AT_CARDS.get(title) if isinstance(title, str) else None
    name = html.Div(
        [html.H2(title), glossary.help_button(*terms) if terms else None], className="card-title"
    )
    head = html.Div([name, html.Div(list(tools), className="tools")], className="card-head")
    return html.Section([head, *children], className=f"card {className}", **props)


def table(head: Sequence[Any], rows: Iterable[Sequence[Any]], className: str = "") -> html.Div:
    """The first cell of each row is its heading."""
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    top = html.Thead(
        html.Tr([html.Th(cell, scope="col") if cell != "" else html.Td() for cell in head])
    )
    return html.Div(
        html.Table([top, html.Tbody(body)], className=className), className="scroller", tabIndex=0
    )


def box(key: str) -> html.Span:
    """A text box: native number inputs drop off-step values and read commas by locale."""
    return html.Span(
        id=f"box:{key}", className="box", **attributes(data_edit="type", data_name=key)
    )


def slider(key: str) -> html.Span:
    """A plain range input: each step of a Dash slider makes Dash revisit every component."""
    return html.Span(id=f"slider:{key}", className="slider", **attributes(data_slide=key))


def reading(key: str) -> html.Div:
    """What the value means in words or, after a refusal, why it cannot be used."""
    return html.Div(id=f"reading:{key}", className="reading")


def quantity_control(key: str, name: list[Any], *more: Any, **props: Any) -> html.Div:
    head = html.Span(name, className="control-name")
    return html.Div(
        [head, box(key), slider(key), reading(key), *more],
        id=f"control:{key}",
        className="control",
        **props,
    )


def quantity_updates(page: Page, quantities: Iterable[Quantity]) -> Updates:
    updates: Updates = {}
    for quantity in quantities:
        refusal = page.refused.get(quantity.key)
        text = "" if quantity.value is None else write_number(quantity.value, count=quantity.count)
        updates[f"box:{quantity.key}"] = entry(
            refusal.text if refusal else text, quantity.label, quantity.placeholder, bool(refusal)
        )
        updates[f"reading:{quantity.key}"] = {
            "text": refusal.message if refusal else quantity.reading,
            "attributes": {"role": "alert" if refusal else None},
        }
        if quantity.slider:
            track = {
                "value": position(quantity),
                "max": STOPS,
                "label": quantity.label,
                "text": text,
            }
            updates[f"slider:{quantity.key}"] = {"slider": track}
    return updates


def position(quantity: Quantity) -> int:
    """The nearest stop. A value beyond the range rests at an end and is not changed."""
    span, value = quantity.slider, quantity.value or 0
    if span is None or (span.zero and value == 0):
        return 0
    first = int(span.zero)
    return first + round(span.share(value) * (STOPS - first))


def value_at(span: Range, stop: object, count: bool) -> float:
    if not isinstance(stop, int | float) or not 0 <= stop <= STOPS:
        raise InputError(f"A slider's position is a number from 0 to {STOPS}.")
    first = int(span.zero)
    if stop < first:
        return 0.0
    value = span.at((stop - first) / (STOPS - first))
    rounded = float(f"{value:.3g}") if span.log or span.low == 0 else float(f"{value:.5g}")
    return float(round(rounded)) if count and span.low >= 1 else rounded


def typeset(*lines: str, small: bool = False) -> dcc.Markdown:
    """Only generated LaTeX goes in here: a model's names are letters and digits by grammar."""
    rows = r" \\[6pt] ".join(lines)
    return dcc.Markdown(
        f"$$\n\\begin{{aligned}} {rows} \\end{{aligned}}\n$$",
        mathjax=True,
        className="maths small" if small else "maths",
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
