"""The stand-in for SciPy's cg."""

import sys
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _complex, _input
from ._input import MatrixLike, Vector
from ._sign import made_positive, with_either_sign
from ._solver import PassingSolver


def spg(
    A: MatrixLike,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: MatrixLike | None = None,
    callback: Callable[[NDArray[Any]], object] | None = None,
) -> tuple[NDArray[Any], int]:
    """Solves Ax = b, with the signature and the result of `scipy.sparse.linalg.cg`.

    It chooses its own method and, without `M`, its own preconditioner.

    Parameters
    ----------
    A : sparse matrix, dense array or LinearOperator
        Real symmetric or complex Hermitian, and positive or negative definite.
    b : array of shape (n,) or (n, 1)
    x0 : array of shape (n,) or (n, 1), or "Mb", optional
        The starting point. Default: zero.
    rtol, atol : float
        It stops at ‖b − Ax‖₂ ≤ max(rtol·‖b‖₂, atol). Where the rows differ in scale, as beside
        penalties, it goes on until each is also met on its own scale.
    maxiter : int, optional
        The most iterations. Default: 10n.
    M : sparse matrix, dense array or LinearOperator, optional
        An approximate inverse of A, Hermitian and definite. Default: ``A.psolve``, if there is one.
        The name of a built-in preconditioner serves too.
    callback : callable, optional
        Called with a copy of the iterate after each step. What it returns is ignored.

    Returns
    -------
    x : ndarray of shape (n,)
        The solution, or at `maxiter` the iterate of least objective ½xᵀAx − bᵀx. It is float64, or
        complex128 if any input is complex.
    info : int
        0 if the residual, computed afresh, meets the tolerance. Otherwise the number of
        iterations, and at least 1.

    Examples
    --------
    >>> x, info = spg([[4, 1], [1, 3]], [6, 7])
    >>> x.round(4), info
    (array([1., 2.]), 0)
    """
    n = _input.dimension(A, "A")
    if atol is None or isinstance(atol, str):
        raise ValueError("atol must be a number, 0 or more")
    if M is None and hasattr(A, "psolve"):
        M = LinearOperator((n, n), A.psolve, dtype=_complex.dtype_of(A))
    is_built_in = M is None or isinstance(M, str)
    starts_at_mb = isinstance(x0, str) and x0 == "Mb"
    maxiter = 10 * n if maxiter is None else maxiter

    if _complex.is_any_complex(A, b, x0, M):
        with _complex.noting_real_form():
            x, info = spg(
                _complex.real_matrix(A, "A"),
                _complex.real_vector(b, n, "b"),
                x0 if x0 is None or starts_at_mb else _complex.real_vector(x0, n, "x0"),
                rtol=rtol,
                atol=atol,
                maxiter=maxiter,
                M=M if is_built_in else _complex.real_matrix(M, "M"),
                callback=None if callback is None else lambda x: callback(_complex.restored(x)),
            )
        return _complex.restored(x), info

    load = _input.vector(b, n, "b")
    product = None if is_built_in else _input.product(M, n, "M")
    if starts_at_mb:
        x0 = load if product is None else product(load.copy())

    def run(negate: bool) -> tuple[Vector, int]:
        solver = PassingSolver(
            A,
            precond=(M or "auto") if product is None else made_positive(product, n),
            rtol=min(float(rtol), sys.float_info.max),
            atol=min(float(atol), sys.float_info.max),
            max_iter=maxiter,
            negate=negate,
        )
        result = solver._solve(load, x0, on_iterate=callback)
        return result.x, 0 if result.converged else max(result.iterations, 1)

    return with_either_sign(run)
