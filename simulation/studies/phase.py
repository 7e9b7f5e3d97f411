"""Other runs for the phase plot: from other starts, and onwards from the run's end."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.ranges import LARGEST, SMALLEST
from simulation.cached_runs import coarse_run
from simulation.run import Run
from simulation.scenario import Scenario
from simulation.solver.rough import rough_run
from simulation.system import SolveError

_ROUGH = 2e-3
_MOST_ROUNDS = 8


def nearby_paths(run: Run) -> list[np.ndarray]:
    """Without measures, and only for the run's first waves, since more would be a tangle."""
    waves, starts = run.infectious_waves, nearby_starts(run)
    days = waves[1].day if len(waves) > 3 else run.scenario.days
    try:
        if run.model.changes_with_time:
            return [coarse_run(replace(one, interventions=(), days=days)).path for one in starts]
        times = np.union1d(np.linspace(0, days, 200), np.geomspace(days / 1e4, days, 100))
        return [rough_run(run.analysis.system, np.array(s.initial), times, _ROUGH) for s in starts]
    except SolveError:  # the run itself is still worth drawing
        return []


def onward_path(run: Run) -> np.ndarray | None:
    """From the run's end until it settles; None if it has, or if it leads to no stable state."""
    model, end = run.model, run.trajectory.final[: len(run.model.state)]
    stable = [e for e in run.analysis.equilibria if e.stable and e.leading.real < 0]
    if (
        not stable
        or model.changes_with_time
        or any(i.end is None for i in run.scenario.interventions)
    ):
        return None
    states = np.array([e.state for e in stable])
    sizes = np.where(states > 0, states, 0.05 * run.path.max(axis=1))

    def is_settled(state: np.ndarray, within: float) -> bool:
        return bool((np.abs(states - state) <= within * sizes)[:, model.dynamic].all(axis=1).any())

    if is_settled(end, 0.02):
        return None
    slowest = max(stable, key=lambda e: e.leading.real)
    days = min(2 / -slowest.leading.real, 1e6)
    turns = days / (slowest.period or days)
    times = days * np.linspace(0, 1, int(min(max(50 * turns, 200), 1500))) ** 1.1
    paths = [np.where(run.path.any(axis=1), end, 0)[:, None]]
    with suppress(SolveError):
        while len(paths) == 1 or (
            len(paths) <= _MOST_ROUNDS and not is_settled(paths[-1][:, -1], 0.25)
        ):
            start = np.where(run.path.any(axis=1), np.maximum(paths[-1][:, -1], 1e-200), 0)
            paths.append(rough_run(run.analysis.system, start, times, _ROUGH))
    return np.hstack(paths)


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
    for fewer, share in ((0.2, 0.03), (0.42, 0.03), (0.75, 0.6)):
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
