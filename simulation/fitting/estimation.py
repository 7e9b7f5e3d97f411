"""Fitting by least squares or by a count likelihood, from several seeded starts."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import gammaln, xlogy

from models.errors import InputError, quoted
from models.ranges import MAX_DAYS, MIN_DAYS
from models.runtime.time_limits import OutOfTimeError
from simulation.fitting.series import Observations, Series, observations
from simulation.fitting.unknowns import REPORTING, Unknown, applied
from simulation.run import Run
from simulation.scenario import Scenario
from simulation.solver.integration import integrate
from simulation.studies.ensemble import Progress

Loss = Literal["squares", "poisson", "negative-binomial"]
MAX_UNKNOWNS = 12
_STEP = 1e-5
_FEWEST = 1e-9


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Fit:
    scenario: Scenario
    estimates: dict[str, Estimate]
    r0: Estimate | None
    observed: list[Observations]
    residuals: list[np.ndarray]
    dispersion: float | None
    warnings: list[str]


class _Problem:
    """Unknowns are varied as logarithms, unless they may be negative."""

    def __init__(
        self,
        scenario: Scenario,
        series: Sequence[Series],
        day_zero: datetime.date | None,
        free: Sequence[Unknown],
        loss: Loss,
        reporting: float,
    ) -> None:
        self.free, self.loss, self.reporting = free, loss, reporting
        self.observed = [
            observations(one, scenario.model, day_zero, loss != "squares") for one in series
        ]
        for one, seen in zip(series, self.observed, strict=True):
            if not len(seen.days):
                raise InputError(
                    f"{quoted(one.name)} has nothing to fit from {scenario.model.unit.name} 0 on."
                )
        self.values = np.concatenate([seen.values for seen in self.observed])
        if len(self.values) <= len(free):
            raise InputError(
                f"{len(self.values)} observations are too few to fit {len(free)} values."
            )
        self.days = np.unique(
            np.concatenate([d for o in self.observed for d in (o.days, o.since) if d is not None])
        )
        if self.days[-1] > MAX_DAYS:
            raise InputError("The data reach more than 100 years past day 0. Check the dates.")
        self.scenario = scenario.changed(days=max(self.days[-1], MIN_DAYS))
        # Each series counts alike, whatever its size.
        self.weights = np.concatenate(
            [
                np.full(len(o.values), 1 / (np.sqrt(np.mean(o.values**2)) or 1))
                for o in self.observed
            ]
        )
        self.logged = np.array([one.low >= 0 for one in free])
        floors = [one.low or 1e-3 * min(1e-5 * one.high, one.value or np.inf) for one in free]
        self.low, self.high = (
            self.coordinates(np.array(floors)),
            self.coordinates(np.array([one.high for one in free])),
        )
        self.size = np.inf  # the negative binomial's k; infinite for Poisson

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.log(np.maximum(values, 1e-30)), values)

    def named(self, point: np.ndarray) -> dict[str, float]:
        values = np.where(self.logged, np.exp(np.minimum(point, 99)), point).tolist()
        return {
            one.key: min(max(value, one.low), one.high)
            for one, value in zip(self.free, values, strict=True)
        }

    def expected(self, point: np.ndarray) -> np.ndarray | None:
        values = self.named(point)
        try:
            samples = integrate(applied(self.scenario, values), self.days).samples
        except OutOfTimeError:
            raise
        except InputError:
            return None
        share = values.get(REPORTING, self.reporting)
        return np.concatenate(
            [o.expected(self.days, samples) * (share if o.reported else 1) for o in self.observed]
        )

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """For the likelihoods, signed roots of the deviance: their squares sum to -2 log L."""
        mean, y, k = self.expected(point), self.values, self.size
        if mean is None:
            return np.full(len(y), 1e8)
        if self.loss == "squares":
            return (y - mean) * self.weights
        mean = np.maximum(mean, 0) + _FEWEST
        rest = y - mean if k == np.inf else (y + k) * np.log1p((y - mean) / (mean + k))
        return np.sign(y - mean) * np.sqrt(2 * np.maximum(xlogy(y, y / mean) - rest, 0))

    def standardised(self, residuals: np.ndarray) -> list[np.ndarray]:
        """In usual errors, series by series."""
        scatter = float(residuals @ residuals) / (len(residuals) - len(self.free))
        return np.split(
            residuals / (np.sqrt(scatter) or 1 if self.loss == "squares" else 1),
            np.cumsum([len(o.values) for o in self.observed])[:-1],
        )

    def slopes(self, function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
        here, steps = function(point), np.where(point + _STEP < self.high, _STEP, -_STEP)
        return np.array([(function(point + move) - here) / move.sum() for move in np.diag(steps)]).T

    def descend(self, start: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
        found = least_squares(
            self.residuals,
            start,
            lambda point: self.slopes(self.residuals, point),
            (self.low, self.high),
            ftol=1e-9,
            xtol=1e-9,
            max_nfev=steps,
        )
        return found.cost, found.x

    def best_size(self, point: np.ndarray) -> float:
        expected, y = self.expected(point), self.values
        mean = np.maximum(y if expected is None else expected, 0) + _FEWEST

        def misfit(log_k: float) -> float:
            k = np.exp(log_k)
            likelihood = (
                gammaln(y + k) - gammaln(k) - k * np.log1p(mean / k) + xlogy(y, mean / (mean + k))
            )
            # Cox and Reid's allowance for the fitted values, without which k comes out too large.
            return float(
                len(self.free) / 2 * np.log(np.mean(mean * k / (mean + k))) - likelihood.sum()
            )

        return float(np.exp(minimize_scalar(misfit, bounds=(-5, 14), method="bounded").x))


def fit(
    scenario: Scenario,
    series: Sequence[Series],
    free: Sequence[Unknown],
    loss: Loss = "squares",
    day_zero: datetime.date | None = None,
    reporting: float = 1,
    starts: int = 5,
    seed: int = 1,
    progress: Progress = lambda _: None,
) -> Fit:
    if not 0 < len(free) <= MAX_UNKNOWNS or len({one.key for one in free}) < len(free):
        raise InputError(f"Choose from 1 to {MAX_UNKNOWNS} different things to fit.")
    problem = _Problem(scenario, series, day_zero, free, loss, reporting)
    problem.size = 10.0 if loss == "negative-binomial" else np.inf
    today = np.array([one.value or one.high / 1000 for one in free])
    here = np.clip(problem.coordinates(today), problem.low, problem.high)
    # The most promising of many points: half near today's values, half over the upper decades.
    shares = stats.qmc.LatinHypercube(len(free), rng=seed).random(12 * (starts - 1))
    lowest = np.where(
        problem.logged, np.maximum(problem.low, np.minimum(problem.high - 5, here - 2)), problem.low
    )
    points = (
        np.clip(
            [*(here + 4 * (shares[::2] - 0.5)), *(lowest + shares[1::2] * (problem.high - lowest))],
            problem.low,
            problem.high,
        )
        if starts > 1
        else []
    )
    tries: list[tuple[float, np.ndarray]] = []
    for start in [
        here,
        *sorted(points, key=lambda point: (problem.residuals(point) ** 2).sum())[: starts - 1],
    ]:
        progress((len(tries) + 0.5) / (starts + 1))
        tries.append(problem.descend(start, 40))
    best = min(tries, key=lambda tried: tried[0])[1]
    if problem.expected(best) is None:
        raise InputError("The model could not be solved from any start within these bounds.")
    for _ in range(2 if loss == "negative-binomial" else 1):
        if loss == "negative-binomial":
            problem.size = problem.best_size(best)
        best = problem.descend(best, 150)[1]
    return _with_intervals(problem, best, scenario)


def residuals_at(
    scenario: Scenario,
    series: Sequence[Series],
    estimates: Sequence[Unknown],
    loss: Loss,
    day_zero: datetime.date | None,
    reporting: float,
    dispersion: float | None,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each series, the days and the residuals of a fit that found these values."""
    problem = _Problem(scenario, series, day_zero, estimates, loss, reporting)
    problem.size = dispersion or np.inf
    residuals = problem.residuals(problem.coordinates(np.array([one.value for one in estimates])))
    return list(
        zip((o.days for o in problem.observed), problem.standardised(residuals), strict=True)
    )


