"""Runs at the tolerances that the page needs, shared between its panels and its users."""

from models.runtime.cache import SizedCache
from simulation.bifurcations.cycles import Cycle, limit_cycle, spiralling_out
from simulation.run import Run
from simulation.scenario import Scenario

# Errors stay near one part in a million, two digits past anything that the page shows.
_PAGE_TOLERANCE = 1e-7
# Weighed by the numbers that they hold, so that large runs cannot fill the memory.
_runs: SizedCache[Scenario, Run] = SizedCache(
    400_000, lambda run: max(5000, run.trajectory.mesh[1].size)
)
# In a list, so that finding none is kept too.
_cycles: SizedCache[object, list[Cycle | None]] = SizedCache(
    100_000, lambda found: found[0].people.size if found[0] else 1000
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


def cached_cycle(run: Run) -> Cycle | None:
    """The days, the measures and most changes of the start leave it as it is."""
    centre = spiralling_out(run.analysis.searched)
    if centre is None:
        return None
    key = run.model, run.scenario.parameters, *(f"{x:.9g}" for x in centre.state)
    return _cycles.get(key, lambda: [limit_cycle(run.scenario, run.analysis)])[0]
