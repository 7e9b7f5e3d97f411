"""One year of `seiqrd` against libRoadRunner and RK45 at equal accuracy; and 100-year runs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import roadrunner
from scipy.integrate import solve_ivp

from benchmarks.timing import medians
from models.library import built_in
from simulation import service
from simulation.solver.integration import integrate
from tests.simulation.test_properties import equations

# Of each compartment's largest value, on every day.
ACCURACY = 1e-7


def main() -> None:
    scenario, days = service.scenario_from({"model": "seiqrd"}), np.arange(366.0)
    exact = integrate(scenario, days, 1e-12).samples[:6]
    runner, values = roadrunner.RoadRunner(service.to_sbml(scenario)), scenario.values

    def ours(tolerance: float) -> np.ndarray:
        return integrate(scenario, days, tolerance).samples[:6]

    def road_runner(tolerance: float) -> np.ndarray:
        runner.reset()
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
        return np.array(runner.simulate(0, 365, 366, list(scenario.model.compartments))).T

    def rk45(tolerance: float) -> np.ndarray:
        return solve_ivp(
            lambda _, x: equations("seiqrd", values, x),
            (0, 365),
            scenario.initial,
            t_eval=days,
            rtol=tolerance,
            atol=tolerance,
        ).y

    def loosest(solve: Callable[[float], np.ndarray]) -> Callable[[], object]:
        for tolerance in np.geomspace(1e-4, 1e-12, 33).tolist():
            if (np.abs(solve(tolerance) - exact).max(axis=1) < ACCURACY * exact.max(axis=1)).all():
                return partial(solve, tolerance)
        raise RuntimeError("the accuracy was not reached")

    own, road, stock = medians(*map(loosest, (ours, road_runner, rk45)), rounds=30)
    print(f"One year: {own:.1f} ms; libRoadRunner {road:.1f} ms; RK45 {stock:.1f} ms")
    print(f"  {own / road:.1f} times libRoadRunner's time")
    print(f"  {stock / own:.1f} times faster than RK45")
    ratios = {}
    for id, model in built_in().items():
        for preset in model.presets:
            runs = (
                service.Scenario.of(model, preset).changed(days=length) for length in (36500, 365)
            )
            century, year = medians(*(partial(integrate, run) for run in runs), rounds=3)
            ratios[f"{id}, {preset.name}"] = century / year
    worst = max(ratios, key=ratios.__getitem__)
    print(f"100 years: at most {ratios[worst]:.0f} one-year runs, for {worst}")


if __name__ == "__main__":
    main()