def _with_intervals(problem: _Problem, best: np.ndarray, original: Scenario) -> Fit:
    """Wald intervals in the fitted coordinates, from the curvature at the best point."""
    residuals, jacobian = problem.residuals(best), problem.slopes(problem.residuals, best)
    spare = len(residuals) - len(best)
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    # A direction that the data hardly feel gets a vast variance, not none.
    inverse = (
        directions.T / np.maximum(strengths, 1e-5 * strengths.max() + 1e-100) ** 2 @ directions
    )
    scatter = float(residuals @ residuals) / spare
    covariances = [
        inverse
        * (
            scatter
            if problem.loss == "squares"
            else max(scatter, 1)
            if problem.loss == "poisson"
            else 1
        )
    ]
    if (
        problem.loss == "squares"
    ):  # the sandwich estimate (HC3), for errors that grow with the counts
        leverage = np.minimum(((jacobian @ inverse) * jacobian).sum(axis=1), 0.99)
        influence = (jacobian @ inverse) * (residuals / (1 - leverage))[:, None]
        covariances.append(influence.T @ influence)

    def reach(gradient: np.ndarray) -> float:
        return float(
            stats.t.ppf(0.975, spare)
            * np.sqrt(max(0, *(gradient @ c @ gradient for c in covariances)))
        )

    def log_r0(point: np.ndarray) -> np.ndarray:
        return np.log(
            [Run(applied(problem.scenario, problem.named(point))).analysis.finite_r0 or np.nan]
        )

    reaches = np.array(list(map(reach, np.eye(len(best)))))
    values, low, high = (problem.named(best + sign * reaches) for sign in (0, -1, 1))
    r0 = None
    if np.isfinite(centre := log_r0(best)[0]):
        width = min(reach(np.nan_to_num(problem.slopes(log_r0, best)[0])), 20)
        r0 = Estimate(*np.exp([centre, centre - width, centre + width]).tolist())
    parts = problem.standardised(residuals)
    return Fit(
        applied(original, values).changed(days=max(original.days, problem.scenario.days)),
        {key: Estimate(values[key], low[key], high[key]) for key in values},
        r0,
        problem.observed,
        parts,
        problem.size if problem.loss == "negative-binomial" else None,
        _warnings(problem, best, reaches, inverse, parts, scatter),
    )


