"""Runs at the tolerances that the page needs, shared between its panels and its users."""

from models.runtime.cache import SizedCache
from simulation.run import Run
from simulation.scenario import Scenario

# Errors stay near one part in a million, two digits past anything that the page shows.
_PAGE_TOLERANCE = 1e-7
# Weighed by the numbers that they hold, so that large runs cannot fill the memory.
_runs: SizedCache[Scenario, Run] = SizedCache(
    400_000, lambda run: max(5000, run.trajectory.mesh[1].size)
)


def cached_run(scenario: Scenario) -> Run:
    """The solved scenario. Recent ones are kept, since several panels ask for the same."""

    def solved() -> Run:
        fresh = Run(scenario, tolerance=_PAGE_TOLERANCE)
        fresh.check()
        return fresh

    return _runs.get(scenario, solved)


def coarse_run(scenario: Scenario) -> Run:
    """A quicker run, for a curve that is only drawn and gives no figures."""
    return Run(scenario, tolerance=1e-5)
