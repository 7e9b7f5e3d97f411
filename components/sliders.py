"""A quantity on the page: its slider, its typed box and its reading in words."""

from collections.abc import Iterable
from typing import Any

from dash import html

from components.controls import attributes, entry, remover
from components.panel import Page, Quantity, Updates
from models.errors import InputError
from models.numerals import write_number
from models.ranges import Range

STOPS = 200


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