def _warnings(
    problem: _Problem,
    best: np.ndarray,
    reaches: np.ndarray,
    inverse: np.ndarray,
    residuals: list[np.ndarray],
    scatter: float,
) -> list[str]:
    names, found = [quoted(one.label) for one in problem.free], []
    correlation = inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
    for i, name in enumerate(names):
        partners = [
            names[j]
            for j in range(i + 1, len(names))
            if abs(correlation[i, j]) > 0.95 and min(reaches[i], reaches[j]) > 0.5
        ]
        if partners:
            found.append(
                f"The data cannot tell {name} from {' or '.join(partners)}: a change in one is made"
                " up by the other. Fix one of them."
            )
        if min(best[i] - problem.low[i], problem.high[i] - best[i]) < 1e-3:
            found.append(
                f"{name} sits on a bound, so its estimate and interval say more about the bound"
                " than the data."
            )
        elif reaches[i] > np.log(10) and not any(name in warning for warning in found):
            found.append(f"The data say almost nothing about {name}.")
    if problem.loss == "poisson" and scatter > 3:
        found.append(
            "The counts scatter far more than Poisson allows, so the intervals were widened. Try"
            " the negative binomial."
        )
    if any(
        len(r) > 9 and r[1:] @ r[:-1] > (0.3 + 1.5 / np.sqrt(len(r))) * (r @ r) for r in residuals
    ):
        found.append(
            "The model misses on the same side for long stretches, so it does not describe these"
            " data well and the intervals are too narrow."
        )
    return found
