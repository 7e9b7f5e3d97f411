"""What a bifurcation diagram varies, and where along it R0 is 1."""

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from models.errors import InputError, unknown
from models.ranges import check_parameter
from simulation.equilibria.analysis import Analysis
from simulation.scenario import Scenario
from simulation.system import SolveError, System

_SCAN = 25


class Axis:
    """What is varied: a parameter, or (for None) R0, by scaling all transmission.

    The continuation coordinate is asinh(value / unit): a logarithm over the decades that
    matter, which still passes through 0.
    """

    def __init__(self, scenario: Scenario, parameter: str | None, low: float, high: float) -> None:
        model = scenario.model
        if not low < high:
            raise InputError(f"The range must run upwards; {low:g} is not below {high:g}.")
        self.scenario, self.low, self.high = scenario, low, high
        self.place, self.r0 = None, 1.0
        if parameter is None:
            self.r0 = Analysis(System(model, scenario.parameters), scenario.initial).finite_r0 or 0
            if not self.r0:
                raise SolveError("R₀ cannot be varied here. Choose a parameter instead.")
        elif parameter not in model.parameters:
            raise unknown("parameter", parameter, model.parameters)
        else:
            self.place = model.parameters.index(parameter)
            for end in filter(None, (low, high)):
                check_parameter(model.file, parameter, end)
        now = 1 if self.place is None else scenario.parameters[self.place]
        self.unit = 1e-7 * min(abs(value) for value in (low, high, now) if value)
        # At exactly 0 a flow stops and the equations change in kind; stay just inside.
        self.first = low or self.unit
        self.last = high * (1 - 1e-9) if high == 1 else high or -self.unit

    def coordinate(self, value: float) -> float:
        return math.asinh(value / self.unit)

    def value(self, coordinate: float) -> float:
        return self.unit * math.sinh(coordinate)

    def system(self, value: float) -> System:
        parameters = list(self.scenario.parameters)
        if self.place is None:
            return System(self.scenario.model, parameters, value / self.r0)
        parameters[self.place] = value
        return System(self.scenario.model, parameters)

    def system_at(self, coordinate: float) -> System:
        return self.system(self.value(coordinate))

    def analysis(self, value: float) -> Analysis:
        return Analysis(self.system(value), self.scenario.initial)

    def scan(self) -> list[float]:
        even = np.linspace(self.first, self.last, _SCAN // 2)
        ends = self.coordinate(self.first), self.coordinate(self.last)
        return sorted({*even.tolist(), *map(self.value, np.linspace(*ends, _SCAN // 2)[1:-1])})

    def thresholds(self, scanned: dict[float, Analysis]) -> list[float]:
        """The values at which R0 is 1."""

        def excess(analysis: Analysis) -> float:
            return math.nan if analysis.r0 is None else min(analysis.r0, 1e300) - 1

        found = {value for value, analysis in scanned.items() if excess(analysis) == 0}
        excesses = {value: excess(analysis) for value, analysis in scanned.items()}
        # R0 may rise above 1 and fall again between two scanned values, or the other way round.
        values = list(scanned)
        for a, b, c in zip(values, values[1:], values[2:], strict=False):
            side = math.copysign(1, excesses[b])
            nearest, (near, far) = side * excesses[b], sorted(side * excesses[v] for v in (a, c))
            if 0 < nearest <= near and nearest < far * (1 - 1e-9):
                turn = minimize_scalar(
                    lambda v, side=side: side * excess(self.analysis(v)),
                    bounds=(a, c),
                    options={"xatol": 1e-7 * (c - a)},
                )
                excesses[float(turn.x)] = side * turn.fun
        for (a, left), (b, right) in pairwise(sorted(excesses.items())):
            if left * right < 0:
                root = brentq(lambda v: excess(self.analysis(v)), a, b, xtol=1e-300, rtol=1e-13)
                if self.analysis(root).at_threshold:  # and not a jump
                    found.add(root)
        return sorted(found) if len(found) < len(scanned) else []
