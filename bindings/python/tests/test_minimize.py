"""`minimize`, on published problems and on what the users of optimisers trip over."""

import numpy as np
import pytest
from more_garbow_hillstrom import PROBLEMS, with_gradient
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from spgsolve import minimize

methods = pytest.mark.parametrize("method", ["auto", "atc1", "vabbmin", "bb1"])
CURVATURES, CENTRE = np.linspace(1, 100, 30), np.linspace(-2, 2, 30)


def bowl(x):
    return CURVATURES @ np.cosh(x - CENTRE), CURVATURES * np.sinh(x - CENTRE)


def rosen(x):
    return optimize.rosen(x), optimize.rosen_der(x)


@pytest.mark.parametrize("method", ["auto", "vabbmin"])
@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem[0].__name__)
def test_the_published_minima_are_found(problem, method):
    residuals, start, minima = problem
    result = minimize(with_gradient(residuals), list(start), method=method, gtol=1e-8)
    assert result.success, result.message
    assert any(result.fun == pytest.approx(known, rel=1e-5, abs=1e-9) for known in minima)


@pytest.mark.parametrize("start", [np.zeros(100), np.tile([-1.2, 1], 50)])
def test_auto_solves_the_chained_rosenbrock_function(start):
    result = minimize(optimize.rosen, start, jac=optimize.rosen_der)
    assert result.success and result.nfev < 1000
    assert_allclose(result.x, 1, atol=1e-4)


def test_it_is_a_method_of_scipy():
    seen = []
    result = optimize.minimize(
        lambda x, shift: bowl(x - shift),
        np.zeros(30),
        args=(1,),
        jac=True,
        bounds=[(None, 2)] * 30,
        method=minimize,
        tol=1e-9,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"rule": "atc1"},
    )
    assert (result.status, result.method, len(seen), seen[-1]) == (
        0,
        "atc1",
        result.nit,
        result.fun,
    )
    assert_allclose(result.x, np.minimum(CENTRE + 1, 2), atol=1e-8)
    assert_array_equal(result.jac, bowl(result.x - 1)[1])


@methods
def test_f_is_never_evaluated_outside_the_box_and_fixed_variables_stay(method):
    lower, upper = np.full(30, -0.3), np.full(30, 0.7)
    lower[::7] = upper[::7] = 0.1

    def fenced(x):
        assert np.all(lower <= x) and np.all(x <= upper)
        return bowl(x)

    result = minimize(fenced, np.full(30, 9), bounds=optimize.Bounds(lower, upper), method=method)
    assert result.success
    assert_allclose(result.x, np.clip(CENTRE, lower, upper), atol=1e-5)


@methods
@pytest.mark.parametrize("bounds", [[(0, None)], None])
def test_f_may_be_infinite_on_a_bound_and_nan_beyond(method, bounds):
    weights = np.geomspace(1e-3, 1, 30)
    with np.errstate(all="ignore"):
        barrier = lambda x: (x.sum() - weights @ np.log(x), 1 - weights / x)  # noqa: E731
        result = minimize(barrier, np.full(30, 5), bounds=bounds, method=method, gtol=1e-9)
    assert result.success
    assert_allclose(result.x, weights, rtol=1e-5)


@methods
def test_a_linear_f_ends_in_a_corner(method):
    result = minimize(
        lambda x: (CENTRE @ x, CENTRE), np.zeros(30), bounds=[(-1e6, 3)], method=method
    )
    assert result.success and result.nfev < 20
    assert_array_equal(result.x, np.where(CENTRE > 0, -1e6, 3))


@methods
def test_the_start_may_be_the_minimum_or_one_step_from_it(method):
    for start, steps in ([0, 0], 0), ([1, 0], 1):
        result = minimize(lambda x: (x @ x, 2 * x), start, method=method, gtol=0)
        assert (result.success, result.nit, result.nfev) == (True, steps, steps + 1)


@methods
@pytest.mark.parametrize(
    "rounded", [lambda f: f + 1e12, lambda f: (f + 1e9) - 1e9, lambda f: float(np.float32(f))]
)
def test_decreases_below_the_rounding_of_f_are_found(method, rounded):
    result = minimize(
        lambda x: (rounded(bowl(x)[0]), bowl(x)[1]), np.zeros(30), method=method, gtol=1e-11
    )
    assert result.success, result.message


@methods
@pytest.mark.parametrize("scale", [2.0**-66, 2.0**66])
def test_the_scale_of_f_changes_nothing(method, scale):
    plain = minimize(bowl, np.zeros(30), method=method)
    scaled = minimize(
        lambda x: tuple(scale * part for part in bowl(x)),
        np.zeros(30),
        method=method,
        gtol=1e-5 * scale,
    )
    assert scaled.success and scaled.nfev == plain.nfev


