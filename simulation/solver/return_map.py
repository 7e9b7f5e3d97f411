"""One wave: a run until the infectious have been above a level, below it, and risen to it."""

import decimal
import math
from contextlib import suppress

import numpy as np
from scipy.integrate import odeint

from models.formulas.arithmetic import WIDE_CONTEXT
from models.runtime.time_limits import checkpoint
from simulation.solver.log_slopes import Calls, LogSlopes, StalledError
from simulation.solver.trajectory import Piece
from simulation.system import System

_MAX_STEPS = 5000


class _RisenError(Exception):
    """odeint has no events, so its function stops it."""


def one_wave(
    system: System, start: np.ndarray, level: float, days: float, tolerances: np.ndarray
) -> Piece | None:
    """None if no wave follows within `days`. `tolerances` are relative, for each compartment.

    What is empty at the start must stay so, as at an equilibrium, or be a counter. The piece has
    no totals.
    """
    is_log, width = start > 0, len(start)
    logged = frozenset(np.flatnonzero(start).tolist())
    infectious = [i for i in system.model.with_role("infectious") if i in logged]
    calls, passed = Calls(), 0

    def watch() -> None:
        nonlocal passed
        # A step stands once the solver has gone on to a later time.
        times = calls.days[-3:]
        if times[0] < times[1] < times[2]:
            point = calls.points[-3 * width :]
            above = sum(math.exp(min(point[i], 700)) for i in infectious) > level
            passed += above == (passed != 1)
            if passed == 3:
                raise _RisenError

    checkpoint()
    slopes = LogSlopes(system, system.reached(logged), logged, totals=False)
    begin = np.log(np.where(is_log, start, 1))
    with decimal.localcontext(WIDE_CONTEXT), suppress(StalledError):
        try:
            odeint(
                slopes.for_odeint(calls, watch, 4),
                begin,
                [0, days],
                rtol=1e-12,
                atol=np.where(is_log, tolerances, 1e30),
                mxstep=_MAX_STEPS,
            )
        except _RisenError:
            steps, points = calls.steps(0, days)
            table = np.vstack([np.append(begin, 0), np.column_stack([points, steps])])
            table = _until_rise(table, np.logaddexp.reduce(table[:, infectious], axis=1), level)
            return Piece(system, 0, table[-1, -1], start, table[:, -1], table[:, :-1], is_log)
    return None


def _until_rise(table: np.ndarray, logs: np.ndarray, level: float) -> np.ndarray:
    """The rows before `logs` rise through the level, and one interpolated at that moment."""
    gaps = logs - math.log(level)
    after = 1
    for side in (gaps > 0, gaps <= 0, gaps > 0):
        after += int(side[after:].argmax())
    around = slice(after - 2, after + 2)
    if not (np.diff(gaps[around]) > 0).all():
        around = slice(after - 1, after + 1)
    nodes = gaps[around].tolist()
    weights = [math.prod(b / (b - a) for b in nodes if b != a) for a in nodes]
    rise = weights @ table[around]
    return np.vstack([table[:after][table[:after, -1] < rise[-1]], rise])
