"""Cutting a run where its rates switch, so that no step of the solver can pass over a change."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from models.formulas.arithmetic import ARRAYS
from models.formulas.program import Program
from models.model import Model
from models.runtime.time_limits import checkpoint
from simulation.scenario import Scenario
from simulation.system import SolveError, System

MAX_SWITCHES = 2000
Stretch = tuple[float, float, tuple[float, ...]]


def stretches(scenario: Scenario) -> list[Stretch]:
    """The scenario's periods, cut again wherever a condition on the time changes."""
    model, found = scenario.model, scenario.periods()
    if model.switches.of_time is None:
        return found
    cut: list[Stretch] = []
    for start, end, parameters in found:
        times = [start, *_switch_times(model, parameters, start, end), end]
        cut += [(a, b, parameters) for a, b in pairwise(times)]
        _refuse_many(len(cut) - len(found))
    return cut


def longest_step(system: System) -> float:
    """Short enough to feel the quickest swing of a rate with time; 0 for no limit."""
    program = system.model.switches.forcings
    if program is None or system.during is None:
        return 0.0
    times = _grid(system.model, *system.during, fewest=1000)
    values = np.nan_to_num(_values(program, system.parameters, times, system.switch_time))
    with np.errstate(all="ignore"):
        steepest = np.abs(np.diff(values)).max(axis=1) / np.ptp(values, axis=1)
    share = float(np.nan_to_num(steepest).max())
    return float((times[1] - times[0]) * max(0.5 / share, 2)) if share else 0.0


def _grid(model: Model, start: float, end: float, fewest: int) -> np.ndarray:
    """Four points a day, whatever the unit."""
    count = min(max(4 * (end - start) * max(model.unit.days, 1), fewest), 150_000)
    return np.linspace(start, end, math.ceil(count) + 1)


def _values(program: Program, parameters: Any, times: np.ndarray, switch_times: Any) -> np.ndarray:
    checkpoint()
    with np.errstate(all="ignore"):
        columns = program.bind(parameters, ARRAYS)([], times, switch_times)
    return np.array(np.broadcast_arrays(*columns, times)[:-1])


def _switch_times(
    model: Model, parameters: tuple[float, ...], start: float, end: float
) -> list[float]:
    program = model.switches.of_time
    assert program

    def below(times: np.ndarray) -> np.ndarray:
        sides = _values(program, (*parameters, 1.0), times, times)
        return np.asarray(sides[::2] < sides[1::2])

    grid = _grid(model, start, end, fewest=8000)
    holds = below(grid)
    rows, places = np.nonzero(holds[:, 1:] != holds[:, :-1])
    _refuse_many(len(set(places.tolist())))
    low, high = grid[places], grid[places + 1]
    for _ in range(45 if len(rows) else 0):
        middle = (low + high) / 2
        same = below(middle)[rows, np.arange(len(rows))] == holds[rows, places]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    times = sorted({float(f"{time:.13g}") for time in high.tolist()})
    margin = 1e-11 * end
    return [b for a, b in pairwise([start, *times]) if b - a > margin and end - b > margin]


def _refuse_many(switches: int) -> None:
    if switches > MAX_SWITCHES:
        raise SolveError(f"The rates switch more than {MAX_SWITCHES:,} times. Shorten the run.")
