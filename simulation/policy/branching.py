"""The outbreak under a policy, as a branching process.

A case's type is the age of its infection when it enters quarantine, in bins, or "never", which
comes last. Its onset has a standard normal score z, and its transmission follows that score by the
disease's correlation. This extends Ashcroft et al. (2021) and Fraser et al. (2004).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from models.runtime.lazy import cached_property
from simulation.linear import solve
from simulation.policy.disease import Disease
from simulation.policy.plan import Plan

BINS = 40


class Course:
    """One disease's cases, by the score of their onset (rows)."""

    def __init__(self, disease: Disease) -> None:
        self.disease = disease
        # The closer transmission follows onset, the sharper it is in the score.
        scores = np.linspace(-5, 5, 41 if abs(disease.correlation) <= 0.9 else 81)
        self.weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
        self._scores = scores[:, None]
        self.onset = disease.incubation.at_score(self._scores)

    def done(self, age: Any) -> np.ndarray:
        """The share of its transmission that each case would have done by this age."""
        rho = self.disease.correlation
        return np.asarray(
            ndtr((self.disease.generation.score(age) - rho * self._scores) / math.sqrt(1 - rho**2))
        )

    def before(self, delay: float) -> float:
        """The share of the ill's transmission that comes by this long after their onset."""
        return float(self.weights @ self.done(self.onset + delay)[:, 0])

    @property
    def unannounced(self) -> float:
        """Transmission that no symptom announces: before onset, or from the never-ill."""
        never_ill = self.disease.never_ill
        return never_ill + (1 - never_ill) * self.before(0)


@dataclass(frozen=True)
class Confined:
    """The cases who enter quarantine: their share of all cases, and their mean age on entry."""

    share: float
    entry: float
    prevented: float


