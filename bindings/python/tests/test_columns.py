"""A b with several columns."""

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose
from scipy import sparse


@pytest.mark.parametrize("convert", [np.array, np.asfortranarray, sparse.csr_array])
def test_x_has_the_shape_of_b(A, b, x, convert):
    result = spgsolve.solve(A, convert(np.c_[b, 0 * b, -2 * b]))
    assert result.converged and result.multipliers is None
    assert_allclose(result.x, np.c_[x, 0 * x, -2 * x], atol=1e-6)
    assert [column.iterations > 0 for column in result.columns] == [True, False, True]
    assert_allclose(result.columns[2].x, -2 * x, atol=1e-6)


def test_one_start_or_one_for_each(A, b, x):
    solver, B = spgsolve.Solver(A), np.c_[b, 2 * b]
    assert [c.iterations > 0 for c in solver.solve(B, x).columns] == [False, True]
    assert solver.solve(B, np.c_[x, 2 * x]).iterations == 0
    for load, start in ((B, np.c_[x, x, x]), (b, B), (B.T, None), (B[:, :0], None)):
        with pytest.raises(ValueError, match="columns|shape"):
            solver.solve(load, start)


def test_the_worst_column_speaks_for_all(A, b):
    with pytest.warns(spgsolve.ConvergenceWarning):
        result = spgsolve.solve(A, np.c_[0 * b, b, 0 * b], "cg", max_iter=2)
    assert (result.status, result.iterations) == ("max_iterations", 2)


def test_a_stop_holds_for_the_later_columns(A, b):
    steps = []
    result = spgsolve.solve(A, np.c_[b, b], callback=lambda s: steps.append(s) or len(steps) == 3)
    assert [column.status for column in result.columns] == ["interrupted"] * 2 and len(steps) == 3


def test_multipliers_have_the_shape_of_x():
    result = spgsolve.solve(np.eye(2), [[1, -3], [-2, 4]], lower=0)
    assert_allclose([result.x, result.multipliers], [[[1, 0], [0, 4]], [[0, 3], [2, 0]]])
