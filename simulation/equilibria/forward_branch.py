"""The endemic branch of a plain model, without continuation.

With the force of infection held at λ, such a model is linear, and one solve gives its state of
rest. The transmission that would produce this λ follows from that state.
"""

from dataclasses import dataclass

import numpy as np

from models.formulas.arithmetic import ARRAYS
from simulation.equilibria.disease_free import DiseaseFree
from simulation.system import System

# Of the force of infection, as a multiple of the rate at which the susceptible otherwise leave.
_FORCES = np.geomspace(1e-4, 1e8, 220)


@dataclass(frozen=True, eq=False)
class ForwardBranch:
    """`states` (columns) at rising `factors` on all transmission."""

    factors: np.ndarray
    states: np.ndarray


def forward_branch(system: System, free: DiseaseFree, r0: float) -> ForwardBranch | None:
    """None unless every point balances, and the branch rises from the threshold without a fold."""
    model, flows = system.model, system.model.transmissions
    if not model.is_plain or free.kind != "isolated" or not 0 < r0 < np.inf:
        return None
    source, rows = model.ends[flows[0]][0], model.dynamic
    without = System(model, system.parameters[:-1], 0)
    sample = np.full(len(model.state), free.state.sum())
    jacobian, shares = without.jacobian(sample), system.rates(sample)[flows]
    births, infection = without.change(0 * sample), np.zeros_like(jacobian)
    infection[:, source] = model.stoichiometry[:, flows] @ shares / (shares.sum() or 1)
    forces = -jacobian[source, source] * _FORCES
    states = np.zeros((len(model.state), len(forces)))
    with np.errstate(all="ignore"):
        try:
            matrices = jacobian[np.ix_(rows, rows)] + np.multiply.outer(
                forces, infection[np.ix_(rows, rows)]
            )
            states[rows] = np.linalg.solve(matrices, -births[rows, None])[..., 0].T
        except np.linalg.LinAlgError:
            return None
        each = model.rate_program.bind(system.parameters, ARRAYS)(states)
        rates = np.array(np.broadcast_arrays(*each, forces)[:-1])
        factors = forces * states[source] / rates[flows].sum(axis=0)
        rates[flows] *= factors
        signs = model.stoichiometry[rows]
        balanced = np.abs(signs @ rates) <= 1e-7 * (np.abs(signs) @ np.abs(rates))
    rising = np.diff(factors, prepend=1 / r0) > 0
    return (
        ForwardBranch(factors, states)
        if balanced.all() and rising.all() and states.min() >= 0
        else None
    )
