"""Runs that are only drawn: at a loose tolerance, with time frozen, and without totals."""

import decimal
from contextlib import suppress

import numpy as np
from scipy.integrate import odeint

from models.formulas.arithmetic import WIDE_CONTEXT
from models.runtime.time_limits import checkpoint
from simulation.solver.integration import advance
from simulation.solver.log_slopes import Calls, LogSlopes, StalledError
from simulation.solver.odeint_internals import succeeded
from simulation.system import System


def rough_run(system: System, start: np.ndarray, days: np.ndarray, tolerance: float) -> np.ndarray:
    """The compartments (rows) from day 0 to the last of `days`."""
    model = system.model
    filled = system.reached(np.flatnonzero(start).tolist())
    logged = filled.difference(model.counters)
    is_log = np.array([i in logged for i in range(len(start))])
    # Filling from exactly 0 would take most of the steps.
    people = np.where(is_log & (start == 0), 0.01 * start[model.carriers].sum(), start)
    slopes = LogSlopes(system, filled, logged, totals=False).for_odeint(Calls(), checkpoint, 128)
    checkpoint()
    if people[is_log].all():
        with suppress(StalledError), decimal.localcontext(WIDE_CONTEXT), np.errstate(all="ignore"):
            found, report = odeint(
                slopes,
                np.where(is_log, np.log(people), people),
                days,
                rtol=1e-12,
                atol=tolerance * np.where(is_log, 1, people.max()),
                mxstep=200,
                full_output=True,
            )
            found = np.where(is_log, np.exp(found), found)
            if succeeded(report) and np.isfinite(found).all():
                return np.asarray(found.T)
    # Abrupt rates, and a start with no carriers, need the full method.
    piece = advance(system, people, days[-1], tolerance)
    return piece.headcounts(piece.points)[:, : len(start)].T
