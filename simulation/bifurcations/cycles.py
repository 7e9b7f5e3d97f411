"""Limit cycles round an unstable endemic equilibrium, where a wave repeats the one before."""

import math
from dataclasses import dataclass

import numpy as np

from simulation.equilibria.analysis import Analysis
from simulation.equilibria.equilibrium import Equilibrium
from simulation.scenario import Scenario
from simulation.solver.features import headcount, waves
from simulation.solver.integration import free_run
from simulation.system import SolveError

_ROUNDS = 14
_TURNS = 2.25
# Of the wave's height over the equilibrium, as a logarithm.
_CLOSE = 0.005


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
    rows = np.flatnonzero(centre.state)
    level = infectious(np.empty(0), centre.state)
    state = centre.state.copy()
    state[model.carriers] *= 1e-40  # far out, since waves grow slowly near a Hopf point
    length, tried = 2.5 * _TURNS * 2 * math.pi / abs(centre.leading.imag), []
    for _ in range(_ROUNDS):
        for group in model.populations:  # a closed population must keep its total
            state[group] *= centre.state[group].sum() / (state[group].sum() or 1)
        try:
            trajectory = free_run(scenario, analysis.system, state, length, tolerance=1e-4)
        except SolveError:
            return None
        crests = [crest for crest in waves(trajectory, infectious) if crest.value > level]
        if len(crests) < 2:
            state, length = trajectory.final[: len(state)], 2 * length
            continue
        b, c = crests[-2:]
        before, height = (math.log(crest.value / level) for crest in (b, c))
        tried.append((before, height / before - 1))
        target = _repeating(tried)
        if target is not None and abs(target - height) < _CLOSE * height:
            steps = trajectory.mesh[0]
            days = np.union1d(
                np.linspace(b.day, c.day, 100), steps[(steps > b.day) & (steps < c.day)]
            )
            people = trajectory.at(days)[: len(state)]
            levels = infectious(days, people)
            return Cycle(c.day - b.day, people, float(levels.min()), float(levels.max()))
        state = trajectory.at(np.array([c.day]))[: len(state), 0]
        scale = (
            min(max(target / height, 0.5), 1.5) if target else 1 + math.copysign(0.1, tried[-1][1])
        )
        state[rows] = centre.state[rows] * (state[rows] / centre.state[rows]) ** scale
        length = _TURNS * (c.day - b.day) * max(scale, 1) ** 4
    return None


def _repeating(tried: list[tuple[float, float]]) -> float | None:
    """By the secant method, the height at which waves neither grow nor shrink, if it attracts."""
    if abs(tried[-1][1]) < 1e-4:
        return tried[-1][0]
    if len(tried) < 2:
        return None
    (a, growth_a), (b, growth_b) = tried[-2:]
    slope = (growth_b - growth_a) / (b - a or 1)
    return b - growth_b / slope if slope < 0 else None
