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
