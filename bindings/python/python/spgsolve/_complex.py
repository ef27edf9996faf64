"""A Hermitian system as a real symmetric one of twice the size.

Unknown i becomes 2i, its real part, and 2i + 1, its imaginary part. The eigenvalues and all norms
stay the same, and so do the iterates of conjugate gradients.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _input
from ._input import MatrixLike, Vector


def dtype_of(values: MatrixLike) -> np.dtype[Any]:
    if _input.is_operator(values):
        values = aslinearoperator(values)
    return np.dtype(values.dtype) if hasattr(values, "dtype") else np.asarray(values).dtype


def is_any_complex(*inputs: MatrixLike) -> bool:
    return any(dtype_of(values).kind == "c" for values in inputs if values is not None)


def real_matrix(matrix: MatrixLike, name: str) -> MatrixLike:
    n = _input.dimension(matrix, name)
    if _input.is_operator(matrix):
        return _real_operator(matrix, n, name)
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix))
    row, column = 2 * entries.row.astype(np.int64), 2 * entries.col.astype(np.int64)
    re, im = _input.real(entries.data.real, name), _input.real(entries.data.imag, name)
    rows, columns = np.r_[row, row + 1, row, row + 1], np.r_[column, column, column + 1, column + 1]
    whole = sparse.csr_array((np.r_[re, im, -im, re], (rows, columns)), shape=(2 * n, 2 * n))
    whole.eliminate_zeros()
    return whole


def _real_operator(given: MatrixLike, n: int, name: str) -> LinearOperator:
    matvec = _input.in_double_precision(aslinearoperator(given))

    def product(x: Vector) -> Vector:
        z = restored(x)
        # A real operator may drop an imaginary part, or refuse it.
        y = matvec(z) if is_complex else matvec(z.real.copy()) + 1j * matvec(z.imag.copy())
        return real_vector(y, n, f"the product with {name}")

    is_complex = is_any_complex(given)
    operator = LinearOperator((2 * n, 2 * n), product, dtype=np.float64)
    if callable(getattr(given, "diagonal", None)):
        operator.diagonal = lambda: np.repeat(np.real(given.diagonal()), 2)
    return operator


def real_columns(values: MatrixLike) -> Vector:
    """The real form of an array of shape (n,) or (n, k)."""
    array = _input.dense(values)
    return np.stack([array.real, array.imag], axis=1).reshape(2 * len(array), *array.shape[1:])


def real_vector(values: MatrixLike, n: int, name: str) -> Vector:
    array = _input.dense(values)
    _input.vector(array.real, n, name)
    return _input.real(real_columns(array.reshape(n)), name)


def restored(x: Vector) -> NDArray[np.complex128]:
    return np.asarray(x[0::2] + 1j * x[1::2])


@contextmanager
def noting_real_form() -> Iterator[None]:
    """Explains the indices in the solver's messages."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        note = "in the real form of the Hermitian system, whose rows 2i and 2i + 1 are row i"
        raise np.linalg.LinAlgError(f"{note}, {error}") from None
