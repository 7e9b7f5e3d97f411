"""1,000 one-year draws solved together, against the same draws solved one by one."""

import numpy as np

from benchmarks.timing import medians
from simulation import service
from simulation.studies.uncertainty import sample

RANGES = [("beta", 1.2, 2.2), ("sigma", 0.3, 1.0), ("gamma", 0.04, 0.07)]


def main() -> None:
    scenario = service.scenario_from({"model": "seiqrd"})
    found = {}

    def together() -> None:
        found["together"] = service.spread(scenario, RANGES, 1000, seed=1).outcomes

    def singly() -> None:
        runs = (service.Run(drawn, tolerance=1e-7) for drawn in sample(scenario, RANGES, 1000, 1))
        found["singly"] = [run.figures | {"r0": run.analysis.r0} for run in runs]

    batch, single = medians(together, singly, rounds=1)
    print(f"Together {batch:.0f} ms, one by one {single:.0f} ms: {batch / single:.3f}")
    for name in found["singly"][0]:
        values = found["together"][name]
        gap = np.abs(values / [figures[name] for figures in found["singly"]] - 1).max()
        print(f"  {name}: largest relative difference {gap:.1e}")


if __name__ == "__main__":
    main()
