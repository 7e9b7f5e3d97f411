"""A finished run as a function of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from models.formulas.arithmetic import ARRAYS
from models.runtime.lazy import cached_property
from models.slopes import TOTALS
from simulation.scenario import Scenario
from simulation.system import System

# Keeps shares such as S/N defined where a whole population has underflowed.
_FLOOR = 1e-100


@dataclass(frozen=True, eq=False)
class Piece:
    """A period with constant parameters.

    `points` holds the solver's variables (compartments, then totals; logarithms where
    `is_log`) at `steps`, which count from `start`. `first` holds the headcounts at `start`.
    """

    system: System
    start: float
    end: float
    first: np.ndarray
    steps: np.ndarray
    points: np.ndarray
    is_log: np.ndarray

    @cached_property
    def _spline(self) -> Any:
        degree = min(3, len(self.steps) - 1)
        return make_interp_spline(self.steps, self.points, k=degree, check_finite=False)

    def headcounts(self, points: np.ndarray) -> np.ndarray:
        # Only tallies are not logarithms. The solver has refused any real negative among them.
        return np.where(self.is_log, np.exp(np.minimum(points, 700)), np.maximum(points, 0))

    def at(self, days: np.ndarray) -> np.ndarray:
        local = days - self.start
        values = self.headcounts(self._spline(np.maximum(local, self.steps[0])))
        early = local < self.steps[0]
        if early.any():
            share = np.maximum(local[early, None], 0) / self.steps[0]
            values[early] = self.first + share * (values[early] - self.first)
        return values


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`final` and `samples` hold the compartments and then the totals."""

    scenario: Scenario
    pieces: Sequence[Piece]
    final: np.ndarray
    samples: np.ndarray

    def total(self, name: str) -> float:
        return float(self.final[self.total_row(name)])

    def total_row(self, name: str) -> int:
        return len(self.scenario.initial) + TOTALS.index(name)

    @cached_property
    def mesh(self) -> tuple[np.ndarray, np.ndarray]:
        """The days of the solver's steps, and everything on those days."""
        days = [np.zeros(1), *(p.start + p.steps for p in self.pieces)]
        for piece, steps in zip(self.pieces, days[1:], strict=True):
            steps[-1] = piece.end
        values = [self.pieces[0].first[None], *(p.headcounts(p.points) for p in self.pieces)]
        return np.concatenate(days), np.concatenate(values).T

    def at(self, days: np.ndarray) -> np.ndarray:
        """Compartments and totals (rows) on any days (columns), to about one part in 10^5."""
        values = np.empty((len(days), len(self.final)))
        for piece, inside in self.split(days):
            values[inside] = piece.at(days[inside])
        return values.T

    def split(self, days: np.ndarray) -> list[tuple[Piece, Any]]:
        """Each piece with the places in `days` that fall in it."""
        if len(self.pieces) == 1:
            return [(self.pieces[0], slice(None))]
        owner = np.searchsorted([piece.start for piece in self.pieces], days, side="right") - 1
        return [(self.pieces[i], owner == i) for i in np.unique(owner)]

    def incidence(self, days: np.ndarray, values: np.ndarray) -> np.ndarray:
        """New infections per day, given the `values` on those `days`."""
        model = self.scenario.model
        result = np.zeros(len(days))
        for piece, inside in self.split(days):
            state = values[: len(model.state), inside]
            rates = model.rate_program.bind(piece.system.parameters, ARRAYS)
            with np.errstate(all="ignore"):
                times = (days[inside], piece.system.switch_time) if piece.system.during else ()
                flows = rates(np.maximum(state, _FLOOR), *times)
            result[inside] = sum(flows[flow] for flow in model.infections)
        return np.where(result > _FLOOR**0.5, result, 0)
