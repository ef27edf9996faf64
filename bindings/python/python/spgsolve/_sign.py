"""SciPy's solvers do not mind whether A and M are positive or negative definite."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._input import Product, Vector

T = TypeVar("T")


def with_either_sign(run: Callable[[bool], T]) -> T:
    """Calls `run(negate)`, and again if the solver advises negating, as it does before any step."""
    try:
        return run(False)
    except np.linalg.LinAlgError as error:
        if "negate=True" not in str(error):
            raise
    try:
        return run(True)
    except np.linalg.LinAlgError as error:
        raise np.linalg.LinAlgError(f"A is not positive definite, and as for −A, {error}") from None


def made_positive(product: Product, n: int) -> LinearOperator:
    """M or −M, whichever its first product shows to be positive."""
    is_negative: bool | None = None

    def matvec(r: Vector) -> Vector:
        nonlocal is_negative
        if is_negative is None:
            z = product(r.copy())
            is_negative = bool(r @ z < 0)
        else:
            z = product(r)
        return -z if is_negative else z

    return LinearOperator((n, n), matvec, dtype=np.float64)
