"""The factor, against dense LAPACK."""

import numpy as np
import pytest
import spgsolve
from scipy import linalg, sparse


def laplacian(*sides):
    lines = [sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)) for side in sides]
    A = lines[0]
    for line in lines[1:]:
        A = sparse.kronsum(A, line)
    return sparse.csr_array(A)


def in_other_units(A):
    scale = sparse.diags(10.0 ** np.random.default_rng(0).uniform(-6, 6, A.shape[0]))
    return sparse.csr_array(scale @ A @ scale)


def with_dense_rows():
    ones = np.full((1600, 3), 1e-3)
    return sparse.csr_array(sparse.bmat([[laplacian(40, 40), ones], [ones.T, np.eye(3)]]))


def dense():
    root = np.random.default_rng(0).standard_normal((300, 400))
    return sparse.csr_array(root @ root.T)


MATRICES = {
    "one": lambda: sparse.csr_array([[2.0]]),
    "diagonal": lambda: sparse.csr_array(sparse.diags(np.arange(1.0, 600))),
    "plane": lambda: laplacian(35, 41),
    "solid": lambda: laplacian(13, 13, 12),
    "matern": lambda: laplacian(36, 36) @ laplacian(36, 36),
    "two bodies": lambda: sparse.csr_array(sparse.block_diag([laplacian(20, 20), laplacian(9, 9)])),
    "units": lambda: in_other_units(laplacian(20, 20)),
    "dense rows": with_dense_rows,
    "dense": dense,
}


@pytest.mark.parametrize("name", MATRICES)
def test_everything_agrees_with_lapack(name):
    A = MATRICES[name]()
    F, n = spgsolve.cholesky(A), A.shape[0]
    p, root = F.permutation, np.sqrt(A.diagonal())
    L = linalg.cholesky(A.toarray()[p][:, p], lower=True)
    inverse = linalg.cho_solve(linalg.cho_factor(A.toarray()), np.eye(n))

    def assert_close(found, expected, scale):
        assert np.abs(scale * (found - expected)).max() <= 1e-9 * np.abs(scale * expected).max()

    assert_close(F.L.toarray(), L, 1 / root[p, None])
    assert F.logdet() == pytest.approx(2 * np.log(L.diagonal()).sum(), rel=1e-11)
    assert_close(F.inverse_diagonal(), inverse.diagonal(), root**2)
    selected = F.selected_inverse()
    assert selected.nnz == A.nnz and (selected != selected.T).nnz == 0
    assert_close(selected.toarray(), inverse * (A.toarray() != 0), np.outer(root, root))
    for shape in [(n,), (n, 1), (n, 2), (n, 13)]:
        z = np.random.default_rng(1).standard_normal(shape)
        scale = root.reshape(n, *[1] * (len(shape) - 1))
        assert F.solve(z).shape == F.sample(z).shape == shape
        assert_close(F.solve(scale * z), inverse @ (scale * z), scale)
        assert_close(F.sample(z)[p], linalg.solve_triangular(L.T, z), scale[p])


def test_the_bits_do_not_depend_on_the_threads():
    A = laplacian(22, 22, 22)
    one, two = (spgsolve.cholesky(A, threads=threads).selected_inverse() for threads in (1, 2))
    assert np.array_equal(one.data, two.data)


def test_an_update_takes_any_pattern_and_a_failed_one_keeps_the_factor():
    A = laplacian(20, 20)
    F = spgsolve.cholesky(sparse.tril(A), triangle="lower")
    before = F.logdet()
    F.update(sparse.tril(2 * A))
    assert F.logdet() == pytest.approx(before + 400 * np.log(2))
    with pytest.raises(np.linalg.LinAlgError, match=r"negative pivot in row \d+"):
        F.update(sparse.tril(A - sparse.eye(400)))
    assert np.allclose(2 * A @ F.solve(np.ones(400)), 1)
    F.update(3 * sparse.eye(5))
    assert np.allclose(F.inverse_diagonal(), np.full(5, 1 / 3))


@pytest.mark.parametrize("seed", range(6))
def test_a_singular_matrix_is_refused_whatever_rounding_makes_of_its_pivot(seed):
    weights = sparse.triu(laplacian(30, 30), 1).tocsr()
    weights.data = np.random.default_rng(seed).uniform(0.1, 1, weights.nnz)
    with pytest.raises(np.linalg.LinAlgError, match=r"in row \d+"):
        spgsolve.cholesky(sparse.csgraph.laplacian(weights + weights.T))


def test_bad_input_is_named():
    with pytest.raises(np.linalg.LinAlgError, match="diagonal entry 1 is 0"):
        spgsolve.cholesky(np.diag([1.0, 0.0]))
    with pytest.raises(np.linalg.LinAlgError, match="not symmetric"):
        spgsolve.cholesky([[4, 1], [2, 3]])
    with pytest.raises(ValueError, match="square"):
        spgsolve.cholesky(np.ones((2, 3)))
    F = spgsolve.cholesky(np.eye(2))
    with pytest.raises(ValueError, match="shape"):
        F.solve(np.ones(3))
    with pytest.raises(ValueError, match="entry 1 of z is NaN"):
        F.sample([0, np.nan])
    assert np.array_equal(F.solve([1, 2]), [1, 2])


def test_an_empty_matrix_has_the_determinant_one():
    F = spgsolve.cholesky(sparse.csr_array((0, 0)))
    assert (F.logdet(), F.solve([]).shape, F.L.shape) == (0, (0,), (0, 0))
    assert F.selected_inverse().shape == (0, 0)
