"""Peaks, waves and crossings, found on the solution itself and not on a plotted grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from simulation.solver.trajectory import Trajectory

MAX_WAVES = 200

# A wave must stand this far (relatively) above its troughs; less is the solver's noise.
_PROMINENCE = 1e-5
_COARSE, _ZOOM = np.linspace(0, 1, 33), np.linspace(0, 1, 81)

Curve = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A quantity as a function of days and of the trajectory's values on them."""


@dataclass(frozen=True)
class Peak:
    day: float
    value: float


def headcount(compartments: Sequence[int]) -> Curve:
    rows = list(compartments)
    return lambda days, values: values[rows].sum(axis=0)


def highest(trajectory: Trajectory, curves: Sequence[Curve]) -> list[Peak]:
    """The highest value of each curve, which may be its first or last."""
    days, values = trajectory.mesh
    candidates = []
    for number, curve in enumerate(curves):
        heights = curve(days, values)
        # Two waves of nearly equal height can swap order once refined.
        near = [i for i in _local_maxima(heights) if heights[i] > 0.99 * heights.max()][:5]
        top = int(heights.argmax())
        # On a plateau the highest step is only noise: the curve is still levelling off at the end.
        if top and heights[-1] > (1 - _PROMINENCE) * heights[top] and top not in near:
            top = len(days) - 1
        candidates += [(number, i) for i in sorted({top, *near})]
    refined = _refine(trajectory, curves, candidates)
    return [
        max(
            (p for (n, _), p in zip(candidates, refined, strict=True) if n == number),
            key=lambda p: p.value,
        )
        for number in range(len(curves))
    ]


def waves(trajectory: Trajectory, curve: Curve) -> list[Peak]:
    """The local maxima after day 0, in order."""
    crests = _local_maxima(curve(*trajectory.mesh))[:MAX_WAVES]
    return _refine(trajectory, [curve], [(0, i) for i in crests])


def spells_above(trajectory: Trajectory, curve: Curve, level: float) -> list[tuple[float, float]]:
    """The first and last day of each stretch in which the curve is above `level`."""
    days = trajectory.mesh[0]
    above = curve(*trajectory.mesh) > level
    flips = np.flatnonzero(above[1:] != above[:-1])
    low, high = days[flips], days[flips + 1]
    rows = np.arange(len(flips))
    for _ in range(3 if len(flips) else 0):
        grid = low[:, None] + (high - low)[:, None] * _ZOOM
        inside = curve(grid.ravel(), trajectory.at(grid.ravel())).reshape(grid.shape) > level
        inside[:, 0], inside[:, -1] = above[flips], above[flips + 1]
        turn = (inside != inside[:, :1]).argmax(axis=1)
        low, high = grid[rows, turn - 1], grid[rows, turn]
    edges = [*([0.0] if above[0] else []), *low.tolist(), *([float(days[-1])] if above[-1] else [])]
    return list(zip(edges[::2], edges[1::2], strict=True))


def plot_days(trajectory: Trajectory, keep: Sequence[float] = (), points: int = 400) -> np.ndarray:
    """An even grid, `keep`, and those solver steps that the grid would visibly miss."""
    length = trajectory.scenario.days
    decade = 10.0 ** math.floor(math.log10(length / points))
    spacing = next(step * decade for step in (1, 2, 5, 10) if length / (step * decade) <= points)
    edges = [day for piece in trajectory.pieces for day in (piece.start, piece.end)]
    # The moment before each change, so that a rate that jumps there is drawn as a step.
    before = [p.end - min(1e-6 * length, (p.end - p.start) / 2) for p in trajectory.pieces[:-1]]
    grid = np.unique(np.concatenate([np.arange(0, length, spacing), edges, before, keep]))
    days, values = trajectory.mesh
    missed = np.zeros(len(days), dtype=bool)
    rows = len(trajectory.scenario.initial)
    for exact, coarse in zip(values[:rows], trajectory.at(grid)[:rows], strict=True):
        error = np.abs(np.interp(days, grid, coarse) - exact)
        # The second test is for log axes, where small values matter too.
        missed |= (error > 0.003 * exact.max()) | (error > 0.2 * exact + 1e-5 * exact.max())
    extra = days[missed]
    return np.union1d(grid, extra[:: max(3, math.ceil(len(extra) / (3 * points)))])


def _local_maxima(heights: np.ndarray) -> list[int]:
    with np.errstate(divide="ignore"):
        logs = np.maximum(np.log(heights), -700)
    return list(find_peaks(logs, prominence=_PROMINENCE)[0].tolist())


def _refine(
    trajectory: Trajectory, curves: Sequence[Curve], places: list[tuple[int, int]]
) -> list[Peak]:
    """Zoom in on each (curve, step) between the steps on either side, all at once."""
    if not places:
        return []
    days, values = trajectory.mesh
    owner, step = np.array(places).T
    low, high = days[np.maximum(step - 1, 0)], days[np.minimum(step + 1, len(days) - 1)]
    rows = np.arange(len(places))

    def heights(grid: np.ndarray, found: np.ndarray) -> np.ndarray:
        own = found.reshape(len(found), *grid.shape)
        return (
            np.array([curves[owner[row]](grid[row], own[:, row]) for row in rows])
            if len(curves) > 1
            else curves[0](grid.ravel(), found).reshape(grid.shape)
        )

    grid = low[:, None] + (high - low)[:, None] * _COARSE
    fine = heights(grid, trajectory.at(grid.ravel()))
    # The top of a parabola through the three highest points.
    best = np.clip(fine.argmax(axis=1), 1, len(_COARSE) - 2)
    left, middle, right = (fine[rows, best + k] for k in (-1, 0, 1))
    bend = np.maximum(2 * middle - left - right, 1e-300)
    shift = np.clip((right - left) / 2, -bend, bend) / bend
    tops = np.clip(grid[rows, best] + shift * (high - low) * _COARSE[1], low, high)
    # A peak on day 0 or at an intervention is a corner, and lies exactly on a step.
    found = np.stack([values[:, step], trajectory.at(tops)], axis=2)
    on_step, refined = heights(np.column_stack([days[step], tops]), found.reshape(len(found), -1)).T
    better = refined > on_step * (1 + 1e-10)
    peak_days = np.where(better, tops, days[step]).tolist()
    return list(map(Peak, peak_days, np.where(better, refined, on_step).tolist()))
