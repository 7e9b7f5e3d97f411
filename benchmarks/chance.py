"""1,000 random runs of the opening scenario, against GillesPy2's NumPy solvers.

The peer is no dependency: install it with `pip install gillespy2`. Its time is that of a few runs,
scaled up.
"""

import time

import gillespy2
import numpy as np

from simulation import service
from simulation.importing.printing import written

PEER_RUNS = 4


def peer_model(scenario: service.Scenario) -> gillespy2.Model:
    model, peer = scenario.model, gillespy2.Model(name="peer")
    for name, people in scenario.starting.items():
        peer.add_species(gillespy2.Species(name=name, initial_value=int(people)))
    for name, value in scenario.values.items():
        peer.add_parameter(gillespy2.Parameter(name=name, expression=str(value)))
    for number, (ends, rate) in enumerate(zip(model.ends, model.rates, strict=True)):
        leaving, arriving = ({} if i is None else {model.compartments[i]: 1} for i in ends)
        peer.add_reaction(
            gillespy2.Reaction(
                f"flow{number}", leaving, arriving, propensity_function=written(rate)
            )
        )
    peer.timespan(np.arange(scenario.days + 1))
    return peer


def main() -> None:
    scenario = service.load({"model": "seiqrd"})
    seconds = {}
    for runs in (20, 1000):
        start = time.perf_counter()
        service.chance(scenario, runs)
        seconds[runs] = time.perf_counter() - start
    print(f"The first 20 runs: {seconds[20]:.2f} s. All 1,000: {seconds[1000]:.1f} s")
    for solver in (gillespy2.NumPySSASolver, gillespy2.TauLeapingSolver):
        ready, start = solver(model=peer_model(scenario)), time.perf_counter()
        ready.run(number_of_trajectories=PEER_RUNS, seed=1)
        theirs = (time.perf_counter() - start) * 1000 / PEER_RUNS
        print(f"{solver.__name__}: {theirs:.0f} s, {theirs / seconds[1000]:.0f} times as long")


if __name__ == "__main__":
    main()
