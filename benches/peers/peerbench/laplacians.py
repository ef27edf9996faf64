"""Recognises graph Laplacians, which some peers need and others must be shielded from."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import-untyped]
from scipy.sparse import csgraph  # type: ignore[import-untyped]

# A row sum under this fraction of the diagonal entry is rounding.
ROUNDING = 1e-12


def rows_to_ground(a: sparse.csr_array) -> NDArray[np.int32]:
    """The row with the largest diagonal entry in each component whose rows all sum to zero."""
    diagonal = a.diagonal()
    _, component = csgraph.connected_components(a, directed=False)
    held = component[np.abs(a @ np.ones(len(diagonal))) > ROUNDING * diagonal]
    largest_first = np.argsort(-diagonal, kind="stable")
    labels, first = np.unique(component[largest_first], return_index=True)
    return np.asarray(largest_first[first[~np.isin(labels, held)]], np.int32)


def is_laplacian_or_sddm(a: sparse.csr_array) -> bool:
    """Whether no entry off the diagonal is positive and no row sum is negative."""
    diagonal = a.diagonal()
    dominant = (a @ np.ones(len(diagonal)) >= -ROUNDING * diagonal).all()
    return bool(dominant and (a.data > 0).sum() == (diagonal > 0).sum())
