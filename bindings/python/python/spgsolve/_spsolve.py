"""The stand-in for SciPy's spsolve."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _complex, _input
from ._input import MatrixLike, Vector
from ._sign import with_either_sign
from ._solver import PassingSolver


def spsolve(
    A: MatrixLike,
    b: MatrixLike,
    permc_spec: str | None = None,
    use_umfpack: bool = True,
    *,
    rtol: float = 1e-12,
) -> MatrixLike:
    """Returns the x of Ax = b, as `scipy.sparse.linalg.spsolve` does, for a definite A.

    If the Cholesky factor of A takes at most 1 GB, or ten times A, x comes from it and is as good
    as a direct solver's in every entry, however small. Otherwise, and for an operator, x comes from
    an iteration. Its error is then small beside the largest entries of x, but not beside tiny ones.

    Parameters
    ----------
    A : sparse matrix, dense array or LinearOperator
        Real symmetric or complex Hermitian, and positive or negative definite.
    b : array or sparse matrix of shape (n,) or (n, k)
    permc_spec, use_umfpack
        Ignored, so that calls of SciPy's function run unchanged.
    rtol : float
        Each column has ‖b − Ax‖₂ ≤ rtol·‖b‖₂, or is as near to that as rounding allows.

    Returns
    -------
    x : ndarray of shape (n,), or (n, k) for k > 1 columns
        With k > 1 and a sparse b it is sparse: of the class of A if that is CSR or CSC, and else a
        `csc_array`.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not symmetric or not definite, or if a column ends short of that accuracy.

    Examples
    --------
    >>> spsolve([[4, 1], [1, 3]], [6, 7]).round(10)
    array([1., 2.])
    """
    x: NDArray[Any]
    if _complex.is_any_complex(A, b):
        _input.columns(_input.dense(b).real, _input.dimension(A, "A"), "b")
        with _complex.noting_real_form():
            x = _solution(_complex.real_matrix(A, "A"), _complex.real_columns(b), rtol)
        x = _complex.restored(x)
    else:
        x = _solution(A, b, rtol)
    if x.ndim == 2 and sparse.issparse(b):
        is_compressed = getattr(A, "format", None) in ("csc", "csr")
        return type(A)(x) if is_compressed else sparse.csc_array(x)
    return x


def _solution(A: MatrixLike, b: MatrixLike, rtol: float) -> Vector:
    solves = _input.column_count(b)
    result = with_either_sign(
        lambda negate: PassingSolver(
            A, precond="direct", rtol=rtol, negate=negate, solves=solves
        ).solve(b)
    )
    if not (result.converged or result.at_rounding_floor):
        raise np.linalg.LinAlgError(result.message)
    return result.x
