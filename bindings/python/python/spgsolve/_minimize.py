"""The minimisation of a smooth function, alone or as a method of SciPy's `minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _input, _native
from ._input import Product, Vector

# The codes are those of L-BFGS-B, as far as it has one.
_STATUS_CODES = {
    "converged": 0,
    "max_iterations": 1,
    "time_limit": 1,
    "stagnated": 2,
    "wrong_gradient": 2,
    "unbounded": 3,
    "interrupted": 99,
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: object = (),
    *,
    jac: bool | Callable[..., ArrayLike] = True,
    bounds: object = None,
    project: Callable[[Vector], ArrayLike] | None = None,
    method: str = "auto",
    gtol: float | None = None,
    maxiter: int | None = None,
    callback: Callable[..., object] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    kernel: str = "auto",
    seed: int = 0,
    rule: str | None = None,
    tol: float | None = None,
    constraints: object = (),
    **unused: object,
) -> Any:  # noqa: ANN401
    """Minimises a smooth function. It can also be the `method` of `scipy.optimize.minimize`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns the value and the gradient, or only the value if `jac` is a
        function. It gets a new array each time. NaN or infinity from it shortens the step.
    x0 : array of shape (n,)
        The starting point, which is projected on the feasible set.
    bounds : scipy.optimize.Bounds, or a (lower, upper) pair for each unknown, optional
        None in a pair means no bound. `fun` is never called outside them.
    project : callable, optional
        Returns the nearest point of a closed convex set. It cannot be combined with `bounds`.
    method : str
        "auto", or a rule such as "atc1". In SciPy's ``options`` its name is `rule`.
    gtol : float
        It stops once no entry of P(x − g) − x exceeds this. Default: `tol`, or else 1e-5.
    maxiter : int, optional
        The most iterations. Default: max(100000, 10n).
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)`` after each step, as in SciPy. It stops
        the minimisation by raising `StopIteration` or returning True.
    time_limit, threads, kernel, seed
        As for `Solver`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `jac`, `nit`, `nfev`, `success`, `message`, `method`, `residual` and
        `status`: 0 for success, 1 for a limit, 2 for no progress or a wrong gradient, 3 for no
        minimum, and 99 for a stop. Short of success, x is the iterate of least objective.

    Examples
    --------
    >>> minimize(lambda x: ((x - 2) @ (x - 2), 2 * (x - 2)), [0, 0], bounds=[(0, 1), (0, None)]).x
    array([1., 2.])
    """
    # Importing this takes as long as the rest of the package.
    from scipy import optimize

    if constraints:
        raise ValueError("minimize takes no constraints; give bounds, or a function as `project`")
    if names := [name for name, value in unused.items() if value is not None]:
        warnings.warn(f"unused options: {', '.join(names)}", optimize.OptimizeWarning, stacklevel=2)
    x = _input.real(np.atleast_1d(x0), "x0").copy()
    if x.ndim != 1:
        raise ValueError(f"x0 has shape {x.shape}, but must have one dimension")
    options = _native.Options(
        method=method if rule is None else rule,
        max_iter=None if maxiter is None else int(min(maxiter, 2**62)),
        time_limit=time_limit,
        threads=threads,
        kernel=kernel,
        seed=seed,
    )
    fields = _native.minimize(
        _objective(fun, jac, args if isinstance(args, tuple) else (args,), len(x)),
        x,
        _sides(bounds, len(x)),
        None if project is None else _checked(project, len(x)),
        next(given for given in (gtol, tol, 1e-5) if given is not None),
        options,
        None if callback is None else _on_step(callback, optimize.OptimizeResult),
    )
    status = _STATUS_CODES[fields.pop("status")]
    return optimize.OptimizeResult(
        fields, x=x, success=status == 0, status=status, njev=fields["nfev"]
    )


def _objective(
    fun: Callable[..., Any], jac: object, args: tuple[Any, ...], n: int
) -> Callable[[Vector], tuple[float, Vector]]:
    if getattr(jac, "__self__", None) is fun and type(fun).__name__ == "MemoizeJac":
        # SciPy has split the user's function in two, at the cost of copying and comparing each x.
        fun, jac = vars(fun)["fun"], True
    if not (callable(jac) or jac is True):
        raise ValueError("minimize needs the gradient: give jac=True, or a function as `jac`")

    def objective(x: Vector) -> tuple[float, Vector]:
        if callable(jac):
            value = fun(x.copy(), *args)
            gradient = jac(x, *args) if np.isfinite(value).all() else None
        else:
            answer = fun(x, *args)
            if not (isinstance(answer, tuple | list) and len(answer) == 2):
                raise TypeError("with jac=True, fun must return the value and the gradient")
            value, gradient = answer
        if not isinstance(value, float):
            if np.size(value) != 1:
                raise ValueError(
                    f"fun must return one number, not an array of shape {np.shape(value)}"
                )
            value = _input.real(value, "the value of fun").item()
        if not -np.inf < value < np.inf:
            return value, np.zeros(n)
        return value, _input.vector(np.atleast_1d(np.asanyarray(gradient)), n, "the gradient")

    return objective


def _checked(project: Callable[[Vector], ArrayLike], n: int) -> Product:
    def projection(x: Vector) -> Vector:
        # A function that returns nothing has changed x in place.
        nearest = project(x)
        return x if nearest is None else _input.vector(nearest, n, "the projection")

    return projection


def _sides(bounds: Any, n: int) -> tuple[Vector, Vector]:  # noqa: ANN401
    if bounds is None:
        lower = upper = None
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        pairs = np.array(list(bounds), dtype=object)
        if pairs.shape not in ((n, 2), (1, 2)):
            raise ValueError(
                f"bounds has shape {pairs.shape}, but needs a pair for each of {n} unknowns"
            )
        lower, upper = (
            np.where(np.equal(pairs, np.array(None)), [-np.inf, np.inf], pairs).astype(float).T
        )
    sides = _input.entries(lower, -np.inf, n, "lower"), _input.entries(upper, np.inf, n, "upper")
    # SciPy repeats a single number for every unknown, which each pass would then have to read.
    lower, upper = (side[:1] if (side == side[:1]).all() else side for side in sides)
    return lower, upper


def _on_step(
    callback: Callable[..., object], result: type
) -> Callable[[tuple[Vector, float]], bool]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def stops(step: tuple[Vector, float]) -> bool:
        x, value = step
        try:
            answer = (
                callback(intermediate_result=result(x=x, fun=value))
                if wants_result
                else callback(x)
            )
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return stops
