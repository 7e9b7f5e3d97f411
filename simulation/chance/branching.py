"""The chance of dying out, from the multi-type branching process at the disease-free state."""

import numpy as np

from simulation.equilibria.analysis import Analysis
from simulation.equilibria.reproduction import infection_rows
from simulation.linear import solve


def dies_out_in_theory(analysis: Analysis, cases: np.ndarray) -> float | None:
    """For all of `cases`, by compartment, together. None where few cases do not act each alone."""
    generation, model = analysis.generation, analysis.system.model
    if generation is None or generation.abrupt or analysis.finite_r0 is None:
        return None
    if analysis.finite_r0 <= 1:
        return 1.0
    # Those on no path of transmission have no offspring that matter.
    rows = [i for i in infection_rows(analysis.system, analysis.free) if i in _reaching(analysis)]
    slopes = np.maximum(analysis.system.gradients(analysis.free.state)[:, rows], 0)
    # Per case of each type: its moving on, its leaving, and its making a new case of each type.
    moves, births = np.zeros((2, len(rows), len(rows)))
    exits = np.zeros(len(rows))
    for (source, target), slope in zip(model.ends, slopes, strict=True):
        if source in rows and target in rows:
            moves[rows.index(source), rows.index(target)] += slope[rows.index(source)]
        elif source in rows:
            exits[rows.index(source)] += slope[rows.index(source)]
        elif target in rows:
            births[:, rows.index(target)] += slope
    total = exits + moves.sum(axis=1) + births.sum(axis=1)
    # From 0, Newton's method rises to the smallest fixed point.
    chance = np.zeros(len(rows))
    for _ in range(200):
        excess = exits + moves @ chance + chance * (births @ chance - total)
        step = solve(np.diag(total - births @ chance) - moves - chance[:, None] * births, excess)
        if step is None:
            return None
        chance = np.clip(chance + step, 0, 1)
        if np.abs(step).max() < 1e-13:
            break
    return float(np.prod(chance ** cases[rows]))


def _reaching(analysis: Analysis) -> set[int]:
    """The compartments from which a case can come to transmit."""
    assert analysis.generation
    model, found = analysis.system.model, set(analysis.generation.compartments)
    ends = analysis.system.directions(frozenset(model.dynamic))
    for _ in model.dynamic:
        found |= {
            a for a, b in ends if b in found and a is not None and a not in analysis.free.occupied
        }
    return found
