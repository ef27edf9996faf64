"""`spg` beside SciPy's `cg`: where both run a test, it shows that they behave alike."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, cg
from spgsolve import spg

both = pytest.mark.parametrize("solve", [cg, spg])


def test_the_signature_is_that_of_cg():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (spg, cg))
    # Before 1.14, SciPy also had the deprecated `tol`.
    expected = {p.name: (p.kind, p.default) for p in theirs if p.name != "tol"}
    assert {p.name: (p.kind, p.default) for p in ours} == expected
    assert [p.name for p in ours][:3] == ["A", "b", "x0"]


def too_large_for_the_short_path(A, b):
    return sparse.block_diag([A] * 16, "csr"), np.tile(b, 16)


@both
@pytest.mark.parametrize(("rtol", "atol"), [(1e-10, 0), (0, 1e-3), (1e-12, 1e-2)])
def test_the_looser_tolerance_holds(solve, A, b, rtol, atol):
    A, b = too_large_for_the_short_path(A, b)
    x, info = solve(A, b, rtol=rtol, atol=atol)
    tolerance = max(rtol * np.linalg.norm(b), atol)
    assert info == 0 and 1e-3 * tolerance < np.linalg.norm(b - A @ x) <= tolerance


@both
def test_columns_give_a_flat_x(solve, A, b, x):
    x0 = np.ones((144, 1))
    found, info = solve(A, b[:, None], x0, rtol=1e-9)
    assert info == 0 and found.shape == (144,) and (x0 == 1).all()
    assert_allclose(found, x, atol=1e-6)


@both
def test_info_counts_the_iterations_of_a_failure(solve, A, b):
    A, b = too_large_for_the_short_path(A, b)
    assert solve(A, b, maxiter=3)[1] == 3


@both
def test_a_zero_b_gives_zero_from_any_start(solve, A, b):
    x, info = solve(A, np.zeros(144), b)
    assert info == 0 and not x.any()


@both
@pytest.mark.parametrize("convert", [np.asarray, aslinearoperator])
def test_m_stands_for_the_inverse(solve, A, b, convert):
    M, steps = convert(np.linalg.inv(A.toarray())), []
    assert solve(A, b, M=M, callback=steps.append)[1] == 0 and len(steps) == 1
    assert solve(A, b, "Mb", M=M, callback=steps.append)[1] == 0 and len(steps) == 1


@both
def test_bad_arguments(solve, A, b):
    for change in ({"b": b[None]}, {"x0": b[1:]}, {"M": np.eye(2)}, {"atol": -1}, {"atol": None}):
        with pytest.raises(ValueError):
            solve(A, **{"b": b, **change})


def test_the_callback_sees_the_iterates_of_cg(A, b):
    ours, theirs = [], []
    x, _ = spg(aslinearoperator(A), b, b, callback=lambda xk: ours.append(xk) or True)
    cg(A, b, b, callback=lambda xk: theirs.append(xk.copy()))
    assert_allclose(ours, theirs, atol=1e-8)
    assert_array_equal(ours[-1], x)


def test_info_is_never_zero_without_convergence(A, b):
    assert spg(A, b, maxiter=0)[1] > 0
    assert spg(A, b, rtol=1e-30)[1] > 0


@both
@pytest.mark.parametrize("convert", [lambda A: A, aslinearoperator])
@pytest.mark.parametrize("m_sign", [None, 1, -1])
@pytest.mark.parametrize("a_sign", [1, -1])
def test_either_may_be_negative_definite(solve, A, b, x, convert, a_sign, m_sign):
    M, steps = m_sign and m_sign * np.diag(1 + b**2), []
    found, info = solve(convert(a_sign * A), b, rtol=1e-10, M=M, callback=steps.append)
    assert info == 0
    assert_allclose([found, steps[-1]], [a_sign * x] * 2, atol=1e-7)


def test_an_indefinite_matrix_is_refused():
    for A in (np.diag([-1.0, -2, 3]), np.diag([1.0, 2, -3])):
        with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
            spg(A, np.ones(3))


@both
@pytest.mark.parametrize("tolerance", ["rtol", "atol"])
def test_an_infinite_tolerance_is_met_at_once(solve, A, b, tolerance):
    x, info = solve(A, b, b, **{tolerance: np.inf})
    assert info == 0
    assert_array_equal(x, b)


@both
def test_psolve_stands_in_for_m(solve, A, b):
    operator, steps = aslinearoperator(A), []
    operator.psolve = np.linalg.inv(A.toarray()).dot
    assert solve(operator, b, callback=steps.append)[1] == 0 and len(steps) == 1


@both
@pytest.mark.parametrize("convert", [lambda A: A, lambda A: A.toarray(), aslinearoperator])
@pytest.mark.parametrize(("twist", "phase"), [(0.3j, 1), (0.3j, 1 + 2j), (0, 1j)])
def test_hermitian_systems(solve, A, b, convert, twist, phase):
    H = A + sparse.diags([twist, 1.0, -twist], [-1, 0, 1], shape=A.shape)
    expected, steps = np.linalg.solve(H.toarray(), phase * b), []
    x, info = solve(convert(H), phase * b, b, rtol=1e-10, callback=steps.append)
    assert info == 0 and x.dtype == np.complex128
    assert_allclose([x, steps[-1]], [expected] * 2, atol=1e-7)
    x, info = solve(convert(H), phase * b, "Mb", M=convert(sparse.linalg.inv(H.tocsc())), maxiter=1)
    assert info == 0
    assert_allclose(x, expected, atol=1e-7)


def test_a_complex_symmetric_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError, match="real form.*not symmetric"):
        spg([[4, 1j], [1j, 3]], [6, 7])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_pyamg_as_m_and_spg_as_its_accelerator(A, b, x, dtype):
    pyamg = pytest.importorskip("pyamg")
    A, b = sparse.csr_matrix(A, dtype=dtype), b.astype(dtype)
    hierarchy, steps = pyamg.smoothed_aggregation_solver(A), []
    found, info = spg(A, b, M=hierarchy.aspreconditioner(), callback=steps.append)
    assert info == 0 and len(steps) < 10
    assert_allclose([found, hierarchy.solve(b, accel=spg)], [x, x], atol=1e-3)
