"""Following a branch of equilibria round its folds, by pseudo-arclength continuation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from simulation.equilibria.balance import Balance
from simulation.linear import solve

MAX_STEPS = 600
# A tangent whose last component is smaller than this has no trustworthy sign there.
FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class Step:
    point: np.ndarray
    tangent: np.ndarray
    fold: bool = False


class _LostError(Exception):
    pass


def correct(
    balance: Balance, guess: np.ndarray, normal: np.ndarray, tries: int = 40
) -> Step | None:
    """The equilibrium in the plane through `guess` at right angles to `normal`."""
    point = guess
    matrix, sides = np.empty((len(guess), len(guess))), np.zeros((len(guess), 2))
    matrix[-1], sides[-1, 1] = normal, 1
    for _ in range(tries):
        linear = balance.linearise(point)
        if linear is None:
            return None
        sides[:-1, 0], matrix[:-1] = linear
        solved = solve(matrix, sides)
        if solved is None:
            return None
        move, tangent = solved.T
        length = max(map(abs, move.tolist()))
        point = point - (move if length <= 3 else move * (3 / length))
        # Convergence is quadratic, so the error left is about the square of this move.
        if length < 1e-7:
            return Step(point, tangent / math.hypot(*tangent.tolist()))
    return None


def at_coordinate(balance: Balance, guess: np.ndarray, coordinate: float) -> Step | None:
    return correct(balance, np.append(guess[:-1], coordinate), np.eye(len(guess))[-1])


def follow(balance: Balance, start: Step, longest: Callable[[Step], float]) -> Iterator[Step]:
    """The steps along the branch in the direction of the tangent, with each fold as a step."""
    here, length = start, longest(start)
    for _ in range(MAX_STEPS):
        length = min(length, longest(here))
        guess = here.point + length * here.tangent
        there = correct(balance, guess, here.tangent, tries=6)
        miss = np.inf if there is None else np.abs(there.point - guess).max()
        # A very short step is taken however it turns: `min` and `max` put corners in a branch.
        if there is None or (miss > 0.15 * length and length > 1e-4):
            if length >= 1e-6:
                length /= 2 if there else 4
                continue
            there = _round_corner(balance, here)
            if there is None:
                return
        before, after = here.tangent[-1], there.tangent[-1]
        if before * after < 0 and min(abs(before), abs(after)) > FLAT:
            fold = locate(balance, here, there, lambda step: step.tangent[-1]) or there
            yield Step(fold.point, fold.tangent, fold=True)
        yield there
        here = there
        if miss < 0.06 * length or length <= 1e-4:
            length *= 2


def _round_corner(balance: Balance, here: Step) -> Step | None:
    """Past a corner sharper than a right angle, go on in the way that prevalence was going."""
    normal = np.zeros(len(here.point))
    normal[balance.infected] = np.sign(here.tangent[balance.infected].sum())
    return correct(balance, here.point + 1e-4 * normal, normal)


def locate(balance: Balance, a: Step, b: Step, test: Callable[[Step], float]) -> Step | None:
    """The point of the branch between two neighbouring steps at which `test` is zero."""
    chord = b.point - a.point

    def along(share: float) -> Step:
        step = correct(balance, a.point + share * chord, chord)
        if step is None:
            raise _LostError
        return step

    try:
        return along(brentq(lambda share: test(along(share)), 0, 1, xtol=1e-11))
    except (_LostError, ValueError, RuntimeError):
        return None


def crossings(balance: Balance, steps: list[Step], coordinate: float) -> list[Step]:
    """Every point of the branch whose last coordinate is `coordinate`."""
    found = []
    for a, b in pairwise(steps):
        left, right = a.point[-1] - coordinate, b.point[-1] - coordinate
        if left * right > 0 or left == right:
            continue
        guess = a.point + left / (left - right) * (b.point - a.point)
        step = None if a.fold or b.fold else at_coordinate(balance, guess, coordinate)
        if step is None or np.abs(step.point - guess).max() > np.abs(b.point - a.point).max():
            step = locate(balance, a, b, lambda step: step.point[-1] - coordinate)
        if step is not None:
            found.append(step)
    return found
