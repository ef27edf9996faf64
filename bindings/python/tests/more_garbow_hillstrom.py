"""Sums of squares from Moré, Garbow and Hillstrom, "Testing unconstrained optimization software",
ACM Trans. Math. Software 7 (1981): the residuals, the start, and the minima that they publish."""

import numpy as np


def rosenbrock(x):
    return np.r_[10 * (x[1::2] - x[::2] ** 2), 1 - x[::2]]


def freudenstein_roth(x):
    return x[0] + np.array(
        [((5 - x[1]) * x[1] - 2) * x[1] - 13, ((x[1] + 1) * x[1] - 14) * x[1] - 29]
    )


def brown_badly_scaled(x):
    return np.array([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2])


def beale(x):
    return np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4))


def jennrich_sampson(x):
    i = np.arange(1, 11)
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0].real < 0)
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]])


def box(x):
    t = np.arange(1, 11) / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def powell_singular(x):
    a, b, c, d = x.reshape(-1, 4).T
    return np.r_[a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2]


def wood(x):
    a, b, c, d = x
    coupled = [10**0.5 * (b + d - 2), (b - d) / 10**0.5]
    return np.array([10 * (b - a * a), 1 - a, 90**0.5 * (d - c * c), 1 - c, *coupled])


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def watson(x):
    powers = (np.arange(1, 30)[:, None] / 29) ** np.arange(len(x))
    slope = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    return np.r_[slope - (powers @ x) ** 2 - 1, x[0], x[1] - x[0] ** 2 - 1]


def penalty(x):
    return np.r_[1e-5**0.5 * (x - 1), x @ x - 0.25]


def variably_dimensioned(x):
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return np.r_[x - 1, total, total**2]


def broyden_tridiagonal(x):
    return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1


def linear_rank_one(x):
    return np.arange(1, 21) * (np.arange(1, len(x) + 1) @ x) - 1


PROBLEMS = [
    (rosenbrock, [-1.2, 1] * 10, [0]),
    (freudenstein_roth, [0.5, -2], [0, 48.9842]),
    (brown_badly_scaled, [1, 1], [0]),
    (beale, [1, 1], [0]),
    (jennrich_sampson, [0.3, 0.4], [124.362]),
    (helical_valley, [-1, 0, 0], [0]),
    (box, [0, 10, 20], [0]),
    (powell_singular, [3, -1, 0, 1] * 3, [0]),
    (wood, [-3, -1, -3, -1], [0]),
    (brown_dennis, [25, 5, -5, -1], [85822.2]),
    (watson, [0] * 6, [2.28767e-3]),
    (penalty, range(1, 11), [7.08765e-5]),
    (variably_dimensioned, 1 - np.arange(1, 11) / 10, [0]),
    (broyden_tridiagonal, [-1] * 10, [0]),
    (linear_rank_one, [1] * 10, [20 * 19 / (2 * 41)]),
]


def with_gradient(residuals):
    """A complex step differentiates to the last digit."""

    def function(x):
        steps = [residuals(x + 1e-100j * unit) for unit in np.eye(len(x))]
        r = residuals(x)
        return r @ r, 2e100 * np.imag(steps) @ r

    return function
