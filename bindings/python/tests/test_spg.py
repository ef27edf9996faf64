"""`spg` beside SciPy's `cg`: where both run a test, it shows that they behave alike."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator, cg
from spgsolve import spg

both = pytest.mark.parametrize("solve", [cg, spg])


def test_the_signature_is_that_of_cg():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (spg, cg))
    # Before 1.14, SciPy also had the deprecated `tol`.
    expected = {p.name: (p.kind, p.default) for p in theirs if p.name != "tol"}
    assert {p.name: (p.kind, p.default) for p in ours} == expected
    assert [p.name for p in ours][:3] == ["A", "b", "x0"]


@both
@pytest.mark.parametrize(("rtol", "atol"), [(1e-10, 0), (0, 1e-3), (1e-12, 1e-2)])
def test_the_looser_tolerance_holds(solve, A, b, rtol, atol):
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
