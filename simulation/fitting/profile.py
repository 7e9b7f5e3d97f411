"""95% intervals from the profile likelihood.

Each end is where the best fit with that value is worse than the best of all by the critical amount.
Unlike the curvature at the best point, this follows a bending ridge, as early growth gives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from simulation.fitting.problem import Problem

End = Literal["low", "high"]
_ROUNDS = 12
_R0_RANGE = math.log(1e-3), math.log(1e3)


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. An `unbounded` end is only where the search stopped."""

    value: float
    low: float
    high: float
    unbounded: tuple[End, ...] = ()


class Profile:
    def __init__(self, problem: Problem, best: np.ndarray) -> None:
        self.problem, self.best = problem, best
        self.residuals, jacobian = problem.residuals(best), problem.slopes(problem.residuals, best)
        spare = len(self.residuals) - len(best)
        _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
        # A direction that the data hardly feel gets a vast variance, not none.
        floor = 1e-5 * strengths.max() + 1e-100
        self.inverse = directions.T / np.maximum(strengths, floor) ** 2 @ directions
        self.scatter = float(self.residuals @ self.residuals) / spare
        scale = {"squares": self.scatter, "poisson": max(self.scatter, 1)}.get(problem.loss, 1)
        self._critical = float(stats.t.ppf(0.975, spare))
        self._covariances = [self.inverse * scale]
        if (
            problem.loss == "squares"
        ):  # the sandwich estimate (HC3), for errors that grow with counts
            leverage = np.minimum(((jacobian @ self.inverse) * jacobian).sum(axis=1), 0.99)
            influence = (jacobian @ self.inverse) * (self.residuals / (1 - leverage))[:, None]
            self._covariances.append(influence.T @ influence)

    def reach(self, gradient: np.ndarray) -> float:
        """Half of the interval that the curvature gives."""
        return self._critical * math.sqrt(
            max(0, *(gradient @ c @ gradient for c in self._covariances))
        )

    def of_unknown(self, place: int) -> Estimate:
        problem, one = self.problem, self.problem.free[place]
        along = np.eye(len(self.best))[place]
        *ends, unbounded = self._ends(
            lambda x: float(x[place]), along, problem.low[place], problem.high[place]
        )
        value, low, high = (problem.named(along * x)[one.key] for x in (self.best[place], *ends))
        return Estimate(value, one.low if "low" in unbounded else low, high, unbounded)

    def of_r0(self) -> Estimate | None:
        log_r0 = self.problem.log_r0
        if not math.isfinite(centre := log_r0(self.best)):
            return None
        gradient = np.nan_to_num(self.problem.slopes(lambda x: np.array([log_r0(x)]), self.best)[0])
        limits = min(_R0_RANGE[0], centre), max(_R0_RANGE[1], centre)
        low, high, unbounded = self._ends(log_r0, gradient, *limits)
        return Estimate(math.exp(centre), math.exp(low), math.exp(high), unbounded)

    def _ends(
        self, quantity: Callable[[np.ndarray], float], gradient: np.ndarray, low: float, high: float
    ) -> tuple[float, float, tuple[End, ...]]:
        centre, reach = quantity(self.best), self.reach(gradient)
        # Where the fit is all but exact, the solver's own error would drown the profile.
        if reach < 1e-3 and low < centre - reach <= centre + reach < high:
            return centre - reach, centre + reach, ()
        rooms: dict[End, float] = {"low": centre - low, "high": high - centre}

        def rise(point: np.ndarray) -> float:
            return quantity(point) - centre

        distances = {
            "low": self._distance(lambda point: -rise(point), -gradient, rooms["low"]),
            "high": self._distance(rise, gradient, rooms["high"]),
        }
        unbounded = tuple(end for end in rooms if distances[end] >= rooms[end])
        return centre - distances["low"], centre + distances["high"], unbounded

    def _distance(
        self, moved: Callable[[np.ndarray], float], gradient: np.ndarray, room: float
    ) -> float:
        """How far the quantity can move before the fit is too bad; at most `room`."""
        variance, reach = float(gradient @ self.inverse @ gradient), self.reach(gradient)
        if room < 1e-3 or not variance:
            return room
        # Of the root of the misfit's rise. For a straight profile, it is reached at `reach`.
        allowed = reach / math.sqrt(variance)
        inside, outside = (0.0, 0.0), None
        point, direction = self.best, self.inverse @ gradient / variance
        target = min(reach, 0.7, room)
        for _ in range(_ROUNDS):
            step = max(target - inside[0], 1e-6)
            found, rise = self._held(moved, target, 8 * allowed / step, point + step * direction)
            distance, share = moved(found), rise / allowed
            if abs(share - 1) < 0.04:
                return min(distance / share, room)
            if not share < 1:
                outside = distance if distance > inside[0] else target, min(share, 1e3)
            elif distance > room - 0.02 * step - 1e-3:
                return room
            elif distance < inside[0] + 0.05 * step:  # the bounds of the others hold it back
                return room if distance > math.log(20) else max(distance, inside[0])
            else:
                direction = (found - point) / (distance - inside[0])
                point, inside = found, (distance, share)
            if outside:
                part = min(max((1 - inside[1]) / (outside[1] - inside[1]), 0.15), 0.9)
                target = inside[0] + part * (outside[0] - inside[0])
            else:
                target = min(inside[0] / max(inside[1] ** 1.5, 0.3), room)
        return target if outside else room

    def _held(
        self, moved: Callable[[np.ndarray], float], target: float, weight: float, start: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The best fit with the quantity pulled towards `target`: a point of the profile."""
        problem = self.problem

        def pulled(point: np.ndarray) -> np.ndarray:
            return np.append(
                problem.residuals(point), np.nan_to_num(weight * (moved(point) - target), nan=1e8)
            )

        found = least_squares(
            pulled,
            np.clip(start, problem.low, problem.high),
            lambda point: problem.slopes(pulled, point),
            (problem.low, problem.high),
            ftol=1e-2 / len(self.residuals),
            xtol=1e-6,
            max_nfev=25,
        )
        rise = found.fun[:-1] @ found.fun[:-1] - self.residuals @ self.residuals
        return found.x, math.sqrt(max(rise, 0))
