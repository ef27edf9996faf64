"""The outcome of a solve."""

from dataclasses import dataclass, field

from ._input import Vector


class ConvergenceWarning(RuntimeWarning):
    """`solve` met a limit or stagnated before it reached the tolerance."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best iterate of a solve, and how it was reached.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The iterate with the least residual.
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
    multipliers : ndarray of shape (n,), or None without bounds
        Ax − b where a bound holds x, else 0: positive at lower bounds, negative at upper ones.
    active_lower, active_upper : int
        The entries of x on each bound.
    threads : int
        The threads that could work at once, which are never more than the cores.
    kernel : str
        The vector path that ran.
    seconds : dict
        The times of the latest "setup" and of this "solve".
    notes : list of str
        What the solver did to the system that you should know, such as rows taken as fixed values.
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

    @property
    def converged(self) -> bool:
        """Whether the residual, computed afresh, meets the tolerance."""
        return self.status == "converged"
