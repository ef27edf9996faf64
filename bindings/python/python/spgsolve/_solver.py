"""The reusable solver, and the one-line call over it."""

import warnings
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _input, _native, _pickle
from ._input import MatrixLike, Product, Vector
from ._native import Progress
from ._result import ConvergenceWarning, Result, joined, result_of


class Solver:
    """A system that is checked, copied and preconditioned once, for many right-hand sides.

    A solver serves one thread at a time. Different solvers run side by side. A pickle or a
    copy holds the inputs as they are then, and is set up again when it is loaded.

    Parameters
    ----------
    A : sparse matrix, dense array or LinearOperator
        Real, symmetric and positive definite. An operator with a ``diagonal()`` method gets
        Jacobi scaling.
    method : str
        "auto", "cg", "spectral", or a rule such as "atc1" or "atc1:m=8".
    precond : str, matrix or LinearOperator
        "auto", "none", "jacobi", "fsai", "amg", "cholesky", "direct", or an approximate inverse
        of A. "direct" is "cholesky" where the factor is affordable, and "auto" elsewhere.
    triangle : "lower" or "upper", optional
        Takes only that triangle of A, with the diagonal, and mirrors it. Default: both are given.
    coordinates : array of shape (nodes, 2) or (nodes, 3), optional
        The nodes of an elastic body, from which multigrid takes its rigid-body modes. Each has 2
        or 3 displacements in A, or 6 unknowns with rotations.
    near_null : array of shape (n, k), optional
        Up to 16 vectors that A nearly annihilates, for multigrid on any other layout.
    lower, upper : number or array, optional
        Bounds on x. With them, a solve minimises ½xᵀAx − bᵀx over the box.
    rtol, atol : float
        A solve stops at ‖b − Ax‖₂ ≤ max(rtol·‖b‖₂, atol).
    relative_to : "rhs" or "start"
        "start" puts the first residual in place of ‖b‖₂.
    max_iter : int, optional
        The most iterations of one solve. Default: max(100000, 10n).
    time_limit : float, optional
        The most seconds of one solve.
    threads : int, optional
        The most threads to use. x does not depend on it. Default: ``RAYON_NUM_THREADS``, or else
        ``OMP_NUM_THREADS``, or else one for each core.
    kernel : str
        The instruction set: "auto", "portable", "avx2" or "avx512". x does not depend on it.
    seed : int
        The seed of the method "rand".
    negate : bool
        Solves (−A)x = −b, for a negative definite A.
    solves : int
        How many right-hand sides will follow, so that "auto" can take a dearer set-up at once.
    recycle : int
        How many earlier solutions to keep, up to 64. Each solve then starts from their best
        combination with `x0`, which saves iterations in a sequence of time steps.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is not symmetric, or proves not to be positive definite.
    TypeError
        If an input is complex, or not numeric.
    ValueError
        If a shape, a value or an option is invalid.
    MemoryError
        If the set-up does not fit.

    Examples
    --------
    >>> solver = Solver([[4, 1], [1, 3]], upper=[np.inf, 1])
    >>> solver.solve([6, 7]).x.round(6)
    array([1.25, 1.  ])
    """

    _can_be_pickled = True

    def __init__(
        self,
        A: MatrixLike,
        method: str = "auto",
        *,
        precond: str | MatrixLike = "auto",
        triangle: str | None = None,
        coordinates: ArrayLike | None = None,
        near_null: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        rtol: float = 1e-8,
        atol: float = 0.0,
        relative_to: str = "rhs",
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        kernel: str = "auto",
        seed: int = 0,
        negate: bool = False,
        solves: int = 1,
        recycle: int = 0,
    ) -> None:
        settings: dict[str, Any] = {
            "method": method,
            "rtol": rtol,
            "atol": atol,
            "relative_to": relative_to,
            "max_iter": max_iter,
            "time_limit": time_limit,
            "threads": threads,
            "kernel": kernel,
            "seed": seed,
            "negate": negate,
            "solves": solves,
            "recycle": recycle,
        }
        name = precond if isinstance(precond, str) else "auto"
        self._n = n = _input.dimension(A, "A")
        options = _native.Options(
            precond=name,
            coordinates=_input.coordinates(coordinates),
            near_null=_input.near_null(near_null, n),
            **settings,
        )
        # The keywords that would make this solver again, which its setters keep up to date.
        self._keywords: dict[str, Any] = settings | {"precond": precond, "triangle": triangle}
        for keyword, hint in (("coordinates", coordinates), ("near_null", near_null)):
            if hint is not None and self._can_be_pickled:
                self._keywords[keyword] = _input.dense(hint).copy()
        self._keeps_order = _input.keeps_order(A)
        self._products: list[Product] = []
        self._operator = A if _input.is_operator(A) else None
        self._arrays: dict[str, Any] = {}
        if self._operator is not None:
            if triangle is not None:
                raise ValueError("an operator has no triangles; give its whole product")
            has_diagonal = callable(getattr(A, "diagonal", None))
            diagonal = _input.vector(A.diagonal(), n, "A.diagonal()") if has_diagonal else None
            self._native = _native.Solver.of_operator(n, self._lend(A, "A"), diagonal, options)
        else:
            arrays = _input.compressed(A)
            self._native = _native.Solver.of_matrix(*arrays, triangle, options)
            if self._can_be_pickled:
                self._arrays = _pickle.arrays_of(*arrays)
        if not isinstance(precond, str):
            self._native.set_preconditioner(self._lend(precond, "the preconditioner"))
        if lower is not None or upper is not None:
            self.set_bounds(lower, upper)

    @property
    def n(self) -> int:
        """The number of unknowns."""
        return self._n

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | None = None,
        *,
        rtol: float | None = None,
        atol: float | None = None,
        callback: Callable[[Progress], object] | None = None,
    ) -> Result:
        """Solves Ax = b from `x0`, or from zero. See `Result.converged` for whether it did.

        A b of shape (n, k) is solved eight columns at a time, each within the limits. `x0` then has
        one column or k. `rtol` and `atol` replace the solver's tolerances for this call alone.

        `callback` sees the `Progress` of each step, and stops the solve by returning True. During
        a long set-up of a preconditioner it sees the last step again, marked `is_repeat`. With a
        callback, the columns go one by one.
        """
        if rtol is not None or atol is not None:
            own = self._keywords["rtol"], self._keywords["atol"]
            self._native.set_tolerances(
                own[0] if rtol is None else rtol, own[1] if atol is None else atol
            )
            try:
                return self.solve(b, x0, callback=callback)
            finally:
                self._native.set_tolerances(*own)
        if _is_flat(b) and (x0 is None or _is_flat(x0)):
            return self._solve(b, x0, callback)
        loads = _input.columns(b, self._n, "b")
        x = _input.starts(x0, self._n, len(loads), "b")
        has_bounds = any(self._keywords.get(side) is not None for side in ("lower", "upper"))
        if callback is None and not has_bounds and len(loads) > 1 and self._n > 0:
            reports = self._native.solve_many(len(loads), loads.ravel(), x.ravel())
        else:
            reports = one_by_one(
                lambda b, x, show: self._native.solve(b, x, show, None), loads, x, callback
            )
        return joined(x.T, list(map(result_of, x, reports)))

    def asinverse(self) -> LinearOperator:
        """A⁻¹ as an operator that solves to the tolerance, for `OPinv` and `Minv` of `eigsh`.

        A product raises `LinAlgError` if its solve falls short by more than rounding explains.

        >>> (Solver([[4, 1], [1, 3]]).asinverse() @ np.array([6, 7])).round(6)
        array([1., 2.])
        """
        apply = self._apply_inverse
        return LinearOperator((self._n, self._n), apply, apply, apply, np.float64, apply)

    def aspreconditioner(self) -> LinearOperator:
        """The preconditioner, as the approximate inverse of A that SciPy's solvers take for `M`.

        It is linear, symmetric and definite, even if A is singular, and changes only with
        `update_values`. For that, "auto" makes its choice now, by a trial solve, and keeps it in
        later solves. There must be no bounds.

        >>> from scipy.sparse.linalg import minres
        >>> A = np.array([[4.0, 1], [1, 3]])
        >>> minres(A, [6, 7], M=Solver(A).aspreconditioner())[0].round(4)
        array([1., 2.])
        """
        apply = self._precondition
        apply(np.zeros(self._n))
        return LinearOperator((self._n, self._n), apply, apply, dtype=np.float64)

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Replaces both bounds. Each is a number, an array, or None for no bound."""
        self._native.set_bounds(
            _input.bound(lower, -np.inf, self._n, "lower"),
            _input.bound(upper, np.inf, self._n, "upper"),
        )
        for name, side in (("lower", lower), ("upper", upper)):
            self._keywords[name] = None if side is None else _input.dense(side).copy()

    def set_tolerances(self, rtol: float, atol: float = 0.0) -> None:
        """Replaces both tolerances."""
        self._native.set_tolerances(rtol, atol)
        self._keywords.update(rtol=rtol, atol=atol)

    def set_limits(self, max_iter: int | None = None, time_limit: float | None = None) -> None:
        """Replaces both limits."""
        self._native.set_limits(max_iter, time_limit)
        self._keywords.update(max_iter=max_iter, time_limit=time_limit)

    def update(self, A: MatrixLike) -> None:
        """Replaces A with a matrix in any format. The options and the bounds stay.

        With the same pattern this costs about as much as `update_values`. Any other pattern, or
        another size, costs a new set-up. After an error the solver is as it was.
        """
        if _input.is_operator(A):
            raise ValueError("an operator has no values to load; make a new Solver for it")
        n, arrays = _input.dimension(A, "A"), _input.compressed(A)
        kept = _pickle.arrays_of(*arrays)
        self._native.update(*arrays, self._keywords["triangle"])
        self._n, self._keeps_order = n, _input.keeps_order(A)
        self._arrays, self._operator = kept, None

    def update_values(self, values: ArrayLike) -> None:
        """Loads new values on the same pattern, which costs less than a new solver.

        A must have been in CSR or CSC format, and `values` is in the order that ``A.data`` had
        then. After an error the solver is as it was.
        """
        if not self._keeps_order:
            raise ValueError("new values need a Solver that was made from a CSR or CSC matrix")
        if not _is_flat(values) and np.ndim(values) != 1:
            raise ValueError("values must be a flat array, such as A.data")
        data = _input.real(values, "values").copy()
        self._native.update_values(data)
        self._arrays = self._arrays | {"data": data}

    def __getstate__(self) -> dict[str, Any]:
        return _pickle.stamped(
            {
                "operator": self._operator,
                "arrays": self._arrays,
                "keeps_order": self._keeps_order,
                "keywords": self._keywords,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _pickle.unstamped(state)
        A = _pickle.matrix_of(state["arrays"]) if state["operator"] is None else state["operator"]
        Solver.__init__(self, A, **state["keywords"])
        self._keeps_order = state["keeps_order"]

    def _apply_inverse(self, b: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(b):
            return np.asarray(self._apply_inverse(b.real) + 1j * self._apply_inverse(b.imag))
        result = self.solve(b)
        if not (result.converged or result.at_rounding_floor):
            raise np.linalg.LinAlgError(result.message)
        return result.x.reshape(b.shape)

    def _precondition(self, r: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(r):
            return np.asarray(self._precondition(r.real) + 1j * self._precondition(r.imag))
        z = np.empty(self._n)
        self._native.precondition(_input.vector(r, self._n, "r"), z)
        return z

    def _solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | None,
        on_progress: Callable[[Progress], object] | None = None,
        on_iterate: Callable[[Vector], object] | None = None,
    ) -> Result:
        b = _input.vector(b, self._n, "b")
        x = np.zeros(self._n) if x0 is None else _input.vector(x0, self._n, "x0").copy()
        return result_of(x, self._native.solve(b, x, on_progress, on_iterate))

    def _lend(self, matrix: MatrixLike, name: str) -> Product:
        # The garbage collector cannot see references held in Rust, so those must be weak ones.
        self._products.append(_input.product(matrix, self._n, name))
        proxy: Product = weakref.proxy(self._products[-1])
        return proxy


class PassingSolver(Solver):
    """One that ends with the call that made it, and so saves the copy of A for a pickle."""

    _can_be_pickled = False


def _is_flat(values: object) -> bool:
    return type(values) is np.ndarray and values.ndim == 1


def one_by_one(
    solve: Callable[[Vector, Vector, Callable[[Progress], object] | None], dict[str, Any]],
    loads: Vector,
    x: Vector,
    callback: Callable[[Progress], object] | None,
) -> list[dict[str, Any]]:
    """The reports of all columns. A stop in one holds for those after it."""
    reports = []
    for load, start in zip(loads, x, strict=True):
        reports.append(solve(load, start, callback))
        if reports[-1]["status"] == "interrupted":
            callback = _stop
    return reports


def _stop(_: Progress) -> bool:
    return True


def warned(result: Result) -> Result:
    """Warns the caller's caller if a solve fell short."""
    if result.status not in ("converged", "interrupted"):
        warnings.warn(result.message, ConvergenceWarning, stacklevel=3)
    return result


