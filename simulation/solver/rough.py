"""Runs that are only drawn: several starts in one call of the solver, at a loose tolerance."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.integrate import odeint

from models.runtime.time_limits import checkpoint
from models.slopes import TOTALS
from simulation.solver.integration import advance
from simulation.solver.odeint_internals import succeeded
from simulation.system import System


def rough_runs(
    system: System, starts: Sequence[np.ndarray], days: np.ndarray, tolerance: float
) -> list[np.ndarray]:
    """Each start's compartments (rows) from day 0 to the last of `days`, with time frozen."""
    model, size = system.model, len(system.model.state)
    filled = system.reached(np.flatnonzero(np.any(starts, axis=0)).tolist())
    logged = filled.difference(model.counters)
    # Filling from exactly 0 would take most of the steps.
    is_log = np.array([i in logged for i in range(size + len(TOTALS))])
    people = np.zeros((len(starts), len(is_log)))
    people[:, :size] = starts
    few = 0.01 * people[:, model.carriers].sum(axis=1, keepdims=True)
    people = np.where(is_log & (people == 0), few, people)
    evaluate = system.bind(model.slopes(system.running(filled), filled, logged))
    places = [slice(n, n + len(is_log)) for n in range(0, people.size, len(is_log))]

    def slopes(y: np.ndarray, _: float) -> list[float]:
        point, result = y.tolist(), []
        for place in places:
            result += evaluate(point[place])
        return result

    checkpoint()
    with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
        scales = np.where(is_log, 1, np.where(np.arange(len(is_log)) < size, people.max(), 1e30))
        found, report = odeint(
            slopes,
            np.where(is_log, np.log(people), people).ravel(),
            days,
            rtol=1e-12,
            atol=np.tile(tolerance * scales, len(starts)),
            mxstep=40,
            full_output=True,
        )
        found = np.where(np.tile(is_log, len(starts)), np.exp(found), found)
        if succeeded(report) and np.isfinite(found).all():
            return [found[:, place][:, :size].T for place in places]
    # Lulls too deep for floats, and abrupt rates, need the full method.
    pieces = [advance(system, one[:size], days[-1], tolerance) for one in people]
    return [piece.headcounts(piece.points)[:, :size].T for piece in pieces]
