"""Solves sparse symmetric positive definite systems Ax = b, with or without bounds on x.

`solve` is the one-line call, a `Solver` is set up once for many right-hand sides, and `spg` and
`spsolve` stand in for `cg` and `spsolve` of `scipy.sparse.linalg`. `cholesky` gives the factor,
`lstsq` solves least-squares problems, and `minimize` takes any smooth function.

>>> import spgsolve
>>> spgsolve.solve([[4, 1], [1, 3]], [6, 7]).x.round(6)
array([1., 2.])
"""

from . import _native
from ._factor import CholeskyFactor, cholesky
from ._lstsq import LeastSquares, lstsq
from ._minimize import minimize
from ._native import Progress
from ._result import ConvergenceWarning, Result
from ._solver import Solver, solve
from ._spg import spg
from ._spsolve import spsolve

__all__ = [
    "CholeskyFactor",
    "ConvergenceWarning",
    "LeastSquares",
    "Progress",
    "Result",
    "Solver",
    "cholesky",
    "lstsq",
    "minimize",
    "solve",
    "spg",
    "spsolve",
]
__version__: str = _native.VERSION
