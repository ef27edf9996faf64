"""`lstsq`, against the optimality conditions, LAPACK, SciPy and scikit-learn."""

import numpy as np
import pytest
import spgsolve
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn import datasets, linear_model


def scattered(m, n, density):
    rng = np.random.default_rng(0)
    return sparse.random(m, n, density, "csr", random_state=rng, data_rvs=rng.standard_normal)


def fixed_effects():
    labels = np.random.default_rng(0).integers([400, 40], size=(3000, 2)) + [0, 400]
    return sparse.csr_array((np.ones(6000), labels.ravel(), np.arange(0, 6001, 2)))


MATRICES = {
    "sparse": lambda: scattered(900, 300, 0.01),
    "long rows": lambda: scattered(1500, 1000, 0.05),
    "dense": lambda: scattered(400, 150, 1).toarray(),
    "wide": lambda: scattered(60, 200, 0.2).tocsc(),
    "wide and large": lambda: scattered(300, 3000, 0.03),
    "rank deficient": fixed_effects,
    "repeated and zero columns": lambda: sparse.hstack(
        [scattered(200, 40, 0.2)] * 2 + [np.zeros((200, 3))]
    ),
    "operator": lambda: aslinearoperator(scattered(500, 300, 0.05)),
}


def residual(C, d, x, l1=0, l2=0, lower=-np.inf, upper=np.inf, weights=1):
    g = C.T @ (weights * (C @ x - d)) + l2 * x
    least = np.where(x <= lower, -np.inf, g + np.where(x > 0, l1, -l1))
    most = np.where(x >= upper, np.inf, g + np.where(x < 0, -l1, l1))
    return np.linalg.norm(np.clip(0, least, most))


@pytest.mark.parametrize("method", ["auto", "atc1"])
@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("terms", ["", "l2 weights", "lower", "l1", "l1 l2 lower upper weights"])
def test_the_optimality_conditions_hold(name, terms, method):
    C, rng = MATRICES[name](), np.random.default_rng(1)
    m, n = C.shape
    d = rng.standard_normal(m)
    known = {
        "l1": 0.1 * np.abs(C.T @ d).max() * rng.integers(0, 20, n).clip(0, 1),
        "l2": 0.5,
        "lower": np.where(np.arange(n) % 9, 0, 0.01),
        "upper": 0.2,
        "weights": rng.integers(0, 4, m),
    }
    terms = {term: known[term] for term in terms.split()}
    result = spgsolve.lstsq(C, d, method=method, **terms)
    x, nearest = result.x, np.clip(np.zeros(n), terms.get("lower", -1), terms.get("upper", 1))
    assert result.converged and method in ("auto", result.method)
    assert np.all(x >= terms.get("lower", -np.inf)) and np.all(x <= terms.get("upper", np.inf))
    assert residual(C, d, x, **terms) <= 1.001e-8 * residual(C, d, nearest, **terms)
    misfit = np.sum(terms.get("weights", 1) * (C @ x - d) ** 2) + terms.get("l2", 0) * x @ x
    assert result.objective == pytest.approx(misfit / 2 + np.sum(terms.get("l1", 0) * abs(x)))
    assert sum(stage[2] for stage in result.stages) == result.iterations


def test_the_lasso_has_the_coefficients_of_scikit_learn():
    C, d = datasets.load_diabetes(return_X_y=True)
    problem, x = spgsolve.LeastSquares(C, rtol=1e-11), None
    for alpha in (5, 1, 0.1, 0.01):
        peer = linear_model.Lasso(alpha, fit_intercept=False, tol=1e-14, max_iter=10**5).fit(C, d)
        x = problem.solve(d, x, l1=alpha * len(d)).x
        assert_allclose(x, peer.coef_, rtol=1e-6)
    assert_allclose(problem.solve(d).x, np.linalg.lstsq(C, d, rcond=None)[0], rtol=1e-7)
    assert_allclose(problem.solve(d, l2=2).x, np.linalg.solve(C.T @ C + 2 * np.eye(10), C.T @ d))


