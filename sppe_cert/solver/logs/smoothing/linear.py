"""The linear system of a Newton step, in floats.

The unknowns are the moves of the buyers that may move, followed by the moves of the waterlines of
crowded goods. The matrix has two parts. The first is a Laplacian of the ties, which grows as 1/μ.
The second holds the slopes of the prices, which link far more pairs of buyers but stay small.
Factoring the first part is cheap, and as a preconditioner it leaves GMRES little to do.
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
"""The largest system that LAPACK solves. Up to this size it takes less time than GMRES's set-up."""
_LARGEST_FACTORED = 50
"""The largest group of buyers that set each other's prices for which the preconditioner also
includes the slopes of those prices."""
_MOST_LINKS_TO_FACTOR = 5
"""The most entries per row for which the ties are factored at once. A forest has three. With many
more the factors fill in, and the diagonal is usually a good enough preconditioner."""
_MOST_ITERATIONS = 50
"""The most iterations of GMRES, which usually takes about ten."""
_EXTRA_DAMPING = (0, 1e-6, 1e-2)
"""Fractions of the budgets to add to the diagonal, tried in turn until the matrix is regular."""


class LinearSystem:
    """The Jacobian of spend at one point, for the buyers in the mask `moving`."""

    def __init__(self, spend: Spend, moving: Array) -> None:
        self._spend, self._moving, self._count = spend, moving, int(moving.sum())
        ties = spend.tie_slopes
        self._unknown = np.append(moving, np.ones(ties.shape[0] - len(moving), dtype=bool))
        unknowns = np.flatnonzero(self._unknown)
        self._ties, self._prices = (m[unknowns][:, unknowns] for m in (ties, spend.price_slopes))
        self._scales = self._ties.diagonal() * spend.width  # for a waterline, about its price
        self._scales[: self._count] = np.maximum(spend.by_buyer, spend.scales)[moving]

    def blocs(self) -> tuple[Blocs, Blocs]:
        """Return two groupings of the moving buyers that ties connect.

        In the first, a group that is tied to a fixed buyer is broken up into single buyers. In the
        second it is kept.
        """
        bonds, ties, unknowns = self._spend.bonds, self._ties, np.flatnonzero(self._unknown)
        if bonds is not self._spend.tie_slopes:
            ties = bonds[unknowns][:, unknowns] != 0
        count, found = connected_components(_as_sparse(ties), connection="strong")
        tied_to_rest = (bonds @ ~self._unknown)[self._unknown] < 0
        held = np.bincount(found, tied_to_rest, count + 1) > 0
        labels = np.full(len(self._moving), count)
        labels[self._moving] = found[: self._count]
        return Blocs.of(labels, self._moving & ~held[labels]), Blocs.of(labels, self._moving)

    def solve(self, wanted: Array, damping: Array, accuracy: float) -> Array:
        """Return the moves for which (Jacobian + diag(damping))·moves is the wanted change."""
        if not self._count:
            return np.zeros(len(wanted))
        solve = _solve_dense if len(self._scales) <= _LARGEST_DENSE else _solve_sparse
        right = self._of_unknowns(wanted)
        for extra in _EXTRA_DAMPING:
            diagonal = self._of_unknowns(damping + extra * self._spend.scales)
            try:
                moves = solve(self._ties, self._prices, diagonal, right, self._scales, accuracy)
            except (np.linalg.LinAlgError, RuntimeError):
                continue
            return self._of_buyers(moves)
        raise Stalled("a Newton step there is singular")

    def _of_unknowns(self, by_buyer: Array) -> Array:
        vector = np.zeros(len(self._scales))
        vector[: self._count] = by_buyer[self._moving]
        return vector

    def _of_buyers(self, vector: Array) -> Array:
        by_buyer = np.zeros(len(self._moving))
        by_buyer[self._moving] = vector[: self._count]
        return by_buyer


def _as_sparse(matrix: Matrix) -> sparse.csr_array:
    """Return the matrix in sparse form. In a dense one, SciPy's graphs ignore tiny entries."""
    if not isinstance(matrix, np.ndarray):
        return matrix
    rows, columns = np.divmod(np.flatnonzero(matrix), len(matrix))
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return sparse.csr_array((matrix[rows, columns], columns, starts), matrix.shape)


def _solve_dense(
    ties: Matrix, prices: Matrix, diagonal: Array, right: Array, scales: Array, accuracy: float
) -> Array:
    """Solve the system with LAPACK, which is as accurate as doubles allow."""
    matrix = ties + prices + np.diag(diagonal)
    return np.linalg.solve(matrix / scales[:, None], right / scales)


def _solve_sparse(
    ties: Matrix, prices: Matrix, diagonal: Array, right: Array, scales: Array, accuracy: float
) -> Array:
    """Solve the system with GMRES, to the given relative residual if the iterations suffice."""
    ties, prices = _as_sparse(ties), _as_sparse(prices)
    damped = ties + sparse.diags_array(diagonal, format="csr")
    whole, stiff = damped + prices, damped + _local(ties, prices)

    def iterate(inverse: Callable[[Array], Array]) -> tuple[Array, bool]:
        def apply(vector: Array) -> Array:
            return np.asarray(whole @ inverse(vector * scales) / scales)

        operator = LinearOperator(whole.shape, apply, dtype=float)
        found, failed = gmres(
            operator, right / scales, rtol=accuracy, restart=_MOST_ITERATIONS, maxiter=1
        )
        return inverse(found * scales), not failed

    if stiff.nnz > _MOST_LINKS_TO_FACTOR * len(right):
        pivots = stiff.diagonal()
        moves, converged = iterate(lambda vector: vector / pivots)
        if converged:
            return moves
    options = {"SymmetricMode": True}  # the diagonal nearly always dominates, and is the pivot
    factors = splu(stiff.tocsc(), "MMD_AT_PLUS_A", 1e-3, relax=1, panel_size=1, options=options)
    return iterate(factors.solve)[0]


def _local(ties: sparse.csr_array, prices: sparse.csr_array) -> sparse.csr_array:
    """Return the prices' slopes on the diagonal and within small strongly connected components."""
    labels = connected_components(ties + prices, connection="strong")[1]
    is_small = np.bincount(labels)[labels] <= _LARGEST_FACTORED
    labels = np.where(is_small, labels, -1 - np.arange(len(labels)))
    within = np.repeat(labels, np.diff(prices.indptr)) == labels[prices.indices]
    return sparse.csr_array((prices.data * within, prices.indices, prices.indptr), prices.shape)
