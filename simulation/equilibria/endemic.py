"""Finding every endemic equilibrium.

Scale all transmission by a factor. Endemic states branch off the disease-free one where that
factor is 1/R0; following the branch, folds included, and noting where the factor is 1 gives
the equilibria of the model as it stands.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from simulation.equilibria.balance import Balance, balance_on
from simulation.equilibria.continuation import Step, at_coordinate, correct, crossings, follow
from simulation.equilibria.disease_free import DiseaseFree
from simulation.equilibria.reproduction import AT_THRESHOLD, NextGeneration, closure
from simulation.system import Indices, System

_MAX_STRAINS = 4


def endemic_states(
    system: System, initial: np.ndarray, free: DiseaseFree, generation: NextGeneration | None
) -> list[np.ndarray]:
    def scaled(log_factor: float) -> System:
        if log_factor == 0:
            return system
        return System(
            system.model, system.parameters[:-1], system.parameters[-1] * math.exp(log_factor)
        )

    states: list[np.ndarray] = []
    for seeds, r0 in _strains(system, generation):
        balance = balance_on(seeds | free.occupied, scaled, 0, initial)
        if balance is None:
            continue
        found = _from_threshold(balance, free, r0) if free.at_rest and 0 < r0 < math.inf else None
        for step in _from_guesses(balance, free) if found is None else found:
            state = balance.state(step.point)
            if not any(np.allclose(state, other, rtol=1e-6, atol=0) for other in states):
                states.append(state)
    return sorted(states, key=lambda state: state[system.model.infected].sum())


def _strains(system: System, generation: NextGeneration | None) -> Iterator[tuple[Indices, float]]:
    """Each chain of transmission that can persist alone, with its R0; then their mixtures."""
    if generation is None:
        yield frozenset(), math.nan
        yield frozenset(system.model.infected), math.nan
        return
    paths = closure((generation.F != 0) | (generation.V != 0))
    strains = []
    for places in sorted({tuple(np.flatnonzero(row)) for row in paths & paths.T}):
        block = np.ix_(places, places)
        members = [generation.compartments[place] for place in places]
        if generation.F[block].any():
            strains.append(frozenset(members))
            yield strains[-1], NextGeneration(members, generation.F[block], generation.V[block]).r0
    if not strains:  # transmission that needs two cases at once has R0 = 0, yet can persist
        yield frozenset(system.model.infected), math.nan
    for count in range(2, len(strains) + 1) if len(strains) <= _MAX_STRAINS else [len(strains)]:
        for mixture in combinations(strains, count):
            yield frozenset().union(*mixture), math.nan


def _from_threshold(balance: Balance, free: DiseaseFree, r0: float) -> list[Step] | None:
    threshold = -math.log(r0)
    start = branch_start(balance, free, threshold)
    if start is None:
        return None
    steps = [start]
    for step in follow(balance, start, _stride):
        steps.append(step)
        # Far past both the threshold and the model's own value, prevalence only saturates.
        if not min(threshold, 0) - 25 < step.point[-1] < max(threshold, 0) + 2.5:
            break
    found = crossings(balance, steps, 0)
    if abs(r0 - 1) < AT_THRESHOLD:  # the branch's own foot is the disease-free state
        found = [step for step in found if abs(step.tangent[-1]) > 100 * AT_THRESHOLD]
    return found if found or steps[-1].point[-1] > 0 else None


def _stride(step: Step) -> float:
    """Near its foot the branch is straight, and its bend grows in step with prevalence."""
    bend = max(abs(step.tangent[-1]), 1e-9)
    return float(max(3, math.log(1e-3 / bend)) / np.abs(step.tangent).max())


def branch_start(balance: Balance, free: DiseaseFree, threshold: float) -> Step | None:
    """A point so near the disease-free state that the whole branch lies ahead of it."""
    normal = np.zeros(len(balance.rows) + 1)
    normal[balance.infected] = 1
    few = 1e-12 * free.state.sum()
    for _ in range(4):
        people = free.state[balance.rows]
        start = correct(
            balance, np.append(np.log(np.where(people > 0, people, few)), threshold), normal
        )
        if start is not None and abs(start.point[-1] - threshold) < AT_THRESHOLD:
            return start
        few *= 1e-4
    return None


def _from_guesses(balance: Balance, free: DiseaseFree) -> list[Step]:
    """With no threshold to start from, try Newton's method at several levels of infection."""
    population = free.state.sum() or 1.0
    found = []
    for share in (1.0, 1e-2, 1e-4, 1e-7):
        guess = np.full(len(balance.rows) + 1, math.log(population / len(balance.rows)))
        guess[balance.infected] += math.log(share)
        if step := at_coordinate(balance, guess, 0):
            found.append(step)
    return found