class Outbreak:
    """Each part is computed when first asked for. Fewer `bins` are quicker, and less exact."""

    def __init__(self, plan: Plan, bins: int = BINS, course: Course | None = None) -> None:
        self.plan, self.policy, self.disease = plan, plan.policy, plan.disease
        self.course, self._bins = course or Course(plan.disease), bins
        self._detected = self.policy.isolate * (1 - self.disease.never_ill)
        self._reach = self.policy.trace * self.policy.comply

    @cached_property
    def r_isolation(self) -> float:
        stopped = 1 - self.course.before(self.policy.isolation_delay)
        return self.disease.r0 * (1 - self._detected * stopped)

    @cached_property
    def r(self) -> float:
        return self._leading[0]

    @cached_property
    def confined(self) -> Confined | None:
        """None if nobody is. `prevented` is per case confined, beyond what isolation does."""
        weights, ages = self._leading[1][:-1], self._types[0]
        if weights.sum() < 1e-12:
            return None
        each = weights / weights.sum()
        return Confined(
            float(weights.sum()),
            float(each @ ages),
            self.r_isolation - float(each @ self.matrix[:-1].sum(axis=1)),
        )

    @property
    def healthy_per_prevented(self) -> float | None:
        """Healthy contacts confined for each infection prevented in the next generation."""
        confined, infected = self.confined, self.policy.contacts_infected
        if confined is None or confined.prevented < 1e-9:
            return None
        return (1 - infected) / (infected * confined.prevented)

    @cached_property
    def matrix(self) -> np.ndarray:
        """The mean children of each type (columns) that a case of each type (rows) has."""
        _, early, late, kept, undetected = self._types
        weights = self.course.weights
        traced = np.tensordot(weights, early, 1) + np.outer(1 - kept, weights @ late)
        missed = weights @ undetected[0] + (1 - kept) * (weights @ undetected[1])
        children = self._detected * traced
        children[:, -1] += (1 - self._detected) * missed
        return np.asarray(self.disease.r0 * children)

    @cached_property
    def dies_out(self) -> float:
        """The chance that one imported case's chain ends, by Newton's method from 0."""
        if self.r <= 1:
            return 1.0
        _, early, late, kept, (free_early, free_late) = self._types
        r0, k, weights = self.disease.r0, self.disease.k, self.course.weights[:, None]
        surviving = np.ones(len(kept))
        for _ in range(60):
            ended, slopes = np.zeros(len(kept)), np.zeros((len(kept), len(kept)))
            before, after = early @ surviving, (late @ surviving)[:, None]
            for released, share in ((1, 1 - kept), (0, kept)):
                free = free_early + released * free_late[:, None]
                for detected, mean in (
                    (True, before + released * after),
                    (False, free * surviving[-1]),
                ):
                    chance = weights * share * (self._detected if detected else 1 - self._detected)
                    load = r0 * mean / k
                    none = chance * np.exp(-k * np.log1p(load))
                    ended += none.sum(axis=0)
                    slope = r0 * none / (1 + load)
                    if detected:
                        slopes += np.einsum("zu,zuj->uj", slope, early) + released * slope.T @ late
                    else:
                        slopes[:, -1] += (slope * free).sum(axis=0)
            step = solve(np.eye(len(kept)) - slopes, surviving - 1 + ended)
            if step is None:
                break
            surviving = np.clip(surviving - step, 0, 1)
            if np.abs(step).max() < 1e-5 * surviving[-1] + 1e-12:
                break
        return float(1 - surviving[-1])

    def r_by_release(
        self, last: float, test_lead: float, sensitivity: Any
    ) -> tuple[np.ndarray, ...]:
        """Days of release up to `last`, R for each, and R with a test `test_lead` days before.

        With every such day on a bin's edge, one table of children serves them all.
        `sensitivity` gives the test's, by its day.
        """
        edges = np.linspace(0, last, self._bins + 1)
        entries = np.maximum(edges, self.policy.tracing_delay)
        ages, (done, isolating) = (entries[1:] + entries[:-1]) / 2, self._done_at(edges)
        weights, reach = self.course.weights * self._detected * self.disease.r0, self._reach

        def by(age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """For cases stopped at each age: their traced children by bin, and all of them."""
            limit = self.course.done(age)
            traced = (
                -np.diff(np.tensordot(weights, np.minimum(done[:, None], limit[:, :, None]), 1))
                * reach
            )
            free = self.disease.r0 * (1 - self._detected) * self.course.weights @ limit
            return traced, weights @ np.minimum(isolating, limit) + free

        (entering, entering_all), (until, until_all) = by(ages), by(np.append(edges, np.inf))
        after, after_all = (
            np.tile(x[-1] - x[:-1], (2,) + (1,) * (x.ndim - 1)) for x in (until, until_all)
        )
        tests = np.maximum(edges - test_lead, 0)
        tested = np.clip(
            (tests[:, None] - entries[:-1]) / np.maximum(np.diff(entries), 1e-12), 0, 1
        )
        released = np.vstack([np.ones_like(tested), 1 - tested * sensitivity(tests)[:, None]])
        inside = np.tile(edges[:, None] >= edges[1:], (2, 1))
        # The power method on every day at once. `never` is the share who are not confined.
        confined, r = np.zeros(released.shape), np.zeros(len(released))
        for _ in range(300):
            never, freed, before = 1 - confined.sum(axis=1), (confined * released).sum(axis=1), r
            r = confined @ entering_all + freed * after_all + never * until_all[-1]
            children = confined @ entering + freed[:, None] * after + never[:, None] * until[-1]
            confined = 0.2 * confined + 0.8 * children * inside / np.maximum(r, 1e-300)[:, None]
            if np.abs(r - before).max() < 1e-6:
                break
        return edges, *np.split(r, 2)

    def _done_at(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a detected case has done by when a child of each entry age arose; and in all."""
        isolated = self.course.onset + self.policy.isolation_delay
        ages = np.minimum(isolated + self.policy.tracing_delay - edges, isolated)
        return self.course.done(ages), self.course.done(isolated)

    @cached_property
    def _edges(self) -> np.ndarray:
        """Narrow where a day matters most, and with an edge on the day of the test."""
        policy, scale = self.policy, self.disease.generation.moments[0] / 2
        first = policy.tracing_delay
        last = min(
            policy.release_day, float(self.course.onset[-1, 0]) + policy.isolation_delay + first
        )
        if last <= first:
            return np.array([first])
        edges = first + scale * np.expm1(
            np.linspace(0, math.log1p((last - first) / scale), self._bins + 1)
        )
        test = policy.test_day
        return np.union1d(edges, [test]) if test is not None and first < test < last else edges

    @cached_property
    def _types(
        self,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """Each bin's age, and the shares of R0 that cases pass on.

        A detected case's children before it enters are by score, own type and child's type, and
        those after release by score and child's type. Then the chance that each type is kept back
        by the test; then, for an undetected case, the same two shares in all.
        """
        edges, test = self._edges, self.policy.test_day
        ages = (edges[1:] + edges[:-1]) / 2
        done, isolating = self._done_at(edges)
        entering, release = (
            self.course.done(np.append(ages, np.inf)),
            self.course.done(self.policy.release_day),
        )

        def children(by_edge: np.ndarray, in_all: np.ndarray) -> np.ndarray:
            traced = (by_edge[..., :-1] - by_edge[..., 1:]) * self._reach
            return np.concatenate([traced, (in_all - traced.sum(axis=-1))[..., None]], axis=-1)

        early = children(
            np.minimum(done[:, None], entering[:, :, None]), np.minimum(isolating, entering)
        )
        late = children(np.maximum(done - release, 0), np.maximum(isolating - release, 0)[:, 0])
        # One who never enters is never released, which is to be kept back for sure.
        kept = np.append(self.plan.sensitivity * (ages <= (test or 0)), 1)
        return ages, early, late, kept, (entering, 1 - release[:, 0])

    @cached_property
    def _leading(self) -> tuple[float, np.ndarray]:
        """R, and the share of cases of each type once the outbreak has settled into its growth."""
        matrix = self.matrix
        shares = np.eye(len(matrix))[-1]
        # Some stay put, so that types which alternate between generations also settle.
        power = matrix / (matrix.sum(axis=1).max() or 1) + 0.1 * np.eye(len(matrix))
        for _ in range(14):
            power = power @ power
            power /= power.max()
            shares, before = power[-1] / power[-1].sum(), shares
            if np.abs(shares - before).max() < 1e-7:
                break
        return float((shares @ matrix).sum()), shares


def dies_out_unchecked(r0: float, k: float) -> float:
    """For one case with no measures: the smallest root of e = (1 + R0 (1 - e) / k)^-k."""
    if r0 <= 1 + 1e-9:
        return 1.0
    return 1 - float(
        brentq(lambda s: -math.expm1(-k * math.log1p(r0 * s / k)) / s - 1, 1e-15, 1, xtol=1e-15)
    )
