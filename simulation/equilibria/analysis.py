"""R0 and the equilibria of a model at given parameters, each with its stability."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import null_space

from models.runtime.lazy import cached_property
from simulation.equilibria.disease_free import DiseaseFree, disease_free
from simulation.equilibria.endemic import endemic_states
from simulation.equilibria.reproduction import (
    AT_THRESHOLD,
    NextGeneration,
    carriers,
    next_generation,
)
from simulation.linear import block, eigenvalues
from simulation.system import System


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`eigenvalues` are those of the Jacobian over the living compartments, lowest first.

    `deciding` leaves out the zeros that a constant total or an idle compartment brings.
    """

    kind: Literal["disease-free", "endemic"]
    state: np.ndarray
    stable: bool
    eigenvalues: np.ndarray
    deciding: np.ndarray

    @property
    def leading(self) -> complex:
        return complex(self.deciding[-1]) if len(self.deciding) else 0j

    @property
    def wave(self) -> complex | None:
        """The eigenvalue of the waves that last longest, if any last long enough to be seen."""
        turning = self.deciding[self.deciding.imag > np.abs(self.deciding.real)]
        return complex(turning[-1]) if len(turning) else None

    @property
    def period(self) -> float | None:
        return 2 * math.pi / self.wave.imag if self.wave else None


class Analysis:
    """What can be known without integrating. Each part is computed when first asked for."""

    def __init__(self, system: System, initial: tuple[float, ...]) -> None:
        self.system = system
        self.initial = np.array(initial)

    @cached_property
    def free(self) -> DiseaseFree:
        return disease_free(self.system, self.initial)

    @cached_property
    def generation(self) -> NextGeneration | None:
        return None if self.free.kind == "imported" else next_generation(self.system, self.free)

    @cached_property
    def r0(self) -> float | None:
        """None with imported cases; infinite where the infectious stay so for ever."""
        return None if self.generation is None else self.generation.r0

    @property
    def finite_r0(self) -> float | None:
        return None if self.r0 == math.inf else self.r0

    @property
    def at_threshold(self) -> bool:
        return self.r0 is not None and abs(self.r0 - 1) < AT_THRESHOLD

    @cached_property
    def disease_free(self) -> Equilibrium | None:
        if not self.free.at_rest or self.r0 is None:
            return None
        jacobian = self.system.jacobian(self.free.state)
        # The Jacobian is block triangular here; each block alone gives sharper eigenvalues.
        infected = carriers(self.system, self.free)
        others = [i for i in self.system.model.living if i not in infected]
        values = np.concatenate(
            [_eigenvalues(block(jacobian, rows)) for rows in (infected, others)]
        )
        stable = self.r0 < 1 and not self.at_threshold
        deciding = np.sort_complex(values[values != 0])
        if self.at_threshold:
            values[_eigenvalues(block(jacobian, infected)).real.argmax()] = 0
            deciding = np.append(np.sort_complex(values[values != 0]), 0)
        return Equilibrium(
            "disease-free", self.free.state, stable, np.sort_complex(values), deciding
        )

    @cached_property
    def endemic(self) -> list[Equilibrium]:
        states = endemic_states(self.system, self.initial, self.free, self.generation)
        return [endemic_equilibrium(self.system, state) for state in states]

    @property
    def equilibria(self) -> list[Equilibrium]:
        return [*([self.disease_free] if self.disease_free else []), *self.endemic]


def endemic_equilibrium(system: System, state: np.ndarray) -> Equilibrium:
    living = system.model.living
    jacobian = block(system.jacobian(state), living)
    everyone = frozenset(living)
    totals = [
        np.isin(living, group)
        for group in system.populations(everyone)
        if system.conserves(group, everyone)
    ]
    if totals:  # only disturbances that keep each total are possible
        basis = null_space(np.array(totals, dtype=float))
        jacobian = basis.T @ jacobian @ basis
    values = _eigenvalues(jacobian)
    deciding = np.sort_complex(values[values != 0])
    every = np.sort_complex(np.append(values, np.zeros(len(totals))))
    return Equilibrium("endemic", state, bool((deciding.real < 0).all()), every, deciding)


def _eigenvalues(jacobian: np.ndarray) -> np.ndarray:
    values = eigenvalues(jacobian)
    values[np.abs(values) < 1e-15 * np.abs(jacobian).max(initial=0)] = 0
    return values
