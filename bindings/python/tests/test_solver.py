import inspect

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("precond", ["none", "jacobi", "fsai", "amg"])
@pytest.mark.parametrize("method", ["cg", "atc1", "atc1:m=3"])
def test_the_report_is_true(A, b, method, precond):
    result = spgsolve.solve(A, b, method, precond=precond, rtol=1e-6, kernel="portable")
    assert result.converged and "converged" in result.message
    assert result.stages == [(result.method, result.precond, result.iterations)]
    assert (result.method, result.precond, result.kernel) == (method, precond, "portable")
    assert (result.n, result.nnz, result.multipliers) == (144, A.nnz, None)
    residual = np.linalg.norm(b - A @ result.x)
    assert result.residual == pytest.approx(residual, rel=1e-3, abs=1e-12)
    assert residual <= 1e-6 * np.linalg.norm(b)
    assert result.objective == pytest.approx(result.x @ (A @ result.x / 2 - b))
    assert result.seconds.keys() == {"setup", "solve"}
    assert 0 <= result.precond_seconds <= result.seconds["solve"]


def test_solve_has_the_options_of_solver():
    of_solver = dict(inspect.signature(spgsolve.Solver).parameters)
    del of_solver["solves"], of_solver["recycle"]
    of_solve = inspect.signature(spgsolve.solve).parameters
    assert all(of_solve[name] == parameter for name, parameter in of_solver.items())


def test_solve_warns_short_of_the_tolerance(A, b):
    with pytest.warns(spgsolve.ConvergenceWarning, match="iteration limit"):
        result = spgsolve.solve(A, b, "cg", max_iter=3)
    assert (result.status, result.iterations, result.converged) == ("max_iterations", 3, False)


def test_warm_starts_tolerances_and_limits(A, b):
    solver = spgsolve.Solver(A, rtol=1e-3)
    rough = solver.solve(b).x
    kept = rough.copy()
    assert solver.solve(b, rough).iterations == 0
    solver.set_tolerances(1e-12)
    assert solver.solve(b, rough).relative_residual <= 1e-12
    assert_array_equal(rough, kept)
    solver.set_limits(time_limit=0)
    assert solver.solve(b).status == "time_limit"


def test_bounds_give_a_minimiser_and_its_multipliers(A, b, x):
    lower, upper = 4.0, np.linspace(6, 9, 144)
    solver = spgsolve.Solver(A, lower=lower, upper=upper)
    result = solver.solve(b)
    assert_array_equal(spgsolve.solve(A, b, lower=lower, upper=upper).x, result.x)
    at_lower, at_upper = result.x == lower, result.x == upper
    assert (lower <= result.x).all() and (result.x <= upper).all()
    assert result.active_lower == at_lower.sum() > 0 and result.active_upper == at_upper.sum() > 0
    assert_allclose(result.multipliers, A @ result.x - b, atol=1e-6)
    assert at_lower[result.multipliers > 0].all() and at_upper[result.multipliers < 0].all()
    solver.set_bounds()
    assert_allclose(solver.solve(b).x, x, atol=1e-6)


@pytest.mark.parametrize("form", ["csr", "csc"])
def test_new_values(A, b, x, form):
    A = A.asformat(form)
    solver = spgsolve.Solver(A)
    A.data *= 2
    with pytest.raises(np.linalg.LinAlgError):
        solver.update_values(-A.data)
    with pytest.raises(ValueError, match="A.data"):
        solver.update_values(A)
    assert_allclose(solver.solve(b).x, x, atol=1e-6)
    solver.update_values(A.data)
    assert_allclose(solver.solve(b).x, x / 2, atol=1e-6)


def test_new_values_need_a_known_order(A):
    with pytest.raises(ValueError, match="CSR or CSC"):
        spgsolve.Solver(A.tocoo()).update_values(A.data)


def test_a_callback_sees_each_step_and_can_stop(A, b):
    steps = []
    result = spgsolve.solve(A, b, "bb1", callback=lambda s: steps.append(s) or s.iteration == 4)
    assert result.status == "interrupted"
    assert [step.iteration for step in steps] == [1, 2, 3, 4]
    assert steps[0].bb1 is None and steps[3].alpha == pytest.approx(steps[3].bb1)
