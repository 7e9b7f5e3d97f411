"""The first moments of a period, when compartments that were empty begin to fill.

0 has no logarithm, and just after it the logarithm is so steep that a solver would checkpoint a
quarter of a year's steps on the first day. So this initial layer is solved in plain headcounts.
"""

from array import array
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from scipy.integrate import odeint

from models.formulas.arithmetic import WIDE
from models.formulas.program import Program
from simulation.solver.odeint_internals import accepted_steps, succeeded
from simulation.system import Indices, System

# In lengths of the filling step: about nine of the fastest time scales.
LENGTH = 300
_MAX_STEPS = 400


def fill(
    system: System, slopes: Program, state: list[Decimal], occupied: Indices, limit: float
) -> tuple[float, list[Decimal]]:
    """Short Runge-Kutta steps that put people into each `occupied` compartment, and their length.

    A step of 3% of the fastest time scale has a relative error near 2e-10.
    """
    model = system.model
    size = len(model.state)
    here = np.array(state[:size], dtype=float)
    if 0 < here[model.living].sum() < 1e-30:  # keep shares such as S/N meaningful
        here = here / here[model.living].sum() * 1e-30
    fastest = np.abs(system.jacobian(here)).sum(axis=1).max()
    # Births can swamp a small population, and so change shares faster than any rate does.
    for group in model.populations:
        if here[group].any():
            fastest = max(fastest, system.change(here)[group].sum() / here[group].sum())
    # One step passes people along four flows.
    steps = 1 + sum(state[i] == 0 for i in occupied) // 5
    step = min(0.03 / max(fastest, 1e-3), 0.5 * limit) / steps
    wide = slopes.bind(system.parameters, WIDE)

    def evaluate(point: list[Decimal], day: float) -> list[Any]:
        time = system.time + day if system.during else 0
        return wide([x or trace for x in point], Decimal(time), Decimal(system.switch_time))

    def ahead(days: float, slope: list[Any]) -> list[Decimal]:
        span = Decimal(days)
        return [x + span * k for x, k in zip(state, slope, strict=True)]

    for day in (k * step for k in range(steps)):
        # A trace of people avoids 0/0 in S/N when a population starts empty.
        trace = min((x for x in state[:size] if x > 0), default=Decimal(1)).scaleb(-60)
        k1 = evaluate(state, day)
        k2 = evaluate(ahead(step / 2, k1), day + step / 2)
        k3 = evaluate(ahead(step / 2, k2), day + step / 2)
        k4 = evaluate(ahead(step, k3), day + step)
        state = ahead(
            step / 6, [a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
        )
    if system.during:  # where an inflow has not yet begun, only the trace has moved
        state = [x if abs(x) > trace.scaleb(10) else Decimal(0) for x in state]
    return step * steps, state


@dataclass(frozen=True, eq=False)
class InitialLayer:
    """`points` at the solver's `steps`, and `solution` at the days asked for, as logarithms."""

    steps: np.ndarray
    points: np.ndarray
    solution: np.ndarray


def solve_initial_layer(
    system: System,
    slopes: Program,
    state: np.ndarray,
    days: np.ndarray,
    is_log: np.ndarray,
    tolerance: float,
    absolute: np.ndarray,
) -> InitialLayer | None:
    """None if anything is unusual: the solver of logarithms then starts at once, and judges it."""
    evaluate, calls, seen = system.bind(slopes), array("d", [-1.0]), array("d")

    def change(y: np.ndarray, day: float) -> list[float]:
        if day != calls[-1]:
            if len(calls) > _MAX_STEPS:
                raise OverflowError
            calls.append(day)
            seen.frombytes(y.tobytes())
        return evaluate(y.tolist(), system.time + day if system.during else 0, system.switch_time)

    try:
        solution, report = odeint(
            change,
            state,
            days,
            rtol=np.where(is_log, tolerance, 10 * tolerance),
            atol=np.where(is_log, 1e-200, absolute),
            tcrit=days[-1:],
            full_output=True,
        )
    except (ArithmeticError, ValueError):
        return None
    steps = np.array(calls)[1:]
    kept = accepted_steps(steps, days[0], days[-1])
    points = np.vstack([state, np.reshape(seen, (-1, len(state)))[kept], solution])
    people = points[:, is_log]
    if not succeeded(report) or not ((people > 1e-60) & (people < 1e30)).all():
        return None
    points[:, is_log] = np.log(people)
    return InitialLayer(np.append(days[0], steps[kept]), *np.split(points, [1 + len(kept)]))
