"""The effective reproduction number: R0's recipe applied to the population as it is each day."""

import numpy as np

from simulation.arithmetic import ARRAYS
from simulation.equilibria.analysis import Analysis

_FLOOR = 1e-100


def effective_r(analysis: Analysis, states: np.ndarray) -> np.ndarray:
    """For each column of `states`, how many people one case would infect if nothing changed.

    F and V hold rates per person, not derivatives, so that the result is exactly 1 at an
    endemic equilibrium even where transmission or treatment saturates.
    """
    count = states.shape[1]
    if analysis.generation is None or analysis.finite_r0 is None:
        return np.full(count, np.nan)
    model, parameters = analysis.system.model, analysis.system.parameters
    rows = {compartment: row for row, compartment in enumerate(analysis.generation.compartments)}
    if not rows:
        return np.zeros(count)
    people = np.maximum(states[: len(model.state)], _FLOOR)
    places, program = model.infectivity
    F, V = np.zeros((2, count, len(rows), len(rows)))
    with np.errstate(all="ignore"):
        rates = model.rate_program.bind(parameters, ARRAYS)(people)
        weights = program.bind(parameters, ARRAYS)(people)
        explained = dict.fromkeys(model.transmissions, 0.0)
        for (flow, i), weight in zip(places, weights, strict=True):
            explained[flow] = explained[flow] + weight * people[i]
        for (flow, i), weight in zip(places, weights, strict=True):
            target = model.ends[flow][1]
            if target in rows and i in rows:
                ratio = np.divide(rates[flow], explained[flow])
                # A rate such as 1 - exp(-I) rounds to 0 for tiny I, where the derivative is right.
                F[:, rows[target], rows[i]] += weight * np.where(
                    np.isfinite(ratio) & (ratio > 0), ratio, 1
                )
        for flow, (source, target) in enumerate(model.ends):
            if source in rows:
                each = rates[flow] / people[source]
                V[:, rows[source], rows[source]] += each
                if target in rows and flow not in model.transmissions:
                    V[:, rows[target], rows[source]] -= each
        entries = np.flatnonzero(F.any(axis=(0, 2)))
        if not len(entries):
            return np.zeros(count)
        try:
            # Only the compartments that infections enter give nonzero eigenvalues.
            small = F[:, entries] @ np.linalg.inv(V)[:, :, entries]
            values = small[:, 0] if len(entries) == 1 else np.linalg.eigvals(small)
        except np.linalg.LinAlgError:
            return np.full(count, np.nan)
    return np.asarray(np.abs(values).max(axis=1))
