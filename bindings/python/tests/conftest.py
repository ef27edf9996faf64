import numpy as np
import pytest
from scipy import sparse


@pytest.fixture
def A():
    """The five-point Laplacian on a 12 by 12 grid."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(12, 12))
    return sparse.csr_array(sparse.kronsum(line, line))


@pytest.fixture
def b():
    return np.arange(144.0) % 7 - 2


@pytest.fixture
def x(A, b):
    return np.linalg.solve(A.toarray(), b)
