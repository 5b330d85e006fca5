"""A Newton step's linear system, in floats.

Its unknowns are the moves of the buyers that are not at rest, and of crowded goods' waterlines.
The matrix is a Laplacian of the ties, which grows as 1/μ, plus the prices' slopes, which link far
more pairs but stay small. Factoring the first part is cheap and leaves GMRES little to do.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, gmres, splu

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.blocs import Blocs
from sppe_cert.solver.logs.smoothing.spend import Matrix, Spend
from sppe_cert.support.errors import Stalled

_LARGEST_DENSE = 300
"""Up to this size LAPACK takes less time than setting up GMRES."""
_LARGEST_FACTORED = 50
"""So few buyers that drive each other's spend are factored with their prices' slopes too."""
_MOST_LINKS_TO_FACTOR = 5
"""Entries a row. A forest has three; with many more the factors fill in, and are seldom needed."""
_ACCURACY = 1e-4
"""The next Newton step mends what this one leaves."""
_MOST_ITERATIONS = 50
"""GMRES usually takes about ten."""


class LinearSystem:
    """The slopes of spend, for the buyers that move."""

    def __init__(self, spend: Spend, moving: Array) -> None:
        self._spend, self._moving, self._count = spend, moving, int(moving.sum())
        ties = spend.tie_slopes
        self._unknown = np.append(moving, np.ones(ties.shape[0] - len(moving), dtype=bool))
        unknowns = np.flatnonzero(self._unknown)
        self._ties, self._prices = (m[unknowns][:, unknowns] for m in (ties, spend.price_slopes))

    def blocs(self) -> tuple[Blocs, Blocs]:
        """The blocs; and the same if no buyer at rest held any of them."""
        bonds, ties, unknowns = self._spend.bonds, self._ties, np.flatnonzero(self._unknown)
        if bonds is not self._spend.tie_slopes:
            ties = bonds[unknowns][:, unknowns] != 0
        count, found = connected_components(_as_sparse(ties), connection="strong")
        tied_to_rest = (bonds @ ~self._unknown)[self._unknown] < 0
        held = np.bincount(found, tied_to_rest, count + 1) > 0
        labels = np.full(len(self._moving), count)
        labels[self._moving] = found[: self._count]
        return Blocs.of(labels, self._moving & ~held[labels]), Blocs.of(labels, self._moving)

    def moves(self, wanted: Array, damping: Array, budgets: Array) -> Array:
        """Solve (slopes + diag(damping))·moves = the wanted change of spend."""
        spend, moving, moves = self._spend, self._moving, np.zeros(len(budgets))
        if not self._count:
            return moves
        scales = self._ties.diagonal() * spend.width  # a waterline's row is as large as its price
        scales[: self._count] = np.maximum(spend.by_buyer, budgets)[moving]
        diagonal, right = np.zeros((2, len(scales)))
        diagonal[: self._count] = damping[moving]
        right[: self._count] = wanted[moving]
        solve = _solve_dense if len(scales) <= _LARGEST_DENSE else _solve_sparse
        try:
            moves[moving] = solve(self._ties, self._prices, diagonal, right, scales)[: self._count]
        except (np.linalg.LinAlgError, RuntimeError):
            raise Stalled("a Newton step there is singular") from None
        return moves


def _as_sparse(matrix: Matrix) -> sparse.csr_array:
    """The same matrix. In an array, SciPy's graphs would take a tiny slope for no tie."""
    if not isinstance(matrix, np.ndarray):
        return matrix
    rows, columns = np.divmod(np.flatnonzero(matrix), len(matrix))
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return sparse.csr_array((matrix[rows, columns], columns, starts), matrix.shape)


def _solve_dense(
    ties: Matrix, prices: Matrix, diagonal: Array, right: Array, scales: Array
) -> Array:
    matrix = ties + prices + np.diag(diagonal)
    return np.linalg.solve(matrix / scales[:, None], right / scales)


def _solve_sparse(
    ties: Matrix, prices: Matrix, diagonal: Array, right: Array, scales: Array
) -> Array:
    ties, prices = _as_sparse(ties), _as_sparse(prices)

    def iterate(inverse: Callable[[Array], Array]) -> tuple[Array, bool]:
        def apply(vector: Array) -> Array:
            moves = inverse(vector * scales)
            return np.asarray((ties @ moves + prices @ moves + diagonal * moves) / scales)

        operator = LinearOperator(ties.shape, apply, dtype=float)
        found, failed = gmres(
            operator, right / scales, rtol=_ACCURACY, restart=_MOST_ITERATIONS, maxiter=1
        )
        return inverse(found * scales), not failed

    stiff = ties + sparse.diags_array(diagonal, format="csr") + _local(ties, prices)
    if stiff.nnz > _MOST_LINKS_TO_FACTOR * len(right):
        pivots = stiff.diagonal()
        moves, converged = iterate(lambda vector: vector / pivots)
        if converged:
            return moves
    options = {"SymmetricMode": True}  # the diagonal nearly always dominates, and is the pivot
    factors = splu(stiff.tocsc(), "MMD_AT_PLUS_A", 1e-3, relax=1, panel_size=1, options=options)
    return iterate(factors.solve)[0]


def _local(ties: sparse.csr_array, prices: sparse.csr_array) -> sparse.csr_array:
    """The prices' slopes on the diagonal, and within each small strong component of all slopes."""
    labels = connected_components(ties + prices, connection="strong")[1]
    is_small = np.bincount(labels)[labels] <= _LARGEST_FACTORED
    labels = np.where(is_small, labels, -1 - np.arange(len(labels)))
    within = np.repeat(labels, np.diff(prices.indptr)) == labels[prices.indices]
    return sparse.csr_array((prices.data * within, prices.indices, prices.indptr), prices.shape)
