"""The function that odeint calls, for people carried as logarithms, and its record of the calls."""

import itertools
import math
import struct
from array import array
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from models.formulas.arithmetic import WIDE
from models.formulas.program import Evaluator
from models.runtime.lazy import cached_property
from models.runtime.time_limits import checkpoint
from models.schema import COUNTERS
from models.slopes import TOTALS
from simulation.solver.odeint_internals import accepted_steps
from simulation.system import Indices, System

# Below this logarithm, a product of three headcounts would underflow a float.
_DEEP = -200.0
# Returned for a trial step that left the range of floats; the solver then takes a shorter one.
_REJECT = 1e100


class StalledError(Exception):
    pass


class Calls:
    """The solver's first call at each time. `points` is flattened, and `days` begins with -1."""

    def __init__(self) -> None:
        self.days, self.points = array("d", [-1.0]), array("d")

    def steps(self, first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
        """The days and points of the steps that were accepted between two days."""
        days = np.array(self.days)[1:]
        kept = accepted_steps(days, first, last)
        return days[kept], np.reshape(self.points, (len(days), -1))[kept]


class LogSlopes:
    """Of the compartments and, if asked for, the totals, however few people there are."""

    def __init__(
        self, system: System, occupied: Indices, logged: Indices, totals: bool = True
    ) -> None:
        self.system, self.model = system, system.model
        self.size = len(self.model.state) + totals * len(TOTALS)
        self._which = system.running(occupied), occupied, logged, totals
        self._linear = occupied.difference(logged, self.model.with_role(*COUNTERS))
        self._healthy = logged.difference(self.model.carriers)

    def for_odeint(
        self, calls: Calls, watch: Callable[[], None], every: int
    ) -> Callable[[np.ndarray, float], np.ndarray]:
        """`watch` runs after `every` so many steps, and may raise to stop the solver."""
        system = self.system
        fast = system.bind(self.model.slopes(*self._which))
        origin, pace, switch_time = system.time, float(bool(system.during)), system.switch_time
        days, record, repeats = calls.days, calls.points.frombytes, itertools.count(1)
        # odeint takes an array as it is, and spends longer on a list than the rates take.
        answer = np.empty(self.size)
        pack, room = struct.Struct(f"{self.size}d").pack_into, answer.data
        last, steps_seen = days[-1], 0
        evaluate: Callable[..., list[float]] = fast

        def slopes(y: np.ndarray, day: float) -> np.ndarray:
            nonlocal evaluate, last, steps_seen
            point = y.tolist()
            if day != last:
                last = day
                days.append(day)
                record(y.tobytes())
                evaluate = fast if min(point) > _DEEP else self.deep
                if not len(days) % every:
                    watch()
            elif not next(repeats) & 1023:
                # Steps too short to change the time at all.
                if len(days) == steps_seen:
                    raise StalledError
                steps_seen = len(days)
                checkpoint()
            try:
                result = evaluate(point, origin + pace * day, switch_time)
                if abs(sum(result)) < _REJECT:
                    pack(room, 0, *result)
                    return answer
            except (ArithmeticError, ValueError):
                pass
            answer.fill(_REJECT)
            return answer

        return slopes

    def deep(self, point: list[float], time: float, switch_time: float) -> list[float]:
        """Decimals take twenty times as long, so they are the last resort."""
        if all(point[i] > _DEEP for i in self._healthy) and self._in_a_lull:
            try:
                result = self._in_a_lull(point, time, switch_time)
                if math.isfinite(sum(result)):
                    return result
            except OverflowError:  # a ratio of carriers, which may yet be multiplied by 0
                pass
        return self.in_decimals(point, time, switch_time)

    def in_decimals(self, point: list[Any], *times: float) -> list[float]:
        for i in self._linear:
            point[i] = Decimal(point[i])
        return list(map(float, self._wide(point, *map(Decimal, times))))

    @cached_property
    def _in_a_lull(self) -> Evaluator | None:
        program = self.model.slopes.in_a_lull(*self._which)
        return self.system.bind(program) if program else None

    @cached_property
    def _wide(self) -> Evaluator:
        return self.model.slopes(*self._which).bind(self.system.parameters, WIDE)
