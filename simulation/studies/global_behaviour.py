"""Evidence about behaviour far from equilibrium. None of it is proof."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from models.formulas.arithmetic import ARRAYS
from models.ranges import LARGEST
from simulation.equilibria.equilibrium import Equilibrium
from simulation.run import Run
from simulation.solver.integration import advance
from simulation.studies.ensemble import Progress
from simulation.system import SolveError

STARTS = 12
_FLOOR = 1e-100


@dataclass(frozen=True, eq=False)
class Convergence:
    """Runs from scattered starts: their distance to the nearest stable state, per head."""

    days: np.ndarray
    distances: np.ndarray
    targets: list[Equilibrium]


def convergence(run: Run, progress: Progress) -> Convergence:
    model, analysis = run.model, run.analysis
    targets = [equilibrium for equilibrium in analysis.equilibria if equilibrium.stable]
    if not targets:
        raise SolveError("No equilibrium is stable here, so there is none for runs to approach.")
    slowest = min(abs(target.leading.real) for target in targets)
    length = max(1 / model.unit.days, 9 / max(slowest, 1e-9))
    length = float(f"{min(length, max(model.unit.long_run, 1000)):.3g}")
    days = np.linspace(0, length, 300)
    # Normalised exponentials are spread evenly over all ways of dividing a population.
    weights = -np.log(qmc.LatinHypercube(len(model.state), rng=0).random(STARTS))
    weights[:, model.carriers] *= np.geomspace(1e-4, 1, STARTS)[:, None]
    distances, rows = [], [i for i in model.living if i in model.dynamic]
    for number, row in enumerate(weights):
        start = np.zeros(len(row))
        for group in model.populations:
            start[group] = row[group] / row[group].sum() * analysis.free.state[group].sum()
        initial = np.where(start > 1e-30, np.minimum(start, LARGEST), 0)
        people = advance(analysis.system, initial, length, 1e-7).at(days).T[rows]
        gaps = [
            np.linalg.norm(people - t.state[rows, None], axis=0) / t.state[rows].sum()
            for t in targets
        ]
        distances.append(min(gaps, key=lambda gap: gap[-1]))
        progress((number + 1) / STARTS)
    return Convergence(days, np.array(distances), targets)


def population_bound(run: Run) -> float | None:
    """The larger of the starting and the disease-free population; None if births outrun deaths."""
    free = run.analysis.free
    if free.kind in ("growing", "imported", "overdrawn") or not set(run.model.living) <= set(
        run.model.dynamic
    ):
        return None
    return max(run.population, float(free.state[run.model.living].sum()) if free.at_rest else 0)


@dataclass(frozen=True, eq=False)
class LyapunovTrace:
    """A Lyapunov function along a run, with the days on which its derivative is positive."""

    days: np.ndarray
    values: np.ndarray
    rising: np.ndarray
    rising_share: float
    last_rise: float | None


def lyapunov_trace(run: Run, number: int) -> LyapunovTrace:
    """`run` must have no interventions: the function belongs to the base parameters."""
    model, analysis = run.model, run.analysis
    kind = model.file.lyapunov[number].equilibrium
    resting = [equilibrium for equilibrium in analysis.equilibria if equilibrium.kind == kind]
    if not resting:
        raise SolveError(
            f"It is built on the {kind} equilibrium, and there is none with these values."
        )
    days = np.union1d(run.curves.days, np.linspace(0, run.scenario.days, 4001))
    people = np.maximum(run.trajectory.at(days)[: len(model.state)], _FLOOR)
    parameters = analysis.system.parameters
    with np.errstate(all="ignore"):
        evaluate = model.lyapunov_programs[number].bind([*parameters, *resting[-1].state], ARRAYS)
        values, *gradient = np.broadcast_arrays(*evaluate(people), days)[:-1]
        rates = np.array(
            np.broadcast_arrays(
                *model.rate_program.bind(parameters, ARRAYS)(people, days, days), days
            )[:-1]
        )
        slope = (gradient * (model.stoichiometry @ rates)).sum(axis=0)
        traffic = (np.abs(gradient) * (np.abs(model.stoichiometry) @ np.abs(rates))).sum(axis=0)
    if not np.isfinite(values).all():
        raise SolveError("It has no value along this run: it divides by 0 or takes the log of 0.")
    # The sign of the exact derivative, once it is clear of rounding and of the floor.
    rising = (slope > 1e-10 * traffic) & (traffic > math.sqrt(_FLOOR))
    share = float(np.trapezoid(rising.astype(float), days) / run.scenario.days)
    return LyapunovTrace(
        days, values, rising, share, float(days[rising][-1]) if rising.any() else None
    )
