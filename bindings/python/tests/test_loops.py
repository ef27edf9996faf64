"""A solver inside a loop."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose
from scipy import sparse

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("page", ["recipes", "factor", "minimize", "lstsq"])
def test_the_examples_of_the_manual_run(page):
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csc_matrix, sparse.csr_array.toarray])
@pytest.mark.parametrize("method", ["auto", "atc1"])
def test_update_takes_any_format_pattern_and_size(A, b, x, form, method):
    solver = spgsolve.Solver(A, method)
    solver.update(form(2 * A))
    with pytest.raises(np.linalg.LinAlgError):
        solver.update(-A)
    assert_allclose(pickle.loads(pickle.dumps(solver)).solve(b).x, x / 2, atol=1e-6)
    solver.update(sparse.eye(3))
    assert_allclose(solver.solve([1, 2, 3]).x, [1, 2, 3])


def test_tolerances_hold_for_one_call(A, b):
    solver = spgsolve.Solver(A, "cg", rtol=1e-10)
    assert 1e-4 < solver.solve(b, rtol=1e-2).relative_residual <= 1e-2
    assert solver.solve(np.c_[b, b], atol=1e9).iterations == 0
    for wrong in ({"b": b, "rtol": -1}, {"b": b[1:], "rtol": 1}):
        with pytest.raises(ValueError, match="rtol|shape"):
            solver.solve(**wrong)
    assert solver.solve(b).relative_residual <= 1e-10


def test_the_inverse_solves_or_raises(A, b, x):
    inverse = spgsolve.Solver(A).asinverse()
    assert_allclose(inverse @ np.c_[b, 1j * b], np.c_[x, 1j * x], atol=1e-9)
    with pytest.raises(np.linalg.LinAlgError, match="iteration limit"):
        spgsolve.Solver(A, "cg", max_iter=2).asinverse() @ b


def test_a_bad_column_is_named(A, b):
    solver = spgsolve.Solver(A, "atc1")
    with pytest.raises(ValueError, match="b at offset 2"):
        solver.solve(np.c_[b, b, np.nan * b])
    assert solver.solve(np.c_[b, b, b, b]).converged
