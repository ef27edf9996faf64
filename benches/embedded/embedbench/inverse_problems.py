"""Least-squares problems from imaging, statistics and signal processing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import LinearOperator
from skimage import data

from .models import Array, Sparse, bag_of_words, field, mostly_zero


@dataclass
class Fit:
    c: Sparse
    d: Array
    l2: float = 0.0
    l1: float = 0.0
    lower: float = -np.inf

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """Those of the smooth part."""
        misfit = self.c @ x - self.d
        return (misfit @ misfit + self.l2 * (x @ x)) / 2, self.c.T @ misfit + self.l2 * x

    def objective(self, x: Array) -> float:
        assert x.min() >= self.lower
        return float(self.value_and_gradient(x)[0] + self.l1 * abs(x).sum())


def observed(
    rng: Generator, c: Sparse, truth: Array, noise: float, sparsity: float = 0.0, **terms: float
) -> Fit:
    """`sparsity` is l1 as a fraction of the least one that gives x = 0."""
    exact = c @ truth.ravel()
    d = rng.normal(exact, noise * exact.std())
    return Fit(c, d, l1=sparsity * abs(c.T @ d).max(), **terms)


def tomography(lower: float, rng: Generator) -> Fit:
    """45 parallel views, in which each pixel falls on two detectors."""
    phantom = data.shepp_logan_phantom()[::3, ::3]
    angles = np.arange(45)[:, None] * np.pi / 45
    y, x = np.indices(phantom.shape).reshape(2, -1) - len(phantom) / 2
    position = 96 + 192 * np.arange(45)[:, None] + x * np.cos(angles) + y * np.sin(angles)
    detectors = np.floor([position, position + 1])
    pixels = np.broadcast_to(np.arange(phantom.size), detectors.shape)
    shares = 1 - abs(detectors - position)
    c = sparse.csr_matrix((shares.ravel(), (detectors.ravel().astype(int), pixels.ravel())))
    return observed(rng, c, phantom, 0.01, l2=1, lower=lower)


def fixed_effects(rng: Generator) -> Fit:
    """Eight years of 40,000 workers in 2,000 firms, who seldom move."""
    worker, year = np.divmod(np.arange(320_000), 8)
    moves = rng.integers(-20, 21, len(year)) * (rng.random(len(year)) < 0.03)
    columns = np.c_[worker, 40_000 + (worker // 20 + moves) % 2000, 42_000 + year]
    c = sparse.csr_matrix((np.ones(columns.size), columns.ravel(), 3 * np.arange(len(year) + 1)))
    return observed(rng, c, rng.standard_normal(42_008), 0.2)


def deblurring(rng: Generator) -> Fit:
    def blurred(x: Array) -> Array:
        return np.ravel(ndimage.gaussian_filter(x.reshape(256, 256), 2, mode="wrap"))

    c = LinearOperator((256**2, 256**2), blurred, blurred, dtype=float)
    return observed(rng, c, data.hubble_deep_field()[:256, :256, 1] / 255, 0.01, l2=1e-4, lower=0)


def unmixing(rng: Generator) -> Fit:
    spectra = np.exp(field(rng, (1500, 400), (15, 0.7)))
    return observed(rng, spectra, abs(mostly_zero(rng, 400, 0.03)), 0.01, lower=0)


def text_lasso(rng: Generator) -> Fit:
    truth = np.pad(mostly_zero(rng, 5000, 0.1), (0, 45_000))
    return observed(rng, bag_of_words(rng, 20_000, 50_000), truth, 0.3, 0.003)


def sensing(rng: Generator) -> Fit:
    rows = sparse.eye(2**16, format="csr")[rng.permutation(2**16)[: 2**14]]
    forward, backward = (partial(f, norm="ortho", axis=0) for f in (fft.dct, fft.idct))
    c = LinearOperator(
        rows.shape, lambda x: rows @ forward(x), lambda y: backward(rows.T @ y), dtype=float
    )
    return observed(rng, c, mostly_zero(rng, 2**16, 0.04), 0.01, 0.002)


def seismic(rng: Generator) -> Fit:
    lags = range(-20, 21)
    ricker = [(1 - (lag / 4) ** 2) * np.exp(-((lag / 4) ** 2) / 2) for lag in lags]
    c = sparse.diags(ricker, lags, (40_000, 40_000), "csr")
    return observed(rng, c, mostly_zero(rng, 40_000, 0.02), 0.05, 0.01)


FITS: dict[str, Callable[[Generator], Fit]] = {
    "tomography": partial(tomography, -np.inf),
    "positive_tomography": partial(tomography, 0.0),
    **{
        make.__name__: make
        for make in (fixed_effects, deblurring, unmixing, text_lasso, sensing, seismic)
    },
}
