"""The one door to the numerics, for the page, the command line and the API."""

from models.memory import Memory
from simulation.batch_r0 import batch_r0
from simulation.bifurcation import Diagram, bifurcation, cycles_along
from simulation.cases.dates import ORDERS as DATE_ORDERS
from simulation.cases.examples import EXAMPLES
from simulation.cases.fitting import Fit, fit
from simulation.cases.reading import Choices, Layout, Reading, read_series, time_of
from simulation.cases.results import fit_result, observed, reading_csv
from simulation.cases.series import EVENTS, ROLES, Series, counterpart, guess_meaning
from simulation.cases.sheet import MAX_BYTES as MAX_DATA_BYTES
from simulation.cases.sheet import read_sheet
from simulation.cases.unknowns import REPORTING, Unknown, applied, chosen, unknowns
from simulation.cases.values import MARKS as DECIMAL_MARKS
from simulation.cycles import Cycle, limit_cycle
from simulation.equilibria import Analysis, Equilibrium
from simulation.features import Peak
from simulation.formulas import jacobian_formula, r0_formula
from simulation.global_behaviour import Approach, Descent, approach, descent, population_bound
from simulation.hurwitz import hurwitz, jacobian_at
from simulation.paper_check import Finding, claim_scenario, findings, spelled
from simulation.phase import neighbours, through
from simulation.planning import (
    Enough,
    enough,
    measure_map,
    r0_map,
    rebound,
    retimed,
    suggested,
    with_added,
    without_measures,
)
from simulation.results import (
    bifurcation_result,
    check_result,
    run_result,
    sensitivity_result,
    whole_days,
)
from simulation.run import Run
from simulation.sbml import to_sbml
from simulation.scenario import MAX_BYTES, Intervention, Scenario, read_json, scenario_from
from simulation.script import scipy_script
from simulation.sensitivity import centre_manifold, indices, shares
from simulation.system import SolveError
from simulation.tables import to_csv
from simulation.uncertainty import Spread, spread
from simulation.verdict import Verdict, notes, verdict

__all__ = [
    "DATE_ORDERS",
    "DECIMAL_MARKS",
    "EVENTS",
    "EXAMPLES",
    "MAX_BYTES",
    "MAX_DATA_BYTES",
    "REPORTING",
    "ROLES",
    "Analysis",
    "Approach",
    "Choices",
    "Cycle",
    "Descent",
    "Diagram",
    "Enough",
    "Equilibrium",
    "Finding",
    "Fit",
    "Intervention",
    "Layout",
    "Peak",
    "Reading",
    "Run",
    "Scenario",
    "Series",
    "SolveError",
    "Spread",
    "Unknown",
    "Verdict",
    "applied",
    "approach",
    "batch_r0",
    "bifurcation",
    "bifurcation_result",
    "centre_manifold",
    "check_result",
    "chosen",
    "claim_scenario",
    "counterpart",
    "cycles_along",
    "descent",
    "enough",
    "findings",
    "fit",
    "fit_result",
    "guess_meaning",
    "hurwitz",
    "indices",
    "jacobian_at",
    "jacobian_formula",
    "limit_cycle",
    "measure_map",
    "neighbours",
    "notes",
    "observed",
    "population_bound",
    "r0_formula",
    "r0_map",
    "read_json",
    "read_series",
    "read_sheet",
    "reading_csv",
    "rebound",
    "retimed",
    "run",
    "run_result",
    "scenario_from",
    "scipy_script",
    "sensitivity_result",
    "shares",
    "sketch",
    "spelled",
    "spread",
    "suggested",
    "through",
    "time_of",
    "to_csv",
    "to_sbml",
    "unknowns",
    "verdict",
    "whole_days",
    "with_added",
    "without_measures",
]


# Errors stay near one part in a million, two digits past anything that the page shows.
_PAGE_TOLERANCE = 1e-7


# Weighed by the numbers that they hold, so that large runs cannot fill the memory.
_runs: Memory[Scenario, Run] = Memory(800_000, lambda run: max(5000, run.trajectory.mesh[1].size))


def run(scenario: Scenario) -> Run:
    """The solved scenario. Recent ones are kept, since several panels ask for the same."""

    def solved() -> Run:
        fresh = Run(scenario, tolerance=_PAGE_TOLERANCE)
        fresh.check()
        return fresh

    return _runs.get(scenario, solved)


def sketch(scenario: Scenario) -> Run:
    """A quicker run, for a curve that is only drawn and gives no figures."""
    return Run(scenario, tolerance=1e-5)
