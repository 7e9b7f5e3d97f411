"""The bifurcation diagram: equilibria along a parameter, and where their stability changes."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from models.errors import InputError, unknown
from models.ranges import Range, check_parameter
from models.runtime.time_limits import OutOfTimeError, time_limit
from simulation.equilibria.analysis import Analysis, Equilibrium, endemic_equilibrium
from simulation.equilibria.balance import Balance, balance_on
from simulation.equilibria.continuation import Step, at_coordinate, crossings, follow, locate
from simulation.equilibria.cycles import Cycle, limit_cycle
from simulation.scenario import Scenario
from simulation.system import SolveError, System

_SCAN = 25
_CYCLE_SECONDS = 4
# Where a branch moves this little in the parameter while prevalence falls, it has met the
# disease-free state.
_FOOT = 1e-6


@dataclass(frozen=True, eq=False)
class Point:
    kind: Literal["transcritical", "fold", "hopf"]
    value: float
    state: np.ndarray
    direction: Literal["forward", "backward"] | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of equilibria of one kind and one stability."""

    kind: Literal["disease-free", "endemic"]
    stable: bool
    values: list[float] = field(default_factory=list)
    states: list[np.ndarray] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Diagram:
    """`thresholds` are where R0 = 1. One is a transcritical point if a branch starts there."""

    points: list[Point]
    branches: list[Branch]
    thresholds: list[float]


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
        self.unit = 1e-7 * min(abs(end) for end in (low, high) if end)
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
        for (a, left), (b, right) in pairwise(scanned.items()):
            if excess(left) * excess(right) < 0:
                root = brentq(lambda v: excess(self.analysis(v)), a, b, xtol=1e-300, rtol=1e-13)
                if self.analysis(root).at_threshold:  # and not a jump
                    found.add(root)
        return sorted(found) if len(found) < len(scanned) else []


def bifurcation(scenario: Scenario, parameter: str | None, low: float, high: float) -> Diagram:
    axis = Axis(scenario, parameter, low, high)
    scanned = {value: axis.analysis(value) for value in axis.scan()}
    thresholds = axis.thresholds(scanned)
    scanned |= {value: axis.analysis(value) for value in thresholds}
    diagram = Diagram([], _disease_free_branches(dict(sorted(scanned.items()))), thresholds)
    # A branch reaches an end of the range, or passes between two thresholds. The rest of the
    # probes are for branches that do neither.
    stops = [axis.first, *thresholds, axis.last]
    probes = [axis.last, axis.first, *((a + b) / 2 for a, b in pairwise(stops))]
    if axis.place is not None and low < scenario.parameters[axis.place] < high:
        probes.append(scenario.parameters[axis.place] or axis.unit)
    traced: list[tuple[Balance, list[Step]]] = []
    for value in probes:
        for equilibrium in axis.analysis(value).endemic:
            where = axis.coordinate(value)
            if not any(_lies_on(*branch, where, equilibrium.state) for branch in traced):
                branch = _trace(axis, where, equilibrium.state)
                if branch:
                    traced.append(branch)
                    _record(axis, *branch, diagram)
    diagram.points.sort(key=lambda point: point.value)
    return diagram


def _disease_free_branches(scanned: dict[float, Analysis]) -> list[Branch]:
    branches: list[Branch] = []
    for (a, left), (b, right) in pairwise(scanned.items()):
        if not (left.free.at_rest and right.free.at_rest):
            continue
        stable = ((right if left.at_threshold else left).r0 or 0) < 1
        if not branches or branches[-1].stable != stable or branches[-1].values[-1] != a:
            branches.append(Branch("disease-free", stable, [a], [left.free.state]))
        branches[-1].values.append(b)
        branches[-1].states.append(right.free.state)
    return branches


def _lies_on(balance: Balance, steps: list[Step], where: float, state: np.ndarray) -> bool:
    near = [step for step in steps if abs(step.point[-1] - where) < 1e-9]
    return any(
        np.allclose(balance.state(step.point), state, rtol=1e-5, atol=0)
        for step in near + crossings(balance, steps, where)
    )


