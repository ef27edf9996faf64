"""Matrices on grids, and random fields for their coefficients."""

import itertools
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, sparse

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any
Shape: TypeAlias = tuple[int, ...]


def field(rng: Generator, shape: Shape, width: float | tuple[float, ...]) -> Array:
    """Smoothed noise with a variance of 1."""
    smooth: Array = ndimage.gaussian_filter(rng.standard_normal(shape), width, mode="wrap")
    return np.asarray(smooth / smooth.std())


def mostly_zero(rng: Generator, n: int, share: float) -> Array:
    return np.asarray(rng.standard_normal(n) * (rng.random(n) < share))


def random_sparse(rng: Generator, m: int, n: int, each: int) -> Sparse:
    """It has this many entries in `each` row."""
    arrays = rng.random(m * each), rng.integers(n, size=m * each), np.arange(m + 1) * each
    return sparse.csr_matrix(arrays, (m, n))


def bag_of_words(rng: Generator, texts: int, words: int) -> Sparse:
    """TF-IDF rows of unit length, for texts of 60 words that follow Zipf's law."""
    frequency = 1 / np.arange(1, words + 1)
    drawn = rng.choice(words, 60 * texts, p=frequency / frequency.sum())
    c = sparse.csr_matrix(
        (np.ones(len(drawn)), (np.arange(len(drawn)) // 60, drawn)), (texts, words)
    )
    c.data *= np.log1p(texts / np.bincount(c.indices)[c.indices])
    c.data /= np.sqrt(np.add.reduceat(c.data**2, c.indptr[:-1])).repeat(np.diff(c.indptr))
    return c


def gradient(shape: Shape) -> Sparse:
    """The differences between neighbouring cells, along each axis in turn."""
    parts = []
    for axis, side in enumerate(shape):
        before, after = (sparse.eye(int(np.prod(s))) for s in (shape[:axis], shape[axis + 1 :]))
        step = sparse.eye(side - 1, side, 1) - sparse.eye(side - 1, side)
        parts.append(sparse.kron(sparse.kron(before, step, "csr"), after, "csr"))
    return sparse.vstack(parts, "csr")


def conduction(k: Array, mass: float | Array = 0.0) -> Sparse:
    """−∇·k∇ + mass by finite volumes, with the first face held at zero."""
    g, held = gradient(k.shape), np.zeros(k.shape)
    held[0] = k[0]
    faces = sparse.diags(2 / (abs(g) @ (1 / k.ravel())))
    a = sparse.csr_matrix(g.T @ faces @ g + sparse.diags((held + mass).ravel()))
    a.sort_indices()
    return a


def brick_stiffness(dimension: int) -> Array:
    """That of a unit square or cube with E = 1 and ν = 0.3, by Gauss's rule."""
    lam, mu, eye = 0.3 / 1.3 / 0.4, 0.5 / 1.3, np.eye(dimension)
    signs = np.array(list(itertools.product([-1, 1], repeat=dimension)))
    total = np.zeros((len(signs), dimension) * 2)
    for point in signs / np.sqrt(3):
        hats = (1 + signs * point) / 2
        slopes = signs * hats.prod(axis=1, keepdims=True) / hats
        outer = np.einsum("ai,bj->aibj", slopes, slopes)
        shear = outer.transpose(0, 3, 2, 1) + np.einsum("akbk,ij->aibj", outer, eye)
        total += (lam * outer + mu * shear) / len(signs)
    return total.reshape(signs.size, signs.size)


class Cantilever:
    """A block of bricks that is clamped at its first face."""

    def __init__(self, shape: Shape) -> None:
        size, nodes = len(shape), np.arange(np.prod(np.add(shape, 1))).reshape(np.add(shape, 1))
        corners = nodes[(slice(-1),) * size].reshape(-1, 1) + nodes[(slice(2),) * size].ravel()
        self.shape, self.brick = shape, brick_stiffness(size)
        self.clamped, self.n = size * nodes[0].size, size * nodes[1:].size
        self.unknowns = (size * corners[..., None] + np.arange(size)).reshape(len(corners), -1)

    def stiffness(self, moduli: float | Array = 1.0) -> Sparse:
        """Its pattern does not depend on the moduli."""
        width = len(self.brick)
        values = np.outer(np.broadcast_to(moduli, self.shape), self.brick).ravel()
        places = np.repeat(self.unknowns, width), np.tile(self.unknowns, width).ravel()
        return sparse.csr_matrix((values, places))[self.clamped :, self.clamped :]

    def energies(self, u: Array) -> Array:
        own = np.pad(u, (self.clamped, 0))[self.unknowns]
        return np.asarray(((own @ self.brick) * own).sum(axis=1)).reshape(self.shape)
