"""Limit cycles round an unstable endemic equilibrium, found by running until the waves repeat."""

import math
from dataclasses import dataclass, replace

import numpy as np

from models.ranges import LARGEST, MAX_DAYS, MIN_DAYS, SMALLEST
from simulation.equilibria import Analysis, Equilibrium
from simulation.features import headcount, waves
from simulation.integration import integrate
from simulation.scenario import Scenario
from simulation.system import SolveError

_ROUNDS = 4
_TURNS = 14


@dataclass(frozen=True, eq=False)
class Cycle:
    """One turn: `people` is compartments by points. `low` and `high` are of the infectious."""

    period: float
    people: np.ndarray
    low: float
    high: float


def spiralling_out(analysis: Analysis) -> Equilibrium | None:
    return next((e for e in reversed(analysis.endemic) if not e.stable and e.leading.imag), None)


def limit_cycle(scenario: Scenario, analysis: Analysis) -> Cycle | None:
    """The stable cycle for the `analysis`'s parameters; None if the waves do not settle on one."""
    centre = spiralling_out(analysis)
    if centre is None:
        return None
    model, (*parameters, contact) = scenario.model, analysis.system.parameters
    infectious = headcount(model.with_role("infectious"))
    state = centre.state.copy()
    state[model.infected] *= 0.5
    for group in model.populations:  # a closed population must keep its total
        state[group] *= centre.state[group].sum() / (state[group].sum() or 1)
    length = _TURNS * 2 * math.pi / abs(centre.leading.imag)
    for _ in range(_ROUNDS):
        start = tuple(np.where(state > SMALLEST, np.minimum(state, LARGEST), 0).tolist())
        run = replace(
            scenario,
            parameters=tuple(parameters),
            initial=start,
            days=min(max(length, MIN_DAYS), MAX_DAYS),
            interventions=(),
        )
        try:
            trajectory = integrate(run, tolerance=1e-6, contact=contact)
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
            left = last / (1 - last / before) if last < before else last * 1e3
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