def solve(
    A: MatrixLike,
    b: ArrayLike,
    method: str = "auto",
    *,
    x0: ArrayLike | None = None,
    precond: str | MatrixLike = "auto",
    triangle: str | None = None,
    coordinates: ArrayLike | None = None,
    near_null: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: float = 0.0,
    relative_to: str = "rhs",
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    kernel: str = "auto",
    seed: int = 0,
    negate: bool = False,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Solves Ax = b, or with bounds minimises ½xᵀAx − bᵀx subject to lower ≤ x ≤ upper.

    The parameters and exceptions are those of `Solver` and `Solver.solve`. A solve that meets a
    limit or stagnates returns its best iterate, with a `ConvergenceWarning`.

    >>> result = solve([[4, 1], [1, 3]], [6, 7], method="atc1")
    >>> result.status, result.x.round(6)
    ('converged', array([1., 2.]))
    """
    solver = PassingSolver(
        A,
        method,
        precond=precond,
        triangle=triangle,
        coordinates=coordinates,
        near_null=near_null,
        lower=lower,
        upper=upper,
        rtol=rtol,
        atol=atol,
        relative_to=relative_to,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        kernel=kernel,
        seed=seed,
        negate=negate,
        solves=_input.column_count(b),
    )
    return warned(solver.solve(b, x0, callback=callback))
