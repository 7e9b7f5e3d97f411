"""The effective reproduction number: R0's recipe applied to the population as it is each day."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from models.formulas.arithmetic import ARRAYS
from models.formulas.program import Arithmetic
from models.model import Model
from simulation.equilibria.reproduction import NextGeneration
from simulation.system import System

FLOOR = 1e-100


def effective_r(
    system: System, generation: NextGeneration | None, states: np.ndarray, days: Any = 0.0
) -> np.ndarray:
    """For each column of `states`, how many people one case would infect if nothing changed."""
    count = states.shape[1]
    if generation is None or generation.matrix is None:
        return np.full(count, np.nan)
    model, rows = system.model, on_path(system, generation)
    if not rows:
        return np.zeros(count)
    people = np.maximum(states[: len(model.state)], FLOOR)
    F, V = np.zeros((2, count, len(rows), len(rows)))
    with np.errstate(all="ignore"):
        for new, row, column, rate in per_person(
            model, rows, system.parameters, people, days, ARRAYS
        ):
            (F if new else V)[:, row, column] += rate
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


def per_person(
    model: Model,
    compartments: list[int],
    parameters: Sequence[Any],
    people: Any,
    days: Any,
    arithmetic: Arithmetic,
) -> Iterator[tuple[bool, int, int, Any]]:
    """The terms of F and V: whether it is F's, the row, the column and the value.

    They are rates per person, not derivatives, so that R is exactly 1 at an endemic equilibrium
    even where transmission or treatment saturates.
    """
    rows = {i: row for row, i in enumerate(compartments)}
    below, choice = arithmetic.functions["below"], arithmetic.functions["choice"]
    places, program = model.infectivity
    rates = model.rate_program.bind(parameters, arithmetic)(people, days, days)
    weights = program.bind(parameters, arithmetic)(people, days, days)
    explained = dict.fromkeys((flow for flow, _ in places), 0.0)
    for (flow, i), weight in zip(places, weights, strict=True):
        explained[flow] = explained[flow] + weight * people[i]
    for (flow, i), weight in zip(places, weights, strict=True):
        if (target := model.ends[flow][1]) in rows and i in rows:
            ratio = rates[flow] / explained[flow]
            # A rate such as 1 - exp(-I) rounds to 0 for tiny I, where the derivative is right.
            each = weight * choice(below(0.0, ratio) * below(ratio, 1e300), ratio, 1.0)
            shedding = flow not in model.transmissions
            yield not shedding, rows[target], rows[i], -each if shedding else each
    for flow, (source, target) in enumerate(model.ends):
        if source in rows:
            each = rates[flow] / people[source]
            yield False, rows[source], rows[source], each
            if target in rows and flow not in explained:
                yield False, rows[target], rows[source], -each


def on_path(system: System, generation: NextGeneration) -> list[int]:
    """A rate that is 0 at first, or while cases are few, may open a path of transmission later."""
    model = system.model
    if model.is_plain and not model.changes_with_time:
        return generation.compartments
    members = {*generation.compartments, *(i for _, i in model.infectivity[0])}
    relevant = {*model.carriers, *members}
    while (
        more := {a for a, b in model.ends if b in members and a in relevant and a is not None}
        - members
    ):
        members |= more
    # One that nobody leaves would make V singular, and could be on a path only if R0 were infinite.
    leaving = {model.ends[flow][0] for flow in system.running(frozenset(model.dynamic))}
    return sorted(members & leaving)
