"""Linear algebra on small matrices, straight from LAPACK.

NumPy's wrappers take several times as long as the arithmetic, and a bifurcation diagram makes
a thousand such calls.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack


def block(matrix: np.ndarray, rows: Sequence[int] | np.ndarray) -> np.ndarray:
    """The square part of `matrix` on these rows and the same columns."""
    return matrix.take(rows, axis=0).take(rows, axis=1)


def solve(matrix: np.ndarray, sides: np.ndarray) -> np.ndarray | None:
    """None if the matrix is singular."""
    _, _, solution, failed = lapack.dgesv(matrix, sides)
    return None if failed else solution


def inverse(matrix: np.ndarray) -> tuple[np.ndarray, float] | None:
    """With Skeel's condition number, since rounding can make a singular matrix look regular."""
    found = solve(matrix, np.eye(len(matrix))) if len(matrix) else matrix
    if found is None:
        return None
    condition = float((np.abs(found) @ np.abs(matrix)).max(initial=0))
    return (found, condition) if condition < 1e14 else None


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    if len(matrix) and np.isfinite(matrix).all():
        real, imaginary, _, _, failed = lapack.dgeev(matrix, compute_vl=0, compute_vr=0)
        if not failed:
            return np.asarray(real + 1j * imaginary)
    return np.linalg.eigvals(matrix).astype(complex)  # which says what is wrong
