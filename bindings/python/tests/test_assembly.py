"""Systems as people assemble them."""

import numpy as np
import pytest
import spgsolve
from scipy import sparse
from scipy.sparse.linalg import LinearOperator


def test_spg_solves_the_rows_that_a_penalty_hides(A):
    x = 1 + np.arange(144.0) / 144
    A = A + sparse.diags(1e20 * (np.arange(144) < 12))
    operator = LinearOperator(A.shape, matvec=lambda v: A @ v)
    for matrix, M in [(A, None), (operator, sparse.diags(1 / A.diagonal()))]:
        found, info = spgsolve.spg(matrix, A @ x, rtol=1e-8, M=M)
        assert info == 0
        np.testing.assert_allclose(found, x, atol=1e-6)


def test_notes_say_what_was_done(A, b):
    assert spgsolve.solve(A, b).notes == []
    A = A.tolil()
    A[0] = np.eye(144)[0]
    result = spgsolve.solve(A, b)
    assert result.notes == ["took 1 row with only a diagonal entry as fixed, and solved the rest"]
    np.testing.assert_allclose(result.x, np.linalg.solve(A.toarray(), b), atol=1e-6)


def test_a_negative_definite_matrix_needs_negate(A, b, x):
    with pytest.raises(np.linalg.LinAlgError, match="negate"):
        spgsolve.solve(-A, -b)
    np.testing.assert_allclose(spgsolve.solve(-A, -b, negate=True).x, x, atol=1e-6)
