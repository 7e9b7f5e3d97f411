"""What follows when parameters are known only within ranges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, rankdata

from simulation.equilibria.batch_r0 import batch_r0
from simulation.run import Run
from simulation.scenario import Scenario
from simulation.studies.ensemble import Progress, solve_many

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

Ranges = Sequence[tuple[str, float, float]]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`bands` holds each curve's LEVELS by day; `outcomes` one value a draw, R0 among them."""

    draws: dict[str, np.ndarray]
    days: np.ndarray
    bands: dict[str, np.ndarray]
    outcomes: dict[str, np.ndarray]

    def interval(self, outcome: str) -> np.ndarray:
        return np.quantile(np.minimum(self.outcomes[outcome], 1e300), LEVELS)

    def prcc(self, outcome: str) -> dict[str, float] | None:
        """Partial rank correlations with the outcome; None if it does not vary."""
        values = self.outcomes[outcome]
        varied = {name: draws for name, draws in self.draws.items() if np.ptp(draws)}
        if not varied or not np.ptp(values) > 1e-5 * np.abs(values).max():
            return None
        ranks = rankdata([*varied.values(), values], axis=1)
        ranks = ranks - ranks.mean(axis=1, keepdims=True)
        found = {}
        for place, name in enumerate(varied):
            pair, others = ranks[[place, -1]].T, np.delete(ranks[:-1], place, axis=0).T
            x, y = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
            explained = y @ y < 1e-9  # the other parameters already fix the outcome's order
            found[name] = 0.0 if explained else float(x @ y / np.sqrt((x @ x) * (y @ y)))
        return found


def sample(scenario: Scenario, ranges: Ranges, count: int, seed: int) -> list[Scenario]:
    """A Latin hypercube, uniform within each range."""
    names, low, high = zip(*ranges, strict=True)
    shares = qmc.LatinHypercube(len(names), rng=seed).random(count)
    values = np.array(low) + shares * np.subtract(high, low)
    return [scenario.changed(dict(zip(names, row, strict=True))) for row in values.tolist()]


def propagate(
    scenario: Scenario, ranges: Ranges, count: int, seed: int, progress: Progress = lambda _: None
) -> Uncertainty:
    drawn = sample(scenario, ranges, count, seed)
    plotted = Run(scenario, tolerance=1e-5).curves.days
    days = np.union1d(plotted[:: 1 + len(plotted) // 200], [scenario.days])
    solved = solve_many(drawn, days, progress)
    curves = solved.curves | {
        "incidence": np.maximum(np.gradient(solved.curves["infections"], days, axis=1), 0)
    }
    parameters = np.array([one.parameters for one in drawn])
    return Uncertainty(
        {name: parameters[:, scenario.model.parameters.index(name)] for name, _, _ in ranges},
        days,
        {name: np.quantile(values, LEVELS, axis=0) for name, values in curves.items()},
        solved.outcomes | {"r0": batch_r0(scenario, parameters)},
    )