def _trace(axis: Axis, where: float, state: np.ndarray) -> tuple[Balance, list[Step]] | None:
    """The whole branch through an equilibrium, as far as the range goes."""
    occupied = frozenset(np.flatnonzero(state).tolist())
    balance = balance_on(occupied, axis.system_at, where, np.array(axis.scenario.initial))
    if balance is None or set(balance.rows) != occupied:
        return None
    seed = at_coordinate(balance, np.append(np.log(state[balance.rows]), where), where)
    if seed is None:
        return None
    first, last = axis.coordinate(axis.first), axis.coordinate(axis.last)

    def longest(step: Step) -> float:
        # Short enough to draw a smooth curve on a linear or a logarithmic axis.
        speed = abs(step.tangent[-1]) * axis.unit * math.cosh(step.point[-1])
        by_value = (axis.high - axis.low) / 40 / max(speed, 1e-300)
        decades = (last - first) / 40 / max(abs(step.tangent[-1]), 1e-300)
        stride = 0.35 if abs(step.tangent[-1]) > 0.01 else 1.5
        return float(min(by_value, decades, stride / np.abs(step.tangent[:-1]).max(initial=0.01)))

    halves = []
    for sign in (-1, 1):
        steps = [Step(seed.point, sign * seed.tangent)]
        for step in follow(balance, steps[0], longest):
            if not first <= step.point[-1] <= last:
                steps += crossings(
                    balance, [steps[-1], step], min(max(step.point[-1], first), last)
                )
                break
            steps.append(step)
            if not step.fold and _at_foot(balance, step):
                break
            passed = (steps[-2].point[-1] - where) * (step.point[-1] - where) < 0
            if passed and _lies_on(balance, steps[-2:], where, state):  # a closed loop
                return balance, [*steps[:-1], steps[0]]
        halves.append(steps)
    return balance, halves[0][:0:-1] + halves[1]


def _at_foot(balance: Balance, step: Step) -> bool:
    return bool(abs(step.tangent[-1]) < _FOOT and step.tangent[balance.infected].min() < -0.01)


def _record(axis: Axis, balance: Balance, steps: list[Step], diagram: Diagram) -> None:
    """Cut a traced branch at its special points and add the stretches to the diagram."""

    def equilibrium(step: Step) -> Equilibrium:
        return endemic_equilibrium(axis.system_at(step.point[-1]), balance.state(step.point))

    def real_part(rank: int, step: Step) -> float:
        return float(equilibrium(step).deciding[-rank].real)

    def place(step: Step) -> tuple[float, np.ndarray]:
        return axis.value(step.point[-1]), balance.state(step.point)

    growing = [int((equilibrium(step).deciding.real > 0).sum()) for step in steps]
    stretches: list[tuple[bool, tuple[float, np.ndarray], tuple[float, np.ndarray]]] = []
    for (a, before), (b, after) in pairwise(zip(steps, growing, strict=True)):
        if b.fold:
            diagram.points.append(Point("fold", *place(b)))
        hopf = None
        if not (a.fold or b.fold) and abs(before - after) == 2:
            hopf = locate(balance, a, b, partial(real_part, max(before, after)))
        if hopf:
            diagram.points.append(Point("hopf", *place(hopf)))
            stretches += [(not before, place(a), place(hopf)), (not after, place(hopf), place(b))]
        else:
            stretches.append((not (after if a.fold else before), place(a), place(b)))
    for end, inner in ((0, steps), (-1, steps[::-1])):
        foot = _foot(axis, balance, inner, diagram)
        if foot and stretches:
            joined = (foot.value, foot.state)
            stable = stretches[end][0]
            if end == 0:
                stretches.insert(0, (stable, joined, place(steps[0])))
            else:
                stretches.append((stable, place(steps[-1]), joined))
            diagram.points.append(foot)
    branch = None
    for stable, start, finish in stretches:
        if branch is None or branch.stable != stable:
            branch = Branch("endemic", stable, [start[0]], [start[1]])
            diagram.branches.append(branch)
        branch.values.append(finish[0])
        branch.states.append(finish[1])


def _foot(axis: Axis, balance: Balance, steps: list[Step], diagram: Diagram) -> Point | None:
    """The transcritical point at which `steps` begin, if they begin at one."""
    if not _at_foot(balance, steps[0]):
        return None
    for value in diagram.thresholds:
        if abs(axis.coordinate(value) - steps[0].point[-1]) < 100 * _FOOT:
            forward = (axis.analysis(axis.value(steps[0].point[-1])).r0 or 0) > 1
            state = axis.analysis(value).free.state
            return Point("transcritical", value, state, "forward" if forward else "backward")
    return None


def cycles_along(
    scenario: Scenario, parameter: str | None, span: Range, diagram: Diagram
) -> list[list[tuple[float, Cycle]]]:
    """For each unstable endemic stretch, the stable cycles at a few values inside it."""
    axis, stretches = Axis(scenario, parameter, span.low, span.high), []
    with suppress(OutOfTimeError), time_limit(_CYCLE_SECONDS):
        for branch in diagram.branches:
            if branch.kind == "endemic" and not branch.stable:
                ends = span.share(min(branch.values)), span.share(max(branch.values))
                found: list[tuple[float, Cycle]] = []
                stretches.append(found)
                for value in map(span.at, np.linspace(*ends, 9)[1:-1].tolist()):
                    if cycle := limit_cycle(scenario, axis.analysis(value)):
                        found.append((value, cycle))
    return list(filter(None, stretches))
