"""Smooth objectives from statistics, imaging and mechanics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import optimize, special
from skimage import data

from .models import Array, bag_of_words, field, gradient, mostly_zero, random_sparse


@dataclass
class Objective:
    function: Callable[[Array], tuple[float, Array]]
    start: Array
    lower: float | Array = -np.inf
    upper: float | Array = np.inf

    def bounds(self) -> object:
        is_free = np.isinf(self.lower).all() and np.isinf(self.upper).all()
        return None if is_free else optimize.Bounds(self.lower, self.upper)

    def residual(self, x: Array) -> float:
        return float(abs(np.clip(-self.function(x)[1], self.lower - x, self.upper - x)).max())


def logistic(rng: Generator) -> Objective:
    c = bag_of_words(rng, 20_000, 50_000)
    score = c @ mostly_zero(rng, 50_000, 0.1) + 0.1 * rng.standard_normal(20_000)
    label = score > np.median(score)

    def function(w: Array) -> tuple[float, Array]:
        eta = c @ w
        value = np.sum(np.logaddexp(0, eta) - label * eta) + w @ w / 200
        return value, c.T @ (special.expit(eta) - label) + w / 100

    return Objective(function, np.zeros(50_000))


def poisson_regression(rng: Generator) -> Objective:
    c = random_sparse(rng, 100_000, 5000, 10)
    totals = c.T @ rng.poisson(np.exp(c @ mostly_zero(rng, 5000, 0.2)))

    def function(w: Array) -> tuple[float, Array]:
        mean = np.exp(c @ w)
        return mean.sum() + w @ (w / 2 - totals), c.T @ mean + w - totals

    return Objective(function, np.zeros(5000))


def surface_area(side: int, flatness: float) -> Callable[[Array], tuple[float, Array]]:
    """Σ √(flatness² + |∇u|²) over the cells of a grid."""
    # Both differences of a cell start from the same corner.
    across = np.arange(side * (side - 1)).reshape(side - 1, side)[:, :-1].ravel()
    along = side * (side - 1) + np.arange((side - 1) ** 2)
    g = gradient((side, side))[np.r_[across, along]]

    def function(u: Array) -> tuple[float, Array]:
        slopes = (g @ u).reshape(2, -1)
        area = np.sqrt(flatness**2 + np.square(slopes).sum(axis=0))
        return area.sum(), g.T @ (slopes / area).ravel()

    return function


def denoising(rng: Generator) -> Objective:
    seen = rng.normal(data.camera()[::2, ::2] / 255, 0.1).ravel()
    variation = surface_area(256, 3e-3)

    def function(u: Array) -> tuple[float, Array]:
        (value, g), misfit = variation(u), u - seen
        return value / 10 + misfit @ misfit / 2, g / 10 + misfit

    return Objective(function, seen.clip(0, 1), 0, 1)


def soap_film(rng: Generator) -> Objective:
    lower = np.pad(5 * field(rng, (128, 128), 8) - 5, 1).ravel()
    upper = np.pad(np.full((128, 128), np.inf), 1).ravel()
    return Objective(surface_area(130, 1), lower.clip(0), lower, upper)


def factorisation(rng: Generator) -> Objective:
    left, right = np.split(rng.exponential(size=(1000, 10)) ** 2, [600])
    table = left @ right.T / 40 + rng.random((600, 400)) / 10

    def function(z: Array) -> tuple[float, Array]:
        w, h = np.split(z.reshape(1000, 10), [600])
        error = w @ h.T - table
        return np.vdot(error, error) / 2 + z @ z / 20, np.vstack(
            [error @ h, error.T @ w]
        ).ravel() + z / 10

    return Objective(function, rng.random(10_000) / 2, 0)


def strictly_convex(_: Generator) -> Objective:
    """The second function of Raydan (1997)."""
    weights = np.linspace(0.1, 1e4, 100_000)

    def function(x: Array) -> tuple[float, Array]:
        g = weights * np.expm1(x)
        return g.sum() - weights @ x, g

    return Objective(function, np.ones(100_000))


def rosenbrock(_: Generator) -> Objective:
    """SciPy's chained function."""
    return Objective(lambda x: (optimize.rosen(x), optimize.rosen_der(x)), np.zeros(100))


OBJECTIVES = {
    make.__name__: make
    for make in (
        logistic,
        poisson_regression,
        denoising,
        soap_film,
        factorisation,
        strictly_convex,
        rosenbrock,
    )
}
