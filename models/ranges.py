"""Which values are possible, and the narrower ranges that sliders offer."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from models.errors import InputError, unknown
from models.schema import MAX_COMPARTMENTS, ModelFile, Parameter
from models.time_units import TimeUnit

MAX_DAYS = 36_525
MIN_DAYS = 0.01
LARGEST = 1e12
SMALLEST = 1e-30


@dataclass(frozen=True)
class Range:
    """From `low` to `high`. On a log scale `zero` adds a stop at 0 below `low`."""

    low: float
    high: float
    log: bool = False
    zero: bool = False

    def including(self, value: float) -> "Range":
        low = self.low if self.log and value <= 0 else min(self.low, value)
        return Range(low, max(self.high, value), self.log, self.zero)

    def at(self, share: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def run_range(unit: TimeUnit) -> Range:
    return Range(1 if unit.days <= 7 else 0.1, unit.long_run, log=True)


def possible(parameter: Parameter) -> Range:
    """The values that mean anything: rates are not negative and fractions end at 1."""
    signed = parameter.min is not None and parameter.min < 0
    return Range(-LARGEST if signed else 0, 1 if parameter.unit == "fraction" else LARGEST)


def parameter_range(parameter: Parameter) -> Range:
    limits = possible(parameter)
    low = max(parameter.min or 0, limits.low)
    high = parameter.max
    if high is None:
        high = round_up(4 * max(abs(parameter.value), low)) or 1
    high = min(high, limits.high)
    if low >= high:
        low, high = limits.low, min(limits.high, round_up(4 * abs(parameter.value)) or 1)
    if parameter.scale == "log" and low >= 0:
        return Range(low or high * 1e-4, high, log=True, zero=not parameter.positive)
    return Range(high / 200 if parameter.positive and low <= 0 else low, high)


def initial_range(file: ModelFile, among: Collection[int] = range(MAX_COMPARTMENTS)) -> Range:
    population = (
        sum(c.initial for i, c in enumerate(file.compartments.values()) if i in among) or 1000
    )
    high = min(10 ** math.ceil(math.log10(2 * population)), LARGEST)
    return Range(1 if population > 10 else high * 1e-6, high, log=True, zero=True)


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, … times a power of ten."""
    if value <= 0:
        return 0
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= value)


def check_parameter(file: ModelFile, name: str, value: float, called: str = "") -> None:
    if name not in file.parameters:
        raise unknown("parameter", name, file.parameters)
    parameter = file.parameters[name]
    if parameter.positive and value <= 0:
        raise InputError(f"{called or name} must be above 0, not {value:g}.")
    check_within(called or name, value, possible(parameter))


def check_initial(file: ModelFile, name: str, value: float, called: str = "") -> None:
    if name not in file.compartments:
        raise unknown("compartment", name, file.compartments)
    check_within(called or f"The starting value of {name}", value, Range(0, LARGEST))


def check_days(file: ModelFile, days: float) -> None:
    if not MIN_DAYS <= days <= MAX_DAYS:
        unit = "days (100 years)" if file.time_unit == "days" else file.time_unit
        raise InputError(f"A run lasts from {MIN_DAYS} to {MAX_DAYS} {unit}, not {days:g}.")


def check_within(called: str, value: float, limits: Range) -> None:
    if value < limits.low:
        raise InputError(f"{called} must be {limits.low:g} or more, not {value:g}.")
    if value > limits.high:
        raise InputError(f"{called} can be at most {limits.high:g}, not {value:g}.")
    if 0 < abs(value) < SMALLEST:
        raise InputError(f"{called} must be 0 or at least {SMALLEST:g}, not {value:g}.")
