"""Finding every endemic equilibrium.

Each set of compartments that can stay occupied by itself is searched apart: a strain, a mixture
of strains, or either without some of the healthy. Scale all transmission by a factor. Endemic
states branch off the disease-free one where that factor is 1/R0; following the branch, folds
included, and noting where the factor is 1 gives the equilibria of the model as it stands. Newton's
method from scattered starts finds branches that meet no threshold.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations

import numpy as np

from models.runtime.lazy import cached_property
from simulation.equilibria.balance import Balance, balance_on
from simulation.equilibria.continuation import (
    Step,
    at_coordinate,
    both_ways,
    correct,
    crossings,
    lies_on,
    one_way,
)
from simulation.equilibria.disease_free import DiseaseFree
from simulation.equilibria.linear_branch import LinearBranch, linear_branch
from simulation.equilibria.reproduction import AT_THRESHOLD, NextGeneration, closure
from simulation.system import Indices, System

_MAX_COMBINED = 4
_MAX_STARTS = 30
_NEAR_THRESHOLD = 1e-3
_LEVELS = (0.5, 1e-2, 1e-4, 1e-7)


class EndemicSearch:
    def __init__(
        self,
        system: System,
        initial: np.ndarray,
        free: DiseaseFree,
        generation: NextGeneration | None,
    ) -> None:
        self.system, self.model, self.initial = system, system.model, initial
        self.free, self.generation = free, generation
        self._scaled = partial(_scaled, system)

    @property
    def can_persist(self) -> bool:
        """Whether any set of compartments might stay infected, at some rate of transmission."""
        return bool(self._faces)

    @cached_property
    def only_branch(self) -> LinearBranch | None:
        if not self.model.form.bilinear or len(self._faces) != 1:
            return None
        return linear_branch(self.system, self.free, self._faces[0][1])

    @property
    def has_one_at_most(self) -> bool:
        """A rising, concave map of the forces has one positive fixed point, if R0 is above 1."""
        return self.model.form.concave and len(self._faces) == 1 and self._faces[0][1] < math.inf

    @cached_property
    def _known_states(self) -> list[np.ndarray] | None:
        """All the endemic states there are, where that is certain without a search."""
        guesses = self.only_branch.near_equilibria() if self.only_branch else None
        if guesses is not None:
            balance, found = self._faces[0][0], []
            for guess in (one[balance.rows] for one in guesses if one[balance.rows].all()):
                step = at_coordinate(balance, np.append(np.log(guess), 0), 0)
                found += [balance.state(step.point)] if step else []
            if len(distinct(found)) == len(guesses):
                return found
        if self.has_one_at_most:
            balance, r0 = self._faces[0]
            if r0 < 1 - _NEAR_THRESHOLD:
                return []
            for seed in self._seeds(balance, False) if r0 > 1 + _NEAR_THRESHOLD else ():
                if not self._is_boundary(seed):
                    return [balance.state(seed.point)]
        return None

    @cached_property
    def states(self) -> list[np.ndarray]:
        if self._known_states is not None:
            return self._known_states
        return distinct(s for balance, r0 in self._faces for s in self._on_face(balance, r0))

    def near(self, state: np.ndarray) -> list[np.ndarray]:
        """What Newton's method reaches from a state of the run, and the rest of any new branch."""
        found = []
        for balance, _ in self._faces:
            guess = np.log(np.maximum(state[balance.rows], 1e-9 * state.max()))
            if step := at_coordinate(balance, np.append(guess, 0), 0):
                steps = [step]
                if len(distinct([*self.states, balance.state(step.point)])) > len(self.states):
                    steps += crossings(balance, self._through(balance, step), 0)
                found += [balance.state(s.point) for s in steps if not self._is_boundary(s)]
        return distinct(found)

    @cached_property
    def _faces(self) -> list[tuple[Balance, float]]:
        """Each with the R0 at whose threshold its branch starts, or NaN."""
        faces: dict[tuple[int, ...], tuple[Balance, float]] = {}
        tried = set()
        for strain, r0 in self._strains():
            for healthy in self._healthy_sets(strain):
                seeds = self.system.reached(strain | healthy)
                balance = (
                    None if seeds in tried else balance_on(seeds, self._scaled, 0, self.initial)
                )
                tried.add(seeds)
                if balance:
                    whole = self.free.at_rest and self.free.occupied <= set(balance.rows)
                    faces.setdefault(tuple(balance.rows), (balance, r0 if whole else math.nan))
        return list(faces.values())

    def _strains(self) -> Iterator[tuple[Indices, float]]:
        """Each chain of transmission that can persist alone, with its R0; then their mixtures."""
        generation, strains = self.generation, []
        if generation and generation.compartments:
            paths = closure((generation.F != 0) | (generation.V != 0))
            for places in sorted({tuple(np.flatnonzero(row)) for row in paths & paths.T}):
                block = np.ix_(places, places)
                members = [generation.compartments[place] for place in places]
                if generation.F[block].any():
                    strains.append(frozenset(members))
                    own = NextGeneration(members, generation.F[block], generation.V[block])
                    yield strains[-1], math.nan if generation.unbounded else own.r0
        # Some persist with no R0: by needing two cases at once, or the hosts of another strain.
        covered = self.system.reached(self.free.occupied.union(*strains))
        for i in self.model.carriers:
            if i not in covered:
                strains.append(frozenset([i]))
                covered |= self.system.reached(self.free.occupied | {i})
        for mixture in _subsets(strains):
            yield mixture, math.nan

    def _healthy_sets(self, strain: Indices) -> Iterator[Indices]:
        """All the healthy, and then without those whom neither births nor recovery replace."""
        yield self.free.occupied
        certain = self.system.reached(strain)
        optional = {self.system.reached(certain | {i}) for i in self.free.occupied - certain}
        yield from _subsets(sorted(optional, key=sorted)) if optional else ()

    def _on_face(self, balance: Balance, r0: float) -> list[np.ndarray]:
        branches: list[list[Step]] = []
        found: list[Step] = []
        start = branch_start(balance, self.free, -math.log(r0)) if 0 < r0 < math.inf else None
        if start:
            branches.append(one_way(balance, start, self._stride, self._beyond(start, balance)))
            found = crossings(balance, branches[0], 0)
            if abs(r0 - 1) < AT_THRESHOLD:  # the branch's own end is the disease-free state
                found = [step for step in found if abs(step.tangent[-1]) > 100 * AT_THRESHOLD]
            if self.model.is_plain and (found or branches[0][-1].point[-1] > 0):
                return [balance.state(step.point) for step in found]
        for seed in self._seeds(balance, by_prevalence=start is None):
            state = balance.state(seed.point)
            if not any(lies_on(balance, steps, seed.point[-1], state) for steps in branches):
                branches.append(self._through(balance, seed))
                steps = [seed] * int(abs(seed.point[-1]) < 1e-12) + crossings(
                    balance, branches[-1], 0
                )
                found += [step for step in steps if not self._is_boundary(step)]
        return [balance.state(step.point) for step in found]

    def _is_boundary(self, step: Step) -> bool:
        """Exactly at a threshold, ever fewer cases all balance to within rounding."""
        tiny = step.point[:-1].min() < step.point[:-1].max() - 18
        return bool(tiny and abs(step.tangent[-1]) < 1e-7)

    def _seeds(self, balance: Balance, by_prevalence: bool) -> Iterator[Step]:
        size = len(balance.rows)
        healthy = self.free.state[balance.rows]
        population = self.free.state[self.model.living].sum() or 1.0
        usual = np.append(np.log(np.where(healthy > 0, healthy / 2, population / size)), 0)
        normal = np.isin(range(size + 1), balance.infected).astype(float)
        guesses = [usual + normal * math.log(level) for level in _LEVELS]
        # Groups that are infected apart can each be high or low.
        entries = {self.model.ends[f][1] for f in self.model.transmissions}.intersection(
            balance.rows
        )
        if len(entries) > 1 and not self.model.is_plain:
            count = min(5 * len(entries), _MAX_STARTS, 600 // size)
            depths = np.random.default_rng(0).exponential(1, (count, size + 1))
            guesses += list(usual - depths * (1 + 2 * normal))
        for guess in guesses:
            if step := at_coordinate(balance, guess, 0):
                yield step
        for guess in guesses[: len(_LEVELS)] if by_prevalence else ():
            step = correct(balance, guess, normal, tries=25)
            if step and abs(step.point[-1]) < 20:
                yield step

    def _through(self, balance: Balance, seed: Step) -> list[Step]:
        return both_ways(balance, seed, self._stride, self._beyond(seed, balance))

    def _beyond(self, start: Step, balance: Balance) -> Callable[[Step], bool]:
        """Far past both the start and the model's own factor, once prevalence only saturates."""
        low, high = sorted((float(start.point[-1]), 0))

        def beyond(step: Step) -> bool:
            factor, rise = step.point[-1], np.abs(step.tangent[balance.infected]).max()
            saturated = self.model.is_plain or rise < 0.05 * abs(step.tangent[-1])
            return not low - (4 if saturated else 14) < factor < high + (2.5 if saturated else 14)

        return beyond

    def _stride(self, step: Step) -> float:
        """Near a threshold the branch is straight, and its bend grows in step with prevalence."""
        bend, least = max(abs(step.tangent[-1]), 1e-9), 3 if self.model.is_plain else 1.2
        straight = math.log(1e-3 / bend) if bend < 1e-6 or self.model.is_plain else 0
        return float(max(least, straight) / np.abs(step.tangent).max())


def _scaled(system: System, log_factor: float) -> System:
    if log_factor == 0:
        return system
    *parameters, contact = system.parameters
    return System(system.model, parameters, contact * math.exp(log_factor))


def distinct(states: Iterable[np.ndarray]) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    for state in states:
        if not any(np.allclose(state, other, rtol=1e-6, atol=0) for other in kept):
            kept.append(state)
    return kept


def _subsets(parts: list[Indices]) -> Iterator[Indices]:
    """Their unions. Of many parts, only none, one, two, all but one and all are joined."""
    count = len(parts)
    sizes = (
        range(count + 1) if count <= _MAX_COMBINED else (0, 1, *[2][: count < 9], count - 1, count)
    )
    for size in sizes:
        for chosen in combinations(parts, size):
            yield frozenset().union(*chosen)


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
