"""Between a slider's position and the value that it stands for."""

import math

from components.state.panel import Quantity
from models.errors import InputError
from models.ranges import Range

STOPS = 200


def stops(quantity: Quantity) -> int:
    span = quantity.slider
    return (
        max(round((span.high - span.low) / quantity.step), 1) if span and quantity.step else STOPS
    )


def value_of(quantity: Quantity, stop: object) -> float:
    assert quantity.slider
    if not quantity.step or not isinstance(stop, int | float):
        return value_at(quantity.slider, stop, quantity.count)
    return round(min(quantity.slider.low + max(stop, 0) * quantity.step, quantity.slider.high), 9)


def position(quantity: Quantity) -> int:
    """The nearest stop. A value beyond the range rests at an end and is not changed."""
    span, value = quantity.slider, quantity.value or 0
    if span is None or (span.zero and value == 0):
        return 0
    first = int(span.zero)
    return first + round(span.share(value) * (stops(quantity) - first))


def value_at(span: Range, stop: object, count: bool) -> float:
    if not isinstance(stop, int | float) or not 0 <= stop <= STOPS:
        raise InputError(f"A slider's position is a number from 0 to {STOPS}.")
    first = int(span.zero)
    if stop < first:
        return 0.0
    # Ties round up, as they do in the browser's preview.
    value = span.at((stop - first) / (STOPS - first)) * (1 + 1e-12)
    rounded = float(f"{value:.3g}") if span.log or span.low == 0 else float(f"{value:.5g}")
    return float(math.floor(rounded + 0.5)) if count and span.low >= 1 else rounded
