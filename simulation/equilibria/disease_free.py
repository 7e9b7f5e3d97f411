"""The population without the disease: the state at which R0 is defined."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.runtime.cache import SizedCache
from simulation.linear import block, eigenvalues, inverse
from simulation.solver.integration import advance
from simulation.system import Indices, SolveError, System

Kind = Literal[
    "isolated", "closed", "growing", "dwindling", "draining", "empty", "imported", "overdrawn"
]


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    """
    isolated   births and deaths fix the state
    closed     the total is constant, so the starting population picks one state of many
    growing, dwindling, draining (the susceptible leave for good), empty
               nothing is at rest; `state` is the starting population without the disease
    imported   infection arrives from outside, so no such state exists
    overdrawn  `flow` takes people from an empty compartment, so no such state exists
    """

    kind: Kind
    state: np.ndarray
    occupied: Indices
    closed: Sequence[list[int]] = ()
    flow: int | None = None

    @property
    def at_rest(self) -> bool:
        return self.kind in ("isolated", "closed")


_known: SizedCache[object, DiseaseFree] = SizedCache(200, lambda _: 1)


def disease_free(system: System, initial: np.ndarray) -> DiseaseFree:
    """Most sliders leave it as it is."""
    model = system.model
    if not model.form.bilinear or model.has_imports or system.during:
        return _find(system, initial)
    key = model.digest, initial.tobytes(), *(system.parameters[n] for n in model.healthy_parameters)
    return _known.get(key, lambda: _find(system, initial))


def _find(system: System, initial: np.ndarray) -> DiseaseFree:
    model = system.model
    susceptible = model.with_role("susceptible")
    start = _all_susceptible(system, initial)
    seeds = frozenset([*susceptible, *np.flatnonzero(start).tolist()])
    occupied = system.reached(seeds) - set(model.counters)
    for among, empty in ((seeds, set(model.carriers)), (occupied, set(model.dynamic) - occupied)):
        for flow in sorted(f for f in system.running(among) if model.ends[f][0] in empty):
            return DiseaseFree("overdrawn", start, occupied, flow=flow)
    if occupied & set(model.carriers):
        return DiseaseFree("imported", start, occupied)
    groups = [g for g in system.populations(occupied) if occupied.intersection(g)]
    closed = [[i for i in g if i in occupied] for g in groups if system.conserves(g, occupied)]
    nobody = not start.any()
    if nobody:
        start[susceptible] = 1
        if len(closed) == len(groups):
            return DiseaseFree("empty", start, occupied)
    for guess in _guesses(system, start):
        state = _rest(system, guess, sorted(occupied), closed, start)
        if state is None:
            continue
        alive = state[model.susceptible].sum() > 0 or np.array_equal(state, start)
        if alive and _attracts(system, state, sorted(occupied)):
            return DiseaseFree("closed" if closed else "isolated", state, occupied, closed)
    if nobody:
        return DiseaseFree("empty", start, occupied)
    if len(closed) == len(groups):
        return DiseaseFree("draining", start, occupied)
    entering = any(system.exchanges(group, occupied)[0] for group in groups)
    growing = entering and system.change(start)[model.living].sum() > 0
    return DiseaseFree("growing" if growing else "dwindling", start, occupied)


def _guesses(system: System, start: np.ndarray) -> Iterator[np.ndarray]:
    yield start
    # For logistic births, where a small guess leads to the empty state.
    yield start * 1e6
    if (
        not system.model.form.bilinear
    ):  # with several states at rest, the run finds the one that attracts
        rates = np.abs(eigenvalues(system.jacobian(start)))
        with suppress(SolveError):
            piece = advance(
                system, start, 30 / rates[rates > 1e-9 * rates.max()].min(initial=1), 1e-4
            )
            yield piece.headcounts(piece.points[-1])[: len(start)]


def _all_susceptible(system: System, initial: np.ndarray) -> np.ndarray:
    """The starting population with everyone outside `protected` susceptible."""
    model = system.model
    people, state = initial.tolist(), np.zeros(len(initial))
    for group in model.populations:
        protected = [i for i in model.with_role("protected") if i in group]
        susceptible = [i for i in model.with_role("susceptible") if i in group]
        others = sum(people[i] for i in group if i not in protected)
        weight = sum(people[i] for i in susceptible)
        # A group that the disease does not enter, such as predators, is left as it is.
        for i in protected if susceptible or set(group) & set(model.carriers) else group:
            state[i] = people[i]
        for i in susceptible:
            state[i] = others * (people[i] / weight if weight else 1 / len(susceptible))
    return state


def _rest(
    system: System, guess: np.ndarray, rows: list[int], closed: list[list[int]], start: np.ndarray
) -> np.ndarray | None:
    """Newton's method; one step is exact when the flows without disease are linear, as is usual."""
    state = guess.copy()
    for _ in range(80):
        residual, jacobian = system.change(state), system.jacobian(state)
        for group in closed:
            residual[group[0]] = state[group].sum() - start[group].sum()
            jacobian[group[0]] = 0
            jacobian[group[0], group] = 1
        inverted = inverse(block(jacobian, rows))
        if inverted is None:
            return None
        step, condition = inverted[0] @ residual[rows], inverted[1]
        before = np.abs(state).max()
        state[rows] -= step
        # What is left of a full cancellation is rounding.
        state[np.abs(state) < 1e-15 * before] = 0
        if not state.any():
            return None
        if np.abs(step).max() <= max(1e-13, 1e-15 * condition) * np.abs(state).max():
            return state if (state >= 0).all() else None
    return None


def _attracts(system: System, state: np.ndarray, rows: list[int]) -> bool:
    matrix = block(system.jacobian(state), rows)
    return bool(eigenvalues(matrix).real.max() <= 1e-12 * np.abs(matrix).max())
