"""The bifurcation diagram: equilibria along a parameter, and where their stability changes."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from models.ranges import Range
from models.runtime.time_limits import OutOfTimeError, time_limit
from simulation.bifurcations.axis import Axis
from simulation.bifurcations.branches import Branch, Diagram, Tracer
from simulation.bifurcations.cycles import Cycle, limit_cycle
from simulation.equilibria.analysis import Analysis
from simulation.scenario import Scenario

_CYCLE_SECONDS = 4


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
    if not scenario.model.is_plain:
        probes += list(scanned)[2:-2:3]
    tracer = Tracer(axis, diagram)
    for value in dict.fromkeys(probes):
        for equilibrium in (scanned.get(value) or axis.analysis(value)).searched:
            tracer.through(value, equilibrium.state)
    tracer.follow_invasions()
    diagram.points.sort(key=lambda point: point.value)
    return diagram


def _disease_free_branches(scanned: dict[float, Analysis]) -> list[Branch]:
    branches: list[Branch] = []
    for (a, left), (b, right) in pairwise(scanned.items()):
        if not (left.free.at_rest and right.free.at_rest):
            continue
        inner = right if left.at_threshold else left
        stable = bool(inner.disease_free and inner.disease_free.stable)
        if not branches or branches[-1].stable != stable or branches[-1].values[-1] != a:
            branches.append(Branch("disease-free", stable, [a], [left.free.state]))
        branches[-1].values.append(b)
        branches[-1].states.append(right.free.state)
    return branches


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
