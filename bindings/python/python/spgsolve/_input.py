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


def real(values: ArrayLike, name: str) -> Vector:
    """Doubles of the same shape, copied only if need be."""
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex; spgsolve solves real systems only")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers, not of {array.dtype}")
    return np.require(array, np.float64, _PLAIN)


def vector(values: Any, n: int, name: str) -> Vector:  # noqa: ANN401
    """A flat vector from one of shape (n,) or (n, 1)."""
    shape = np.shape(values)
    if shape not in ((n,), (n, 1)):
        raise ValueError(f"{name} has shape {shape}, but ({n},) or ({n}, 1) is needed")
    return real(values.toarray() if sparse.issparse(values) else values, name).reshape(n)


def bound(values: ArrayLike | None, absent: float, n: int, name: str) -> Vector:
    values = absent if values is None else values
    return np.full(n, real(values, name)) if np.ndim(values) == 0 else vector(values, n, name)


def is_operator(matrix: MatrixLike) -> bool:
    return hasattr(matrix, "matvec")


def dimension(matrix: MatrixLike, name: str) -> int:
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix or LinearOperator; its shape is {shape}")
    return int(shape[0])


def product(matrix: MatrixLike, n: int, name: str) -> Product:
    """The product with a matrix or an operator of size n."""
    if dimension(matrix, name) != n:
        raise ValueError(f"{name} has shape {np.shape(matrix)}, but A has {n} rows")
    if not (is_operator(matrix) or sparse.issparse(matrix)):
        matrix = real(matrix, name)
    operator, product_name = aslinearoperator(matrix), f"the product with {name}"
    real(np.empty(0, operator.dtype), name)
    return lambda x: vector(operator.matvec(x), n, product_name)


def compressed(matrix: MatrixLike) -> tuple[bool, Pattern, Vector]:
    """Whether the arrays are by rows, and the arrays, which may be unsorted and hold repeats."""
    if not sparse.issparse(matrix):
        matrix = sparse.csr_array(real(matrix, "A"))
    elif matrix.format == "coo":
        # Repeated entries must be summed as doubles, and `astype` would sum them in place.
        entries = (real(matrix.data, "A"), (matrix.row, matrix.col))
        matrix = sparse.csr_array(entries, shape=matrix.shape)
    elif not keeps_order(matrix):
        matrix = matrix.tocsr()
    narrow = matrix.indptr.dtype == matrix.indices.dtype == np.int32
    index, count = np.int32 if narrow else np.int64, matrix.indptr[-1]
    pattern = (
        np.require(matrix.indptr, index, _PLAIN),
        np.require(matrix.indices[:count], index, _PLAIN),
    )
    return matrix.format == "csr", pattern, real(matrix.data[:count], "A")


def keeps_order(matrix: MatrixLike) -> bool:
    """Whether the solver gets the values in the order of `matrix.data`."""
    return sparse.issparse(matrix) and matrix.format in ("csr", "csc")
