"""The one door to the numerics, for the page, the command line and the API."""

from functools import lru_cache

from simulation.bifurcation import Diagram, bifurcation
from simulation.equilibria import Analysis, Equilibrium
from simulation.features import Peak
from simulation.phase import neighbours, through
from simulation.results import bifurcation_result, run_result
from simulation.run import Run
from simulation.scenario import MAX_BYTES, Intervention, Scenario, read_json, scenario_from
from simulation.system import SolveError
from simulation.tables import to_csv
from simulation.verdict import Verdict, notes, verdict

__all__ = [
    "Analysis",
    "Diagram",
    "Equilibrium",
    "Intervention",
    "MAX_BYTES",
    "Peak",
    "Run",
    "Scenario",
    "SolveError",
    "Verdict",
    "bifurcation",
    "bifurcation_result",
    "neighbours",
    "notes",
    "read_json",
    "run",
    "run_result",
    "scenario_from",
    "through",
    "to_csv",
    "verdict",
]


@lru_cache(maxsize=32)
def run(scenario: Scenario) -> Run:
    """The run of a scenario. Recent ones are kept, since several panels ask for the same."""
    return Run(scenario)
