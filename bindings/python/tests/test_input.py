import pickle

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator


def assert_solves(A, b, x):
    """Also checks that no input changes, down to the order of its entries and its flags."""
    before = pickle.dumps((A, b))
    result = spgsolve.solve(A, b)
    assert result.x.shape == x.shape and result.x.dtype == np.float64
    assert_allclose(result.x, x, atol=1e-6)
    assert pickle.dumps((A, b)) == before


def strided(array):
    return np.repeat(array, 2, axis=0)[::2]


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i1", "g"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
def test_sparse_formats(A, b, x, form, kind, dtype):
    assert_solves(getattr(sparse, f"{form}_{kind}")(A.astype(dtype)), b.astype(dtype), x)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "convert",
    [np.asarray, np.asfortranarray, np.matrix, np.ndarray.tolist, strided, aslinearoperator],
)
def test_dense_forms(A, b, x, convert):
    assert_allclose(spgsolve.solve(convert(A.toarray()), b).x, x, atol=1e-6)


@pytest.mark.parametrize("index", ["i4", "i8"])
@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_unsorted_repeated_strided_entries(form, index):
    A = form((2, 2))
    A.indptr, A.indices = np.array([0, 3, 5], index), strided(np.array([1, 0, 0, 1, 0], index))
    A.data = strided(np.array([1.0, 3, 1, 3, 1]))
    assert_solves(A, [6, 7], np.array([1.0, 2]))


def test_repeated_small_integers_do_not_overflow():
    A = sparse.coo_array((np.int8([100, 1, 100]), ([1, 0, 1], [1, 0, 1])))
    assert_solves(A, [1, 400], np.array([1.0, 2]))


def test_vectors_of_any_layout(A, b, x):
    unaligned = np.frombuffer(b"\0" + b.tobytes(), offset=1)
    column = b[:, None]
    for form in (strided(b), b.astype(">f8"), unaligned, column, sparse.coo_array(column), list(b)):
        assert_solves(A, form, x)


def test_an_operator_with_a_diagonal_gets_jacobi(A, b):
    operator = aslinearoperator(A)
    assert spgsolve.solve(operator, b).precond == "none"
    operator.diagonal = A.diagonal
    assert spgsolve.solve(operator, b).precond == "jacobi"


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
@pytest.mark.parametrize(("triangle", "half"), [("lower", sparse.tril), ("upper", sparse.triu)])
def test_one_triangle(A, b, x, form, triangle, half):
    for given in (half(A, format=form), half(A).toarray(), A):
        assert_allclose(spgsolve.solve(given, b, triangle=triangle).x, x, atol=1e-6)


def test_an_empty_system():
    assert spgsolve.solve(np.empty((0, 0)), []).x.shape == (0,)


def test_complex_input_is_refused(A, b):
    Z = A * 1j
    lying = LinearOperator(A.shape, lambda v: Z @ v, dtype=float)
    for matrix in (Z, Z.tocoo(), Z.tolil(), Z.toarray(), aslinearoperator(Z), lying):
        with pytest.raises(TypeError, match="complex"):
            spgsolve.solve(matrix, b)
    for keywords in ({"b": b * 1j}, {"x0": b * 1j}, {"lower": 1j}, {"precond": Z}):
        with pytest.raises(TypeError, match="complex"):
            spgsolve.solve(A, **{"b": b, **keywords})


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"A": np.ones((2, 3))}, ValueError, "square"),
        ({"A": [[4, 1], [2, 3]]}, np.linalg.LinAlgError, "not symmetric"),
        ({"A": [[-4, 1], [1, 3]]}, np.linalg.LinAlgError, "not positive definite"),
        ({"A": [[np.nan, 1], [1, 3]]}, ValueError, "finite"),
        ({"A": [[4, 1], [2, 3]]}, np.linalg.LinAlgError, r"entry \(0, 1\) is 1.0"),
        ({"A": [[4, 0], [1, 3]]}, np.linalg.LinAlgError, 'both, or name it with triangle="lower"'),
        ({"A": [[-4, 1], [1, -3]]}, np.linalg.LinAlgError, "entry 0 is -4.0.* needs negate=True"),
        ({"A": [[4, 0], [1, 3]], "triangle": "upper"}, ValueError, "the other one"),
        ({"A": aslinearoperator(np.eye(2)), "triangle": "upper"}, ValueError, "no triangles"),
        ({"triangle": "left"}, ValueError, "lower, upper"),
        ({"b": [6, np.nan]}, ValueError, "entry 1 of b"),
        ({"b": [1, 2, 3]}, ValueError, r"b has shape \(3,\)"),
        ({"b": ["1", "2"]}, TypeError, "real numbers"),
        ({"x0": [0, np.inf]}, ValueError, "finite"),
        ({"method": "atc11"}, ValueError, "did you mean"),
        ({"precond": np.eye(3)}, ValueError, "A has 2 rows"),
        ({"max_iter": -1}, ValueError, "negative"),
        ({"time_limit": np.nan}, ValueError, "time_limit"),
        ({"lower": 1, "upper": 0}, ValueError, "lower bound"),
    ],
)
def test_bad_input_is_refused(change, error, text):
    with pytest.raises(error, match=text):
        spgsolve.solve(**{"A": [[4, 1], [1, 3]], "b": [6, 7], **change})
