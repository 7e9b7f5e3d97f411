"""Other starting points for the phase plot."""

from dataclasses import replace

import numpy as np

from models.ranges import LARGEST, SMALLEST
from simulation.run import Run
from simulation.scenario import Scenario


def nearby_starts(run: Run) -> list[Scenario]:
    """A few starts on the scale of the run itself: more infected, or fewer susceptible."""
    model = run.model
    start = np.array(run.scenario.initial)
    people = run.curves.people
    susceptible, infected = model.susceptible, model.infected
    worst = people[:, people[model.with_role("infectious")].sum(axis=0).argmax()]
    if not worst[infected].any():
        worst = np.where(
            np.isin(range(len(start)), infected), 0.05 * run.population / len(infected), 0
        )
    span = np.minimum(np.ptp(people[susceptible], axis=1), start[susceptible])
    states = []
    for fewer, share in ((0.15, 0.03), (0.3, 0.03), (0.48, 0.03), (0.75, 0.6)):
        state = start.copy()
        state[infected] = np.maximum(share * worst[infected], 0.5 * start[infected])
        state[susceptible] -= fewer * span
        states.append(_with_same_total(run, state, infected))
    return states


def started_at(run: Run, values: dict[int, float]) -> Scenario:
    """The scenario started with the given compartments changed."""
    state = np.array(run.scenario.initial)
    state[list(values)] = list(values.values())
    return _with_same_total(run, state, list(values))


def _with_same_total(run: Run, state: np.ndarray, fixed: list[int]) -> Scenario:
    """The difference goes to or comes from the removed, then the other uninfected."""
    model = run.model
    for role in ("removed", "protected", "susceptible"):
        for i in model.with_role(role):
            if i not in fixed and i in model.living:
                state[i] = max(0, state[i] + run.population - state[model.living].sum())
    state[state < max(SMALLEST, 1e-13 * run.population)] = 0
    return replace(run.scenario, initial=tuple(np.minimum(state, LARGEST).tolist()))
