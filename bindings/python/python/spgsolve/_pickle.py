"""What pickles hold. People keep them, so every later version must go on loading them."""

import pickle
from typing import Any

from scipy import sparse

from ._input import MatrixLike, Pattern, Vector

# Raise it when a pickle would mean something else to an older version, as with a new keyword.
VERSION = 3


def stamped(state: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, **state}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    """The state without its version, which a `Result` of 0.1.0 did not have."""
    if state.get("version", 0) > VERSION:
        raise pickle.UnpicklingError("this pickle is from a later spgsolve; upgrade to load it")
    return {name: value for name, value in state.items() if name != "version"}


def arrays_of(by_rows: bool, pattern: Pattern, values: Vector) -> dict[str, Any]:
    """A copy of a matrix as plain arrays, which outlast changes to SciPy's classes."""
    indptr, indices = (array.copy() for array in pattern)
    return {"by_rows": by_rows, "indptr": indptr, "indices": indices, "data": values.copy()}


def matrix_of(arrays: dict[str, Any]) -> MatrixLike:
    form, n = sparse.csr_array if arrays["by_rows"] else sparse.csc_array, len(arrays["indptr"]) - 1
    return form((arrays["data"], arrays["indices"], arrays["indptr"]), shape=(n, n))
