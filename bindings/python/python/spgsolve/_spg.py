"""The stand-in for SciPy's cg."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from . import _input
from ._input import MatrixLike, Vector
from ._solver import Solver


def spg(
    A: MatrixLike,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: MatrixLike | None = None,
    callback: Callable[[Vector], object] | None = None,
) -> tuple[Vector, int]:
    """Solves Ax = b, with the signature and the result of `scipy.sparse.linalg.cg`.

    It chooses its own method and, without `M`, its own preconditioner.

    Parameters
    ----------
    A : sparse matrix, dense array or LinearOperator
        Real, symmetric and positive definite.
    b : array of shape (n,) or (n, 1)
    x0 : array of shape (n,) or (n, 1), or "Mb", optional
        The starting point. Default: zero.
    rtol, atol : float
        It stops at ‖b − Ax‖₂ ≤ max(rtol·‖b‖₂, atol). If a few rows dominate b, as penalties do,
        the others must also meet the tolerance on their own scale.
    maxiter : int, optional
        The most iterations. Default: 10n.
    M : sparse matrix, dense array or LinearOperator, optional
        An approximate inverse of A, symmetric and positive definite.
    callback : callable, optional
        Called with a copy of the iterate after each step. What it returns is ignored.

    Returns
    -------
    x : ndarray of shape (n,)
        The iterate with the least residual.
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
    b = _input.vector(b, n, "b")
    if atol is None:
        raise ValueError("atol must be a number, 0 or more")
    solver = Solver(
        A,
        precond="auto" if M is None else M,
        rtol=rtol,
        atol=atol,
        max_iter=10 * n if maxiter is None else maxiter,
    )
    if isinstance(x0, str) and x0 == "Mb":
        x0 = b if M is None else _input.product(M, n, "M")(b.copy())
    result = solver._solve(b, x0, on_iterate=callback)
    return result.x, 0 if result.converged else max(result.iterations, 1)