@pytest.mark.parametrize("feasible", [{}, {"bounds": [(0, None)]}, {"project": lambda x: x}])
def test_a_large_x_does_not_hide_a_small_gradient(feasible):
    result = minimize(
        lambda x: (1e-20 * (x - 3e18) @ (x - 3e18), 2e-20 * (x - 3e18)), [1e18], **feasible
    )
    assert result.success and result.x[0] == pytest.approx(3e18, rel=1e-3)


def test_the_function_may_reuse_its_gradient_and_keep_or_change_x():
    gradient, kept = np.empty(30), []

    def thrifty(x):
        value, gradient[:] = bowl(x)
        kept.append((x, x.copy()))
        return value, gradient

    def careless(x):
        answer = bowl(x)
        x[:] = np.nan
        return answer

    expected = minimize(bowl, np.zeros(30)).x
    assert_array_equal(minimize(thrifty, np.zeros(30)).x, expected)
    assert_array_equal(minimize(careless, np.zeros(30)).x, expected)
    assert all(np.array_equal(x, copy) for x, copy in kept)


@methods
def test_a_projection_of_ones_own(method):
    on_ball = lambda x: x / max(np.linalg.norm(x), 1)  # noqa: E731
    result = minimize(bowl, np.full(30, 3), project=on_ball, method=method, gtol=1e-9)
    assert result.success
    assert_allclose(result.x, -result.jac / np.linalg.norm(result.jac), atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "atc1", "vabbmin"])
@pytest.mark.parametrize(
    "falling",
    [
        lambda x: (x.sum(), np.ones(3)),
        lambda x: (-x @ x, -2 * x),
        lambda x: (-np.exp(x).sum(), -np.exp(x)),
        lambda x: (x[0] + x[1:] @ x[1:], np.r_[1, 2 * x[1:]]),
        lambda x: ((x**3).sum(), 3 * x**2),
    ],
)
def test_an_f_without_a_minimum_is_named(method, falling):
    with np.errstate(all="ignore"):
        result = minimize(falling, [-1, 2, 3], method=method)
    assert result.status == 3 and "no minimum" in result.message, result.message


@methods
@pytest.mark.parametrize("wrong", [np.negative, np.flip, lambda g: g + 30, lambda g: np.roll(g, 1)])
def test_a_wrong_gradient_is_named(method, wrong):
    result = minimize(lambda x: (bowl(x)[0], wrong(bowl(x)[1])), np.zeros(30), method=method)
    assert not result.success and "does not fit" in result.message, result.message


def test_a_zero_of_a_wrong_gradient_is_no_success_but_a_kink_is():
    assert "does not fit" in minimize(lambda x: (x @ x, 2 * x + 1), [1]).message
    assert minimize(lambda x: (abs(x).sum(), np.sign(x)), [1]).success


@methods
def test_an_unreachable_tolerance_ends(method):
    matrix = np.random.default_rng(0).standard_normal((60, 30))
    function = with_gradient(lambda x: matrix @ x - 1)
    result = minimize(function, np.zeros(30), method=method, gtol=0)
    assert result.status == 2 and "rounding" in result.message and result.residual < 1e-10


def test_a_limit_or_a_stop_returns_the_least_objective():
    values = []

    def record(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) > 1 and values[-1] > min(values):
            raise StopIteration

    stopped = minimize(rosen, np.zeros(10), method="bb1", callback=record)
    assert (stopped.status, stopped.fun) == (99, min(values))
    assert stopped.fun == optimize.rosen(stopped.x)
    limited = minimize(rosen, np.zeros(10), method="bb1", maxiter=len(values))
    assert (limited.status, limited.nit, limited.fun) == (1, len(values), min(values))


@pytest.mark.parametrize("place", ["fun", "project", "callback"])
def test_an_exception_passes_through(place):
    def fail(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(**{"fun": bowl, "x0": np.zeros(30), place: fail})


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"fun": lambda x: (np.nan, x)}, "NaN at the starting point"),
        ({"fun": lambda x: (0, x + np.inf)}, "entry 0 of the gradient"),
        ({"fun": lambda x: (0, x[1:])}, "gradient has shape"),
        ({"x0": np.full(30, np.nan)}, "starting point"),
        ({"bounds": [(1, 0)]}, "must not exceed"),
        ({"bounds": [(0, 1)] * 2}, "a pair for each"),
        ({"bounds": [(0, 1)], "project": np.abs}, "cannot be combined"),
        ({"jac": None}, "needs the gradient"),
        ({"gtol": -1}, "gtol"),
        ({"constraints": [{}]}, "no constraints"),
        ({"method": "cg"}, "exact line searches"),
        ({"method": "sdc"}, "product of a matrix"),
        ({"method": "atc1:delay=1"}, "delayed"),
    ],
)
def test_bad_input_is_named(change, text):
    with pytest.raises(ValueError, match=text):
        minimize(**{"fun": bowl, "x0": np.zeros(30), **change})
