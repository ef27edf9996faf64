"""The Cholesky factor as an object."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from . import _input, _native
from ._input import MatrixLike, Vector


class CholeskyFactor:
    """The factorisation ``L @ L.T == A[p][:, p]`` that `cholesky` returns.

    It serves one thread at a time, and cannot be pickled.
    """

    def __init__(
        self, A: MatrixLike, triangle: str | None = None, threads: int | None = None
    ) -> None:
        self._n, self._triangle = _dimension(A), triangle
        self._native = _native.Factor(*_input.compressed(A), triangle, threads)

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self._n

    @property
    def L(self) -> MatrixLike:
        """A copy of the lower triangular factor, as a CSC array."""
        return self._sparse(sparse.csc_array, *self._native.lower())

    @property
    def permutation(self) -> NDArray[np.intp]:
        """The p for which ``L @ L.T == A[p][:, p]``."""
        return self._native.permutation().astype(np.intp)

    def solve(self, b: ArrayLike) -> Vector:
        """A⁻¹b, in the shape of b, which is (n,) or (n, k). The residual is not checked."""
        return self._apply(b, "b")

    def sample(self, z: ArrayLike) -> Vector:
        """PᵀL⁻ᵀz, for z of shape (n,) or (n, k). If z is standard normal, its covariance is A⁻¹."""
        return self._apply(z, "z")

    def logdet(self) -> float:
        """The natural logarithm of the determinant of A."""
        return self._native.logdet()

    def inverse_diagonal(self) -> Vector:
        """The diagonal of A⁻¹. It costs as much as `selected_inverse`."""
        return self._native.inverse_diagonal()

    def selected_inverse(self) -> MatrixLike:
        """The entries of A⁻¹ on the pattern of A, in both triangles, as a CSR array."""
        return self._sparse(sparse.csr_array, *self._native.selected_inverse())

    def update(self, A: MatrixLike) -> None:
        """Factorises another matrix. If its pattern is the same, the analysis is kept.

        After an error this is still the factor of the old matrix.
        """
        n = _dimension(A)
        self._native.update(*_input.compressed(A), self._triangle)
        self._n = n

    def _apply(self, values: ArrayLike, name: str) -> Vector:
        if np.shape(values) == (self._n, 0):
            return np.empty((self._n, 0))
        columns = _input.columns(values, self._n, name)
        x = np.empty(columns.shape)
        self._native.apply(name == "z", len(columns), columns.ravel(), x.ravel())
        return x[0] if len(np.shape(values)) == 1 else x.T

    def _sparse(
        self, form: MatrixLike, data: Vector, indices: NDArray[Any], indptr: NDArray[Any]
    ) -> MatrixLike:
        index = np.int32 if len(data) < 2**31 else np.int64
        pattern = indices.view(np.int32).astype(index, copy=False), indptr.astype(index)
        return form((data, *pattern), shape=(self._n, self._n))


def _dimension(A: MatrixLike) -> int:
    if _input.is_operator(A):
        raise ValueError("a factor needs the entries of A, which an operator hides")
    return _input.dimension(A, "A")


def cholesky(
    A: MatrixLike, triangle: str | None = None, threads: int | None = None
) -> CholeskyFactor:
    """Factorises a symmetric positive definite matrix. The arguments are those of `Solver`.

    It raises `numpy.linalg.LinAlgError`, which names a row, unless A is positive definite.

    >>> F = cholesky([[4, 1], [1, 3]])
    >>> F.solve([6, 7]).round(6), round(float(np.exp(F.logdet())), 6)
    (array([1., 2.]), 11.0)
    """
    return CholeskyFactor(A, triangle, threads)