def test_bounds_agree_with_nnls_and_give_multipliers():
    C, d = MATRICES["dense"](), np.sin(np.arange(400))
    result = spgsolve.lstsq(C, d, lower=0, rtol=1e-12)
    assert_allclose(result.x, optimize.nnls(C, d)[0], atol=1e-10)
    assert_allclose(result.multipliers, C.T @ (C @ result.x - d), atol=1e-9)
    assert result.active_lower == np.sum(result.x == 0) > 0


@pytest.mark.parametrize("name", ["sparse", "long rows"])
@pytest.mark.parametrize("lower", [None, 0])
def test_columns_in_other_units_are_solved_too(name, lower):
    C = MATRICES[name]()
    d, units = np.sin(np.arange(C.shape[0])), np.geomspace(1e-8, 1e8, C.shape[1])
    expected = spgsolve.lstsq(C, d, lower=lower).x
    assert_allclose(
        spgsolve.lstsq(C @ sparse.diags(units), d, lower=lower).x * units, expected, atol=1e-4
    )


def test_refinement_passes_the_accuracy_of_the_normal_equations():
    C = np.vander(np.linspace(0, 1, 200), 9)
    assert_allclose(spgsolve.lstsq(C, C @ np.ones(9), rtol=1e-15).x, 1, rtol=1e-4)


@pytest.mark.parametrize("terms", [{}, {"lower": 0}, {"l1": 1}])
@pytest.mark.parametrize("name", ["sparse", "long rows"])
def test_limits_callbacks_and_warm_starts(name, terms):
    C, steps = MATRICES[name](), []
    d = np.sin(np.arange(C.shape[0]))
    with pytest.warns(spgsolve.ConvergenceWarning, match="iteration limit"):
        rough = spgsolve.lstsq(C, d, method="atc1", max_iter=3, **terms)
    assert rough.iterations == 3 and rough.objective < d @ d / 2
    assert spgsolve.lstsq(C, d, callback=lambda step: True, **terms).status == "interrupted"
    result = spgsolve.lstsq(C, d, x0=rough.x, callback=steps.append, **terms)
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))
    assert steps[-1].objective == pytest.approx(result.objective)
    assert spgsolve.lstsq(C, d, x0=result.x, **terms).iterations == 0
    with pytest.warns(spgsolve.ConvergenceWarning, match="rounding"):
        assert spgsolve.lstsq(C, d, rtol=0, **terms).relative_residual < 1e-12


def test_several_columns_and_empty_problems():
    result = spgsolve.lstsq([[1], [1]], [[1, 0], [3, 0]], x0=[5])
    assert_allclose(result.x, [[2, 0]])
    for shape in (0, 2), (2, 0), (2, 2):
        result = spgsolve.lstsq(sparse.csr_array(shape), np.ones(shape[0]))
        assert result.converged and result.x.shape == shape[1:] and not result.x.any()


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"d": [1, 2]}, "d has shape"),
        ({"d": [1, np.nan, 3]}, "entry 1 of d"),
        ({"C": [[1, 0], [0, 1], [np.inf, 1]]}, r"entry \(2, 0\)"),
        ({"C": [1, 2, 3]}, "must be a matrix"),
        ({"weights": [1, 1, -1]}, "entry 2 of the weights"),
        ({"l1": -1}, "l1 must be"),
        ({"l2": [0, np.nan]}, "entry 1 of l2"),
        ({"l2": [1, 2, 3]}, "l2 has shape"),
        ({"lower": 1, "upper": 0}, "must not exceed"),
        ({"l1": 1, "method": "cg"}, "cannot work with an l1 penalty"),
        ({"l1": 1, "precond": "amg"}, "normal equations"),
    ],
)
def test_bad_input_is_named(change, text):
    with pytest.raises(ValueError, match=text):
        spgsolve.lstsq(**{"C": [[1, 0], [0, 1], [1, 1]], "d": [1, 2, 3], **change})


def test_an_operator_needs_its_transpose():
    with pytest.raises(TypeError, match="rmatvec"):
        spgsolve.lstsq(LinearOperator((2, 2), lambda x: x), [1, 2])
    with pytest.raises(ValueError, match="transpose"):
        spgsolve.lstsq(LinearOperator((2, 2), lambda x: x, np.negative), [1, 2], upper=5)
