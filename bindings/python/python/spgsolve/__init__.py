"""Solves sparse symmetric positive definite systems Ax = b, with or without bounds on x.

`solve` is the one-line call, a `Solver` is set up once for many right-hand sides, and `spg` and
`spsolve` stand in for `cg` and `spsolve` of `scipy.sparse.linalg`. `cholesky` gives the factor.

>>> import spgsolve
>>> spgsolve.solve([[4, 1], [1, 3]], [6, 7]).x.round(6)
array([1., 2.])
"""

from . import _native
from ._factor import CholeskyFactor, cholesky
from ._native import Progress
from ._result import ConvergenceWarning, Result
from ._solver import Solver, solve
from ._spg import spg
from ._spsolve import spsolve

__all__ = [
    "CholeskyFactor",
    "ConvergenceWarning",
    "Progress",
    "Result",
    "Solver",
    "cholesky",
    "solve",
    "spg",
    "spsolve",
]
__version__: str = _native.VERSION
