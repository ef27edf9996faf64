"""The outcome of a solve."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _pickle
from ._input import Vector


class ConvergenceWarning(RuntimeWarning):
    """`solve` met a limit or stagnated before it reached the tolerance."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best iterate of a solve, and how it was reached.

    For a b with several columns, `x` and `multipliers` have as many, the times of the solve are
    their totals, and all else is that of the column that fared worst.

    Attributes
    ----------
    x : ndarray of shape (n,), or (n, k) for k > 1 columns
        The solution. After a limit or an interruption, it is the iterate of least objective. After
        stagnation, it is the one of least residual.
    status : str
        "converged", "max_iterations", "time_limit", "stagnated" or "interrupted".
    message : str
        What happened and, short of convergence, what to do next.
    method, precond : str
        What ran last. Neither is ever "auto".
    stages : list of (method, precond, iterations)
        All that ran. There are several only if "auto" switched.
    n, nnz : int
        The unknowns, and the stored entries of A (0 for an operator).
    iterations, matvecs : int
        The steps, and the products with A.
    residual : float
        ‖b − Ax‖₂, computed afresh. Under bounds, the norm of the projected gradient.
    relative_residual : float
        The residual, on the scale of `rtol`.
    backward_error : float
        The residual over ‖A‖·‖x‖ + ‖b‖. Near 1e-16, x is as good as doubles allow.
    objective : float
        ½xᵀAx − bᵀx.
    multipliers : ndarray of the shape of x, or None without bounds
        Ax − b where a bound holds x, else 0: positive at lower bounds, negative at upper ones.
    active_lower, active_upper : int
        The entries of x on each bound.
    threads : int
        The threads that could work at once, which are never more than the cores.
    kernel : str
        The instruction set that ran.
    seconds : dict
        The times of the latest "setup" and of this "solve".
    precond_seconds : float
        The part of the "solve" that "auto" spent on choosing and building preconditioners.
    notes : list of str
        What the solver did to the system that you should know, such as rows taken as fixed values.
    at_rounding_floor : bool
        Whether it stagnated only because rounding allows little better.
    columns : list of Result
        One for each column of b, if it has several.
    """

    x: Vector = field(repr=False)
    status: str
    message: str
    method: str
    precond: str
    stages: list[tuple[str, str, int]]
    n: int
    nnz: int
    iterations: int
    matvecs: int
    residual: float
    relative_residual: float
    backward_error: float
    objective: float
    multipliers: Vector | None = field(repr=False)
    active_lower: int
    active_upper: int
    threads: int
    kernel: str
    seconds: dict[str, float]
    notes: list[str] = field(default_factory=list)
    at_rounding_floor: bool = False
    precond_seconds: float = 0.0
    columns: list["Result"] = field(default_factory=list, repr=False)

    @property
    def converged(self) -> bool:
        """Whether the residual, computed afresh, meets the tolerance."""
        return self.status == "converged"

    def __getstate__(self) -> dict[str, Any]:
        return _pickle.stamped(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Fields that an older pickle lacks get their defaults.
        vars(self).update(vars(Result(**_pickle.unstamped(state))))


def result_of(x: Vector, fields: dict[str, Any]) -> Result:
    """A `Result` from the native report, without the slow constructor of a frozen class."""
    result = object.__new__(Result)
    vars(result).update({"x": x, "multipliers": None, "columns": []}, **fields)
    return result


def joined(x: Vector, columns: list[Result]) -> Result:
    """The result for all the columns of a b, whose solutions are the columns of `x`."""
    if len(columns) == 1:
        return columns[0]

    def badness(result: Result) -> tuple[bool, bool, bool, float]:
        is_stopped, is_short = result.status == "interrupted", not result.converged
        is_failed = is_short and not result.at_rounding_floor
        return is_stopped, is_short, is_failed, result.relative_residual

    worst = max(columns, key=badness)
    multipliers = [column.multipliers for column in columns if column.multipliers is not None]
    return replace(
        worst,
        x=x,
        multipliers=np.stack(multipliers).T if multipliers else None,
        seconds=worst.seconds | {"solve": sum(column.seconds["solve"] for column in columns)},
        precond_seconds=sum(column.precond_seconds for column in columns),
        columns=columns,
    )
