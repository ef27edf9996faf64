"""Least squares, beside the specialists for each kind of fit."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import celer
import numpy as np
import skglm
import spgsolve
from scipy import optimize, sparse
from scipy.sparse import linalg
from sklearn import linear_model
from sksparse import cholmod
from threadpoolctl import threadpool_limits

from .inverse_problems import FITS as CASES
from .inverse_problems import Fit
from .models import Array
from .report import summary, table
from .timing import timed

__all__ = ["CASES", "TITLE", "run"]

TITLE = "Least squares"
METHOD = (
    "Each solver gets ever smaller tolerances, until its objective is within 1e-5 of the least. "
    "Its time is that of this last run, with its set-up. The peers are LSMR, CHOLMOD on CᵀC, "
    "L-BFGS-B, FISTA with restarts, `nnls`, scikit-learn, skglm and celer, each "
    "where it applies."
)
RULES = ["auto", "bb1", "bb2", "fixed:gamma=0.9", "atc1", "atc2", "atc3", "vabbmin"]
TOLERANCES = 10 ** -np.arange(2, 11, 0.5)
MOST_STEPS = 3000

Solve = Callable[[Fit, float], Array]


def ours(p: Fit, tol: float, method: str = "auto") -> spgsolve.Result:
    return spgsolve.lstsq(
        p.c, p.d, l1=p.l1, l2=p.l2, lower=p.lower, rtol=tol, method=method, max_iter=10 * MOST_STEPS
    )


def lsmr(p: Fit, tol: float) -> Array:
    return np.asarray(linalg.lsmr(p.c, p.d, math.sqrt(p.l2), tol, 0, 0, MOST_STEPS)[0])


def normal_equations(p: Fit, _: float) -> Array:
    return np.asarray(cholmod.cholesky((p.c.T @ p.c).tocsc(), p.l2 + 1e-9).solve_A(p.c.T @ p.d))


def lbfgsb(p: Fit, tol: float) -> Array:
    settings = {"ftol": tol / 1000, "gtol": 0, "maxiter": MOST_STEPS}
    start, box = np.zeros(p.c.shape[1]), optimize.Bounds(p.lower)
    found = optimize.minimize(
        p.value_and_gradient, start, method="L-BFGS-B", jac=True, bounds=box, options=settings
    )
    return np.asarray(found.x)


def fista(p: Fit, tol: float) -> Array:
    """Beck and Teboulle's method, with the gradient restart of O'Donoghue and Candès."""
    probe = np.sin(np.arange(p.c.shape[1]) ** 2)
    for _ in range(15):
        probe = p.c.T @ (p.c @ probe) / np.linalg.norm(probe)
    alpha, age = 0.95 / float(np.linalg.norm(probe) + p.l2), 0
    x: Array = np.zeros_like(probe)
    ahead = x
    for _ in range(MOST_STEPS):
        moved = ahead - alpha * p.value_and_gradient(ahead)[1]
        last, x = x, np.maximum(moved - moved.clip(-alpha * p.l1, alpha * p.l1), p.lower)
        step = x - ahead
        if step @ step <= tol**2 * (x @ x):
            break
        age = age + 1 if step @ (x - last) > 0 else 0
        ahead = x + age / (age + 3) * (x - last)
    return x


def coordinate_descent(package: Any, by_columns: object, p: Fit, tol: float) -> Array:  # noqa: ANN401
    lasso = package.Lasso(alpha=p.l1 / len(p.d), tol=tol, fit_intercept=False)
    return np.asarray(lasso.fit(by_columns, p.d).coef_)


def peers(p: Fit) -> dict[str, Solve]:
    """The likely winners come first, so that the others can be stopped early."""
    if p.l1 and sparse.issparse(p.c):
        packages = {"celer": celer, "skglm": skglm, "scikit-learn": linear_model}
        return {
            name: partial(coordinate_descent, own, p.c.tocsc()) for name, own in packages.items()
        } | {"FISTA": fista}
    if p.l1:
        return {"FISTA": fista}
    if p.lower == 0:
        dense: dict[str, Solve] = {"nnls": lambda p, _: optimize.nnls(p.c, p.d)[0]}
        return (dense if isinstance(p.c, np.ndarray) else {}) | {"L-BFGS-B": lbfgsb, "FISTA": fista}
    has_short_rows = p.c.nnz < 20 * p.c.shape[0]
    return {"CHOLMOD": normal_equations, "LSMR": lsmr} if has_short_rows else {"LSMR": lsmr}


def time_to(goal: float, p: Fit, solve: Solve, limit: float) -> tuple[float, float]:
    """The seconds and the tolerance that reach the `goal`."""
    solve(p, 0.1)
    for tol in TOLERANCES:
        seconds, x = timed(partial(solve, p, tol), 1)
        if p.objective(x) <= goal:
            return min(seconds, timed(partial(solve, p, tol), 2)[0]), tol
        if seconds > limit:
            break
    return math.inf, math.nan


def run(names: list[str], seed: int) -> list[str]:
    threadpool_limits(1, "blas")
    warnings.simplefilter("ignore")
    times, counts, speeds = [], [], {}
    for name in names:
        p = CASES[name](np.random.default_rng(seed))
        goal = (1 + 1e-5) * p.objective(ours(p, 1e-9).x)
        seconds, tol = time_to(goal, p, lambda p, tol: ours(p, tol).x, math.inf)
        best, fastest = math.inf, ""
        for peer, solve in peers(p).items():
            best, fastest = min((best, fastest), (time_to(goal, p, solve, 1.5 * best)[0], peer))
        speeds[name] = best / seconds
        times.append(
            [
                name,
                "{:,} × {:,}".format(*p.c.shape),
                f"{seconds:.3f}",
                fastest,
                f"{best:.3f}",
                f"{speeds[name]:.2f}×",
            ]
        )
        results = (ours(p, tol, rule) for rule in RULES)
        counts.append([name, *(r.iterations if r.converged else "–" for r in results)])
    return [
        summary(speeds, "the fastest peer"),
        METHOD,
        table(["fit", "C", "spgsolve, s", "fastest peer", "its time, s", "speed"], times),
        "## The paper's rules",
        f"These are the iterations to the same `rtol`. A dash means over {10 * MOST_STEPS:,}.",
        table(["fit", *(f"`{rule}`" for rule in RULES)], counts),
    ]
