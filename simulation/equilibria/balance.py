"""The equations for an endemic equilibrium, in the form that Newton's method likes best.

At rest, each occupied compartment's inflow equals its outflow. Written as
log(inflow / outflow) = 0 in the logarithms of the headcounts, that is nearly linear, has no
units, and cannot be met by a negative or a disease-free state.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from models.model import Model
from models.runtime.lazy import cached_property
from simulation.system import Indices, SolveError, System


@dataclass(frozen=True, eq=False)
class Balance:
    """A point is the log headcounts of `rows`, followed by one coordinate for `system_at`."""

    system_at: Callable[[float], System]
    rows: list[int]
    closed: list[tuple[list[int], float]]
    """Places in `rows` whose total is constant, and that total."""
    infected: list[int]
    model: Model

    def state(self, point: np.ndarray) -> np.ndarray:
        state = np.zeros(len(self.model.state))
        state[self.rows] = np.exp(point[:-1])
        return state

    def switch_gaps(self, point: np.ndarray) -> np.ndarray:
        """Empty if the rates have no corners, or no value here."""
        if self.model.switches.of_state and np.abs(point).max() < 200:
            with suppress(SolveError):
                return np.array(self.system_at(point[-1]).switch_gaps(self.state(point).tolist()))
        return np.empty(0)

    def linearise(self, point: np.ndarray) -> tuple[list[float], list[list[float]]] | None:
        """The residual and its derivative by the whole point; None where they do not exist."""
        *logs, where = point.tolist()
        if not all(-200 < x < 200 for x in (*logs, where)):
            return None
        people, state = list(map(math.exp, logs)), [0.0] * len(self.model.state)
        for row, count in zip(self.rows, people, strict=True):
            state[row] = count
        try:
            system = self.system_at(where)
            rates, gradients = system.rate_list(state), system.gradient_list(state)
            nudged = self.system_at(where + 1e-7).rate_list(state)
        except SolveError:
            return None
        # Plain loops: most entries are zero, and NumPy's overhead would be most of the cost.
        flows = list(zip(self._ends, rates, strict=True))
        inflow, outflow = [0.0] * (len(logs) + 1), [0.0] * (len(logs) + 1)
        for (source, target), rate in flows:
            outflow[source if rate > 0 else target] += abs(rate)
            inflow[target if rate > 0 else source] += abs(rate)
        inflow[-1] = outflow[-1] = 1
        for places, _ in self.closed:
            inflow[places[0]] = outflow[places[0]] = 1
        if not (min(inflow) > 0 and min(outflow) > 0 and math.isfinite(sum(rates))):
            return None

        slopes = [(flow, place, gradients[k] * people[place]) for k, flow, place in self._entries]
        slopes += [(flow, -1, (nudged[flow] - rate) / 1e-7) for flow, rate in enumerate(rates)]
        matrix = [[0.0] * len(inflow) for _ in inflow]
        for flow, place, slope in slopes:
            (source, target), rate = flows[flow]
            if rate and slope:
                matrix[source][place] -= slope / (outflow if rate > 0 else inflow)[source]
                matrix[target][place] += slope / (inflow if rate > 0 else outflow)[target]
        residual = [math.log(a / b or 1e-300) for a, b in zip(inflow, outflow, strict=True)]
        for places, total in self.closed:
            present = sum(people[place] for place in places)
            residual[places[0]] = math.log(present / total)
            matrix[places[0]] = [
                people[p] / present if p in places else 0 for p in range(len(inflow))
            ]
        finite = math.isfinite(sum(map(sum, matrix[:-1])))
        return (residual[:-1], matrix[:-1]) if finite else None

    @cached_property
    def _ends(self) -> list[tuple[int, int]]:
        """Each flow's ends as places in `rows`. One spare place stands for all the rest."""
        places: dict[int | None, int] = {row: place for place, row in enumerate(self.rows)}
        return [(places.get(a, -1), places.get(b, -1)) for a, b in self.model.ends]

    @cached_property
    def _entries(self) -> list[tuple[int, int, int]]:
        """For each gradient by one of `rows`: its number, its flow and the row's place."""
        places = {row: place for place, row in enumerate(self.rows)}
        return [(k, f, places[i]) for k, (f, i) in enumerate(self.model.gradients) if i in places]


def balance_on(
    seeds: Indices, system_at: Callable[[float], System], where: float, initial: np.ndarray
) -> Balance | None:
    """The balance of everything that `seeds` keep occupied; None if that can never be at rest."""
    system = system_at(where)
    model = system.model
    everyone = frozenset(model.dynamic)
    occupied = system.reached(seeds) & everyone
    # Totals are those of the whole model: people may have come from compartments now empty.
    groups = system.populations(everyone)
    while True:  # what only ever loses people is empty at rest
        totals = {
            g[0]: float(initial[g].sum())
            for g in groups
            if occupied.intersection(g) and system.conserves(g, occupied)
        }
        ends = system.directions(occupied)
        sources, targets = {end[0] for end in ends}, {end[1] for end in ends}
        emptied = (occupied & sources) - targets
        emptied |= {i for g in groups if totals.get(g[0]) == 0 for i in g if i in occupied}
        if not emptied:
            break
        occupied -= emptied
    healthy = everyone.difference(model.carriers)
    can_infect = system.running(occupied | healthy).intersection(model.transmissions)
    if (occupied & targets) - sources or not can_infect:
        return None
    rows = sorted(occupied)
    closed = []
    for group in groups:
        places = [rows.index(i) for i in group if i in occupied]
        if places and group[0] in totals:
            # With nothing flowing, a total stays put only if nobody could ever enter or leave.
            idle = sources.isdisjoint(group)
            if idle and (len(places) > 1 or not system.conserves(group, everyone)):
                return None
            closed.append((places, totals[group[0]]))
        elif places and not system.exchanges(group, occupied)[0]:
            return None
    infected = [place for place, i in enumerate(rows) if i in model.carriers]
    return Balance(system_at, rows, closed, infected, model) if infected else None
