"""Least squares with weights, penalties and bounds."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import aslinearoperator

from . import _input, _native
from ._input import MatrixLike, Product, Vector
from ._native import Progress
from ._result import Result, joined, result_of
from ._solver import one_by_one, warned


class LeastSquares:
    """Minimises ½ Σ wᵢ(Cx − d)ᵢ² + ½ Σ l2ⱼ·xⱼ² + Σ l1ⱼ·|xⱼ| over lower ≤ x ≤ upper.

    It is set up once, for many d or a path of penalties. It serves one thread at a time, and cannot
    be pickled. If the minimiser is not unique, x is one of them.

    Parameters
    ----------
    C : sparse matrix, dense array, or LinearOperator with ``rmatvec``
        Real, and of any shape and rank.
    l2, l1, lower, upper : number, or array with an entry for each column
    weights : number, or array with an entry for each row
    rtol, atol : float
        The residual is the norm of the least subgradient, projected on the box. A solve stops when
        that is at most `atol`, or `rtol` times its value at the feasible point nearest to zero.

    The other parameters and the exceptions are those of `Solver`.
    """

    def __init__(
        self,
        C: MatrixLike,
        *,
        l2: ArrayLike = 0,
        l1: ArrayLike = 0,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        rtol: float = 1e-8,
        atol: float = 0.0,
        method: str = "auto",
        precond: str = "auto",
        relative_to: str = "rhs",
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        kernel: str = "auto",
        seed: int = 0,
        solves: int = 1,
    ) -> None:
        shape = np.shape(C)
        if len(shape) != 2:
            raise ValueError(f"C must be a matrix or LinearOperator, but its shape is {shape}")
        self._shape = m, n = int(shape[0]), int(shape[1])
        options = _native.Options(
            method=method,
            precond=precond,
            rtol=rtol,
            atol=atol,
            relative_to=relative_to,
            max_iter=max_iter,
            time_limit=time_limit,
            threads=threads,
            kernel=kernel,
            seed=seed,
            solves=solves,
        )
        rest = _input.entries(weights, 1, m, "weights"), options
        if _input.is_operator(C):
            # The garbage collector cannot see references held in Rust, so those must be weak ones.
            self._products = _products(aslinearoperator(C))
            apply, transposed = map(weakref.proxy, self._products)
            self._native = _native.LeastSquares.of_operator(self._shape, apply, transposed, *rest)
        else:
            arrays = _input.compressed(C, "C")
            self._native = _native.LeastSquares.of_matrix(self._shape, *arrays, *rest)
        self._l1 = _input.entries(l1, 0, n, "l1").copy()
        self._l2 = _input.entries(l2, 0, n, "l2").copy()
        self._native.set_penalties(self._l1, self._l2)
        self.set_bounds(lower, upper)

    @property
    def shape(self) -> tuple[int, int]:
        """That of C."""
        return self._shape

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Replaces both bounds. Each is a number, an array, or None for no bound."""
        n = self._shape[1]
        self._native.set_bounds(
            _input.entries(lower, -np.inf, n, "lower"), _input.entries(upper, np.inf, n, "upper")
        )

    def solve(
        self,
        d: ArrayLike,
        x0: ArrayLike | None = None,
        l1: ArrayLike | None = None,
        l2: ArrayLike | None = None,
        *,
        callback: Callable[[Progress], object] | None = None,
    ) -> Result:
        """Fits each column of d, from `x0` or from zero. `l1` and `l2` hold for this call alone.

        `callback` is as for `Solver.solve`. See `Result.converged` for whether the fit converged.
        """
        m, n = self._shape
        data = _input.columns(d, m, "d")
        x = _input.starts(x0, n, len(data), "d")
        self._native.set_penalties(
            self._l1 if l1 is None else _input.entries(l1, 0, n, "l1"),
            self._l2 if l2 is None else _input.entries(l2, 0, n, "l2"),
        )
        reports = one_by_one(self._native.solve, data, x, callback)
        return joined(x.T, list(map(result_of, x, reports)))


def _products(C: MatrixLike) -> tuple[Product, Product]:
    m, n = C.shape

    def transposed(y: Vector) -> Vector:
        try:
            return _input.vector(C.rmatvec(y), n, "the product with Cᵀ")
        except NotImplementedError as error:
            raise TypeError("an operator C needs rmatvec, the product with Cᵀ") from error

    return lambda x: _input.vector(C.matvec(x), m, "the product with C"), transposed


def lstsq(
    C: MatrixLike,
    d: ArrayLike,
    *,
    l2: ArrayLike = 0,
    l1: ArrayLike = 0,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    rtol: float = 1e-8,
    method: str = "auto",
    callback: Callable[[Progress], object] | None = None,
    **options: Any,  # noqa: ANN401
) -> Result:
    """Minimises ½ Σ wᵢ(Cx − d)ᵢ² + ½ Σ l2ⱼ·xⱼ² + Σ l1ⱼ·|xⱼ| over lower ≤ x ≤ upper.

    The parameters and other `options` are those of `LeastSquares` and its `solve`. A fit that meets
    a limit or stagnates returns its best iterate, with a `ConvergenceWarning`.

    >>> lstsq([[1, 0], [0, 1], [1, 1]], [3, -0.5, 2], l1=1).x.round(6)
    array([2., 0.])
    """
    options.setdefault("solves", _input.column_count(d))
    problem = LeastSquares(
        C,
        l2=l2,
        l1=l1,
        lower=lower,
        upper=upper,
        weights=weights,
        rtol=rtol,
        method=method,
        **options,
    )
    return warned(problem.solve(d, x0, callback=callback))
