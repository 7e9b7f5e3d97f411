"""The characteristic polynomial and its Routh-Hurwitz conditions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from simulation.equilibria.analysis import Analysis
from simulation.equilibria.equilibrium import Equilibrium

MAX_DEGREE = 10


@dataclass(frozen=True)
class Hurwitz:
    """z^n + a1 z^(n-1) + … + an is stable exactly if every determinant is positive.

    `neutral` counts the roots at 0, from constant totals, that were divided out first.
    """

    coefficients: list[float]
    determinants: list[float]
    holds: list[bool]
    neutral: int


def jacobian_at(analysis: Analysis, equilibrium: Equilibrium) -> np.ndarray:
    """Over the dynamic compartments, with what is only rounding set to 0."""
    system, dynamic = analysis.system, analysis.system.model.dynamic
    gradients = system.gradients(equilibrium.state)
    jacobian = system.model.stoichiometry @ gradients
    # In S/N the terms for S cancel exactly when everyone is susceptible.
    jacobian[np.abs(jacobian) < 1e-15 * np.abs(gradients).max(initial=0)] = 0
    return jacobian[np.ix_(dynamic, dynamic)]


def hurwitz(analysis: Analysis, equilibrium: Equilibrium) -> Hurwitz | None:
    """In exact fractions: with eigenvalues five decades apart, floats lose the last signs."""
    jacobian = jacobian_at(analysis, equilibrium)
    degree = len(equilibrium.deciding)
    if len(jacobian) > MAX_DEGREE or len(equilibrium.eigenvalues) < len(jacobian):
        return None
    exact = [[QQ(*value.as_integer_ratio()) for value in row] for row in jacobian.tolist()]
    a = DomainMatrix(exact, jacobian.shape, QQ).charpoly()[: degree + 1]
    if equilibrium.kind == "disease-free" and analysis.at_threshold:
        a[-1] = QQ(0)

    def entry(place: int) -> object:
        return a[place] if 0 <= place <= degree else QQ(0)

    minors = [
        DomainMatrix([[entry(2 * j - i + 1) for j in range(k)] for i in range(k)], (k, k), QQ).det()
        for k in range(1, degree + 1)
    ]
    return Hurwitz(
        list(map(_float, a[1:])),
        list(map(_float, minors)),
        [m > 0 for m in minors],
        len(jacobian) - degree,
    )


def _float(value: Any) -> float:
    return float(max(min(value, QQ(10**300)), QQ(-(10**300))))
