"""`spsolve` beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse import linalg
from spgsolve import solve, spsolve


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("phase", [1, 1 - 2j])
def test_it_gives_what_scipy_gives(A, b, sign, phase):
    A, B = sparse.csc_array(sign * A, dtype=type(1.0 * phase)), phase * np.c_[b, b**2]
    for load in (B[:, 0], B[:, :1], B, sparse.csc_array(B), sparse.csc_array(B[:, :1])):
        ours, theirs = spsolve(A, load), linalg.spsolve(A, load)
        assert type(ours) is type(theirs) and ours.shape == theirs.shape
        assert abs(ours - theirs).max() < 1e-9


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("of_b", [sparse.csc_matrix, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize(
    "of_A", [sparse.csr_matrix, sparse.csr_array, sparse.csc_matrix, sparse.coo_matrix, np.array]
)
def test_a_sparse_x_has_the_class_that_scipy_gives_it(of_A, of_b):
    A, B = of_A(np.array([[4.0, 1], [1, 3]])), of_b(np.eye(2))
    assert type(spsolve(A, B)) is type(linalg.spsolve(A, B))


def test_tiny_entries_are_as_good_as_scipys(A):
    A = sparse.csc_array(A + 100 * sparse.eye(A.shape[0]))
    b = 1.0 * (np.arange(A.shape[0]) == 0)
    theirs = linalg.spsolve(A, b)
    assert theirs.min() < 1e-20
    assert_allclose(spsolve(A, b), theirs, rtol=1e-10)


def test_the_rounding_floor_is_good_enough():
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(3000, 3000), format="csc")
    b = np.sin(np.arange(3000) / 1000)
    with pytest.warns(RuntimeWarning, match="rounding"):
        assert solve(line, b, rtol=1e-12).at_rounding_floor
    assert_allclose(spsolve(line, b), linalg.spsolve(line, b), rtol=1e-8)


def test_anything_less_raises():
    for b in ([1, 0], [[1, 1], [-1, 0]]):
        with pytest.raises(np.linalg.LinAlgError, match="outside its range"):
            spsolve([[1, -1], [-1, 1]], b)
    with pytest.raises(np.linalg.LinAlgError, match="not symmetric"):
        spsolve([[4, 1], [2, 3]], [6, 7])
