"""The endemic branch without continuation, where one force of infection is all that is not linear.

With that force held at λ, one linear solve gives the state of rest. The transmission that would
produce this λ follows from that state. Every endemic equilibrium has some λ, so none is elsewhere.
"""

from dataclasses import dataclass

import numpy as np

from models.formulas.arithmetic import ARRAYS
from simulation.equilibria.disease_free import DiseaseFree
from simulation.linear import block
from simulation.system import System

# Of the force of infection, as a multiple of the rate at which the susceptible otherwise leave.
_FORCES = np.geomspace(1e-4, 1e8, 220)
# Of a factor's logarithm: between two of the forces, a flat or turning branch hides less than this.
_HIDDEN, _FLAT = 0.01, 0.002


@dataclass(frozen=True, eq=False)
class LinearBranch:
    """`states` (columns) at `factors` on all transmission, from the threshold's factor onwards."""

    threshold: float
    factors: np.ndarray
    states: np.ndarray

    @property
    def is_forward(self) -> bool:
        """Whether it rises from the threshold without a fold."""
        return bool((np.diff(self.factors, prepend=self.threshold) > 0).all())

    def near_equilibria(self) -> list[np.ndarray] | None:
        """A state beside each passage through factor 1; None where one might be missed."""
        logs = np.log(np.append(self.threshold, self.factors))
        rises = np.diff(logs)
        doubtful = (np.abs(rises) < _FLAT) | (rises * np.append(rises[1:], 1) < 0)
        if abs(logs[1] - logs[0]) > _HIDDEN / 2 or logs[-1] < 0:
            return None
        if (np.abs(logs[1:][doubtful]) < _HIDDEN).any() or abs(logs[0]) < _HIDDEN:
            return None
        passages = np.flatnonzero((logs[1:-1] < 0) != (logs[2:] < 0))
        return [np.sqrt(self.states[:, n] * self.states[:, n + 1]) for n in passages]


def linear_branch(system: System, free: DiseaseFree, r0: float) -> LinearBranch | None:
    """None unless all who are infected feel one force, and every point balances."""
    model, flows = system.model, system.model.transmissions
    if not model.form.bilinear or free.kind != "isolated" or not 0 < r0 < np.inf:
        return None
    sources, rows = [model.ends[flow][0] or 0 for flow in flows], model.dynamic
    without = System(model, system.parameters[:-1], 0)
    sample = np.full(len(model.state), free.state.sum())
    jacobian, shares = without.jacobian(sample), _shares(system, sample, sources)
    if not model.is_plain:
        other = _shares(system, sample * np.sqrt(2 + np.arange(len(sample))), sources)
        if not (np.abs(other - shares) <= 1e-12 * shares).all():
            return None
    births, infection = without.change(0 * sample), np.zeros_like(jacobian)
    for flow, source, share in zip(flows, sources, shares, strict=True):
        infection[:, source] += share * model.stoichiometry[:, flow]
    forces = -jacobian[sources, sources].max() * _FORCES
    states = np.zeros((len(model.state), len(forces)))
    with np.errstate(all="ignore"):
        try:
            matrices = block(jacobian, rows) + np.multiply.outer(forces, block(infection, rows))
            states[rows] = np.linalg.solve(matrices, -births[rows, None])[..., 0].T
        except np.linalg.LinAlgError:
            return None
        each = model.rate_program.bind(system.parameters, ARRAYS)(states)
        rates = np.array(np.broadcast_arrays(*each, forces)[:-1])
        factors = forces * (shares @ states[sources]) / rates[flows].sum(axis=0)
        rates[flows] *= factors
        signs = model.stoichiometry[rows]
        balanced = np.abs(signs @ rates) <= 1e-7 * (np.abs(signs) @ np.abs(rates))
    usable = balanced.all() and states.min() >= 0 and factors.min() > 0
    return LinearBranch(1 / r0, factors, states) if usable else None


def _shares(system: System, state: np.ndarray, sources: list[int]) -> np.ndarray:
    """Of the force of infection, along each transmission."""
    each = system.rates(state)[system.model.transmissions] / state[sources]
    return np.asarray(each / (each.sum() or 1))
