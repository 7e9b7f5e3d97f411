"""Limit cycles round an unstable endemic equilibrium, found by running until the waves repeat."""

import math
from dataclasses import dataclass

import numpy as np

from simulation.equilibria.analysis import Analysis
from simulation.equilibria.equilibrium import Equilibrium
from simulation.scenario import Scenario
from simulation.solver.features import headcount, waves
from simulation.solver.integration import free_run
from simulation.system import SolveError

_ROUNDS = 7
_TURNS = 12


@dataclass(frozen=True, eq=False)
class Cycle:
    """One turn: `people` is compartments by points. `low` and `high` are of the infectious."""

    period: float
    people: np.ndarray
    low: float
    high: float


def spiralling_out(analysis: Analysis) -> Equilibrium | None:
    return next((e for e in reversed(analysis.searched) if not e.stable and e.leading.imag), None)


def limit_cycle(scenario: Scenario, analysis: Analysis) -> Cycle | None:
    """The stable cycle for the `analysis`'s parameters; None if the waves do not settle on one."""
    centre = spiralling_out(analysis)
    if centre is None:
        return None
    model = scenario.model
    infectious = headcount(model.with_role("infectious"))
    state = centre.state.copy()
    state[model.carriers] *= 1e-4  # far out, since waves grow slowly near a Hopf point
    for group in model.populations:  # a closed population must keep its total
        state[group] *= centre.state[group].sum() / (state[group].sum() or 1)
    length = _TURNS * 2 * math.pi / abs(centre.leading.imag)
    for _ in range(_ROUNDS):
        try:
            trajectory = free_run(scenario, analysis.system, state, length, tolerance=1e-5)
        except SolveError:
            return None
        crests = waves(trajectory, infectious)
        if len(crests) >= 3:
            a, b, c = crests[-3:]
            steps = trajectory.mesh[0]
            days = np.union1d(
                np.linspace(b.day, c.day, 200), steps[(steps > b.day) & (steps < c.day)]
            )
            people = trajectory.at(days)[: len(state)]
            low = float(infectious(days, people).min())
            # Crests close in geometrically, so the last two gaps say how far there is still to go.
            before, last = abs(b.value - a.value), abs(c.value - b.value)
            left = last / (1 - last / before) if last < before else last * 100
            if left < 0.02 * (c.value - low):
                return Cycle(c.day - b.day, people, low, c.value)
            length = _TURNS * (c.day - b.day)
        else:
            length *= 3
        state = (
            trajectory.at(np.array([crests[-1].day]))[: len(state), 0]
            if crests
            else trajectory.final[: len(state)]
        )
    return None
