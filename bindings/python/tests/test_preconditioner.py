"""`Solver.aspreconditioner` in SciPy's solvers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import cg, gmres, lobpcg, minres
from spgsolve import Solver, spg


def grid(ends):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(100, 100), format="lil")
    line[0, 0] = line[-1, -1] = ends
    return sparse.kronsum(line, line, format="csr")


@pytest.mark.parametrize("solve", [cg, minres, spg])
@pytest.mark.parametrize("precond", ["auto", "amg"])
@pytest.mark.parametrize("ends", [2, 1], ids=["definite", "singular"])
def test_it_leaves_few_iterations(solve, precond, ends):
    A, steps = grid(ends), []
    b = A @ np.sin(np.arange(10_000) / 700)
    M = Solver(A, precond=precond).aspreconditioner()
    x, info = solve(A, b, M=M, rtol=1e-10, callback=steps.append)
    assert info == 0 and len(steps) < 25
    assert np.linalg.norm(b - A @ x) < 1e-6 * np.linalg.norm(b)


def test_it_serves_other_iterations(A, b, x):
    M = Solver(A, precond="cholesky").aspreconditioner()
    assert_allclose(gmres(A, 1j * b, M=M, restart=2, maxiter=1)[0], 1j * x, atol=1e-9)
    values, _ = lobpcg(A, np.ones((144, 1)), M=M, largest=False, tol=1e-7)
    assert_allclose(values, 4 - 4 * np.cos(np.pi / 13))


def test_it_follows_the_values_and_their_sign(A, b, x):
    solver = Solver(-A, precond="cholesky", negate=True)
    M = solver.aspreconditioner()
    assert_allclose(M.T @ np.c_[b, b], -np.c_[x, x], atol=1e-9)
    solver.update_values(-2 * A.data)
    assert_allclose(M @ b, -x / 2, atol=1e-9)


def test_bounds_are_refused(A):
    with pytest.raises(ValueError, match="bounds"):
        Solver(A, lower=0).aspreconditioner()
