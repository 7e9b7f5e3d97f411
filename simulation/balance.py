"""The equations for an endemic equilibrium, in the form that Newton's method likes best.

At rest, each occupied compartment's inflow equals its outflow. Written as
log(inflow / outflow) = 0 in the logarithms of the headcounts, that is nearly linear, has no
units, and cannot be met by a negative or a disease-free state.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulation.system import Indices, SolveError, System


@dataclass(frozen=True, eq=False)
class Balance:
    """A point is the log headcounts of `rows`, followed by one coordinate for `system_at`."""

    system_at: Callable[[float], System]
    rows: list[int]
    closed: list[tuple[list[int], float]]
    """Places in `rows` whose total is constant, and that total."""
    signs: np.ndarray
    infected: list[int]
    size: int

    def state(self, point: np.ndarray) -> np.ndarray:
        state = np.zeros(self.size)
        state[self.rows] = np.exp(point[:-1])
        return state

    def prevalence(self, point: np.ndarray) -> float:
        return float(np.exp(point[self.infected]).sum())

    def linearise(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The residual and its derivative by the whole point; None where they do not exist."""
        if not np.abs(point).max() < 200:
            return None
        state = self.state(point)
        people = state[self.rows]
        try:
            system = self.system_at(point[-1])
            rates, gradients = system.rates(state), system.gradients(state)
            nudged = self.system_at(point[-1] + 1e-7).rates(state)
        except SolveError:
            return None
        slopes = np.empty((len(rates), len(point)))
        slopes[:, :-1] = gradients[:, self.rows] * people
        slopes[:, -1] = (nudged - rates) / 1e-7
        moved = self.signs * rates
        arriving, leaving = self.signs * (moved > 0), -self.signs * (moved < 0)
        inflow, outflow = arriving @ rates, leaving @ rates
        for places, _ in self.closed:
            inflow[places[0]] = outflow[places[0]] = 1
        if not (inflow.min() > 0 and outflow.min() > 0):
            return None
        residual = np.log(inflow / outflow)
        jacobian = (arriving / inflow[:, None] - leaving / outflow[:, None]) @ slopes
        for places, total in self.closed:
            present = people[places].sum()
            residual[places[0]] = np.log(present / total)
            jacobian[places[0]] = 0
            jacobian[places[0], places] = people[places] / present
        return (residual, jacobian) if np.isfinite(jacobian).all() else None


def balance_on(
    seeds: Indices, system_at: Callable[[float], System], where: float, initial: np.ndarray
) -> Balance | None:
    """The balance of everything that `seeds` keep occupied; None if that can never be at rest."""
    system = system_at(where)
    model = system.model
    occupied = system.reached(seeds) - set(model.dead)
    groups = [g for g in system.populations(occupied) if occupied.intersection(g)]
    totals = {g[0]: float(initial[g].sum()) for g in groups if system.conserves(g, occupied)}
    while True:  # what only ever loses people is empty at rest
        ends = [model.ends[flow] for flow in system.running(occupied)]
        sources, targets = {end[0] for end in ends}, {end[1] for end in ends}
        emptied = (occupied & sources) - targets
        emptied |= {i for g in groups if totals.get(g[0]) == 0 for i in g if i in occupied}
        if not emptied:
            break
        occupied -= emptied
    if (occupied & targets) - sources or not system.running(occupied) & set(model.transmissions):
        return None
    rows = sorted(occupied)
    closed = []
    for group in groups:
        places = [rows.index(i) for i in group if i in occupied]
        if places and group[0] in totals:
            closed.append((places, totals[group[0]]))
        elif places and not system.openings(group, occupied)[0]:
            return None
    infected = [place for place, i in enumerate(rows) if i in model.infected]
    return Balance(system_at, rows, closed, model.stoichiometry[rows], infected, len(initial))
