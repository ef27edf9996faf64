import copy
import multiprocessing
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from spgsolve import Result, Solver, _pickle

SAMPLES = Path(__file__).with_name("pickles")
copiers = pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)


@copiers
def test_a_solver_is_copied_as_it_is_now(A, b, copied):
    given, upper = sparse.tril(A, format="csc"), np.full(144, 5.0)
    solver = Solver(given, "atc1:m=8", triangle="lower", precond="none", lower=0)
    solver.update_values(2 * given.data)
    solver.set_bounds(upper=upper)
    solver.set_tolerances(1e-3)
    solver.set_limits(max_iter=30)
    values, given.data[:], given.indices[:], upper[:] = given.data.copy(), 0, 0, 0
    twin = copied(solver)
    assert_array_equal(twin.solve(b).x, solver.solve(b).x)
    twin.update_values(values)
    assert twin.solve(b).objective != copied(solver).solve(b).objective


@copiers
def test_operators_and_other_formats_are_copied(A, b, copied):
    for solver in (Solver(aslinearoperator(A), precond=np.diag(1 + b**2)), Solver(A.tocoo())):
        twin = copied(solver)
        assert_array_equal(twin.solve(b).x, solver.solve(b).x)
        with pytest.raises(ValueError, match="CSR or CSC"):
            twin.update_values(A.data)


@copiers
def test_a_result_is_copied_whole(A, b, copied):
    result = Solver(A, lower=0).solve(np.c_[b, -b])
    twin = copied(result)
    assert repr(twin) == repr(result) and repr(twin.columns) == repr(result.columns)
    assert_array_equal([twin.x, twin.multipliers], [result.x, result.multipliers])


def test_multiprocessing(A, b, x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        results = pool.map(Solver(A).solve, [b, 2 * b])
    assert_allclose([result.x for result in results], [x, 2 * x], atol=1e-6)


def test_joblib_with_its_read_only_maps(A, b, x):
    joblib = pytest.importorskip("joblib")
    task = joblib.delayed(Solver(A).solve)
    results = joblib.Parallel(2, max_nbytes=100)(task(k * b) for k in (1, 2))
    assert_allclose([result.x for result in results], [x, 2 * x], atol=1e-6)


@pytest.mark.skipif(np.__version__ < "2", reason="the arrays were pickled by NumPy 2")
@pytest.mark.parametrize("version", range(1, _pickle.VERSION + 1))
def test_a_kept_pickle_loads(version):
    sample = pickle.loads((SAMPLES / f"version{version}.pickle").read_bytes())
    for result in (sample["result"], sample["solver"].solve([6, 7])):
        assert result.converged and result.method == "atc1"
        assert_allclose(result.x, [1.25, 1], rtol=1e-11)


@pytest.mark.skipif(np.__version__ < "2", reason="the arrays were pickled by NumPy 2")
def test_a_pickle_of_the_second_release_loads_whole():
    sample = pickle.loads((SAMPLES / "f724fa4.pickle").read_bytes())
    # A Solver of [[-4, -1], [-1, -3]], by its lower triangle, with `negate` and x[1] ≤ 1.
    stored, fresh = sample["result"], sample["solver"].solve([[-6, -5], [-7, -1]])
    for result in (stored, fresh):
        assert result.converged and (result.method, result.precond) == ("atc1", "none")
        assert_allclose(result.x, [[1.25, 14 / 11], [1, -1 / 11]], rtol=1e-10)
        assert_allclose(result.multipliers, [[0, 0], [-2.75, 0]], atol=1e-10)
        assert [column.active_upper for column in result.columns] == [1, 0]
    # The plain values of every field were stored beside it.
    for name, value in sample["fields"].items():
        assert getattr(stored, name) == value, name


def test_a_result_of_the_first_release_loads(A, b):
    state = dict(vars(Solver(A).solve(b)))
    for later in ("notes", "at_rounding_floor", "columns"):
        del state[later]
    result = Result.__new__(Result)
    result.__setstate__(state)
    assert result.converged and result.notes == result.columns == []


def test_a_later_version_is_refused(A):
    solver = Solver(A)
    with pytest.raises(pickle.UnpicklingError, match="upgrade"):
        solver.__setstate__(solver.__getstate__() | {"version": 99})
