"""Turns what users hand over into contiguous arrays, and changes none of it."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

# A sparse or dense matrix, or a LinearOperator. SciPy has no types to say so with.
MatrixLike: TypeAlias = Any
Vector: TypeAlias = NDArray[np.float64]
Pattern: TypeAlias = tuple[NDArray[np.integer[Any]], NDArray[np.integer[Any]]]
Product: TypeAlias = Callable[[Vector], Vector]

# Contiguous, aligned, and no subclass such as numpy.matrix.
_PLAIN: Any = "CAE"
_DOUBLE, _NARROW, _WIDE = np.dtype(np.float64), np.dtype(np.int32), np.dtype(np.int64)
# The rows that are transposed at a time, which then stay in the cache.
_TILE = 512


def _is_plain(array: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    """Whether `np.require` would do nothing. That call takes as long as a small solve."""
    flags = array.flags
    return array.dtype is dtype and flags.c_contiguous and flags.aligned


def _indices(values: ArrayLike, dtype: np.dtype[Any]) -> NDArray[np.integer[Any]]:
    array = np.asarray(values)
    return array if _is_plain(array, dtype) else np.require(array, dtype, _PLAIN)


def real(values: ArrayLike, name: str) -> Vector:
    """Doubles of the same shape, copied only if need be."""
    array = np.asarray(values)
    if _is_plain(array, _DOUBLE):
        return array
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex; only spg and spsolve take complex systems")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers, not of {array.dtype}")
    return np.require(array, np.float64, _PLAIN)


def vector(values: Any, n: int, name: str) -> Vector:  # noqa: ANN401
    """A flat vector from one of shape (n,) or (n, 1)."""
    if type(values) is np.ndarray and values.shape == (n,):
        return real(values, name)
    shape = np.shape(values)
    if shape not in ((n,), (n, 1)):
        raise ValueError(f"{name} has shape {shape}, but ({n},) or ({n}, 1) is needed")
    return real(dense(values), name).reshape(n)


def columns(values: Any, n: int, name: str) -> Vector:  # noqa: ANN401
    """The columns of an array of shape (n, k), or the one of shape (n,), as contiguous rows."""
    shape = np.shape(values)
    if shape in ((n,), (n, 1)):
        return vector(values, n, name)[np.newaxis]
    if len(shape) != 2 or shape[0] != n or shape[1] == 0:
        raise ValueError(f"{name} has shape {shape}, but ({n},) or ({n}, k) is needed")
    array = dense(values)
    if array.dtype != _DOUBLE or array.flags.f_contiguous:
        return real(array.T, name)
    rows = np.empty((shape[1], n))
    for first in range(0, n, _TILE):
        rows[:, first : first + _TILE] = array[first : first + _TILE].T
    return rows


def starts(x0: ArrayLike | None, n: int, count: int, name: str) -> Vector:
    """New rows that hold the starting point for each of the `count` columns of `name`."""
    x = np.zeros((count, n))
    if x0 is not None:
        given = columns(x0, n, "x0")
        if len(given) not in (1, count):
            raise ValueError(f"x0 has {len(given)} columns, and {name} has {count}")
        x[:] = given
    return x


def coordinates(values: ArrayLike | None) -> tuple[Vector, int] | None:
    """Those of each node in turn, and how many a node has."""
    if values is None:
        return None
    shape = np.shape(values)
    if len(shape) != 2 or shape[1] not in (2, 3):
        raise ValueError(f"coordinates has shape {shape}, but (nodes, 2) or (nodes, 3) is needed")
    return real(values, "coordinates").ravel(), int(shape[1])


def near_null(values: ArrayLike | None, n: int) -> tuple[Vector, int] | None:
    """One column after the other, and their number."""
    if values is None:
        return None
    vectors = columns(values, n, "near_null")
    return vectors.ravel(), len(vectors)


def column_count(values: Any) -> int:  # noqa: ANN401
    shape = np.shape(values)
    return max(int(shape[1]), 1) if len(shape) == 2 else 1


def dense(values: Any) -> NDArray[Any]:  # noqa: ANN401
    return np.asarray(values.toarray() if sparse.issparse(values) else values)


def bound(values: ArrayLike | None, absent: float, n: int, name: str) -> Vector:
    values = absent if values is None else values
    return np.full(n, real(values, name)) if np.ndim(values) == 0 else vector(values, n, name)


def entries(values: ArrayLike | None, absent: float, n: int, name: str) -> Vector:
    """n numbers, or one that stands for all."""
    values = absent if values is None else values
    return real(values, name).reshape(1) if np.size(values) == 1 else vector(values, n, name)


def is_operator(matrix: MatrixLike) -> bool:
    return hasattr(matrix, "matvec")


def dimension(matrix: MatrixLike, name: str) -> int:
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        found = "its shape is" if len(shape) == 2 else "expected 2-D, but its shape is"
        raise ValueError(f"{name} must be a square matrix or LinearOperator; {found} {shape}")
    return int(shape[0])


def product(matrix: MatrixLike, n: int, name: str) -> Product:
    """The product with a matrix or an operator of size n."""
    if dimension(matrix, name) != n:
        raise ValueError(f"{name} has shape {np.shape(matrix)}, but A has {n} rows")
    if not (is_operator(matrix) or sparse.issparse(matrix)):
        matrix = real(matrix, name)
    operator, product_name = aslinearoperator(matrix), f"the product with {name}"
    real(np.empty(0, operator.dtype), name)
    matvec = in_double_precision(operator)
    return lambda x: vector(matvec(x), n, product_name)


def in_double_precision(operator: MatrixLike) -> Callable[[NDArray[Any]], Any]:
    """Its `matvec`. One of single precision may refuse doubles, as a cycle of pyamg does."""
    is_single, refuses_doubles = operator.dtype in (np.float32, np.complex64), False

    def matvec(x: NDArray[Any]) -> Any:  # noqa: ANN401
        nonlocal refuses_doubles
        if not refuses_doubles:
            try:
                return operator.matvec(x)
            except (TypeError, ValueError):
                if not is_single:
                    raise
                refuses_doubles = True
        # Singles have a narrow range, so the vector goes in at a size near 1.
        scale = 2.0 ** int(np.frexp(np.abs(x).max(initial=0))[1])
        return scale * np.asarray(operator.matvec((x / scale).astype(operator.dtype)), x.dtype)

    return matvec


def compressed(matrix: MatrixLike, name: str = "A") -> tuple[bool, Pattern, Vector]:
    """Whether the arrays are by rows, and the arrays, which may be unsorted and hold repeats."""
    if not sparse.issparse(matrix):
        array = real(matrix, name)
        if 0 < array.size < 2**31 and array.all():
            # SciPy's conversion would take longer than many a solve.
            rows, row = (
                np.arange(len(array) + 1, dtype=_NARROW),
                np.arange(array.shape[1], dtype=_NARROW),
            )
            return True, (rows * len(row), np.tile(row, len(array))), array.ravel()
        matrix = sparse.csr_array(array)
    elif matrix.format == "coo":
        # Repeated entries must be summed as doubles, and `astype` would sum them in place.
        triplets = (real(matrix.data, name), (matrix.row, matrix.col))
        matrix = sparse.csr_array(triplets, shape=matrix.shape)
    elif not keeps_order(matrix):
        matrix = matrix.tocsr()
    narrow = matrix.indptr.dtype == matrix.indices.dtype == _NARROW
    index, count = _NARROW if narrow else _WIDE, int(matrix.indptr[-1])
    pattern = _indices(matrix.indptr, index), _indices(matrix.indices[:count], index)
    return matrix.format == "csr", pattern, real(matrix.data[:count], name)


def keeps_order(matrix: MatrixLike) -> bool:
    """Whether the solver gets the values in the order of `matrix.data`."""
    return sparse.issparse(matrix) and matrix.format in ("csr", "csc")
