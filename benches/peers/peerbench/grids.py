"""Finite-difference problems on square and cubic grids, with zero boundary values."""

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]

from .system import Problem, Source, Vector


def diffusion(coefficient: Vector) -> sparse.csr_array:
    """The matrix of -div(k grad u) for k given by cell, with harmonic means on the faces."""
    side, dimensions = coefficient.shape[0], coefficient.ndim
    difference = sparse.eye(side + 1, side) - sparse.eye(side + 1, side, k=-1)
    a = sparse.csr_array((coefficient.size, coefficient.size))
    for axis in range(dimensions):
        before, after = sparse.eye(side**axis), sparse.eye(side ** (dimensions - 1 - axis))
        gradient = sparse.kron(sparse.kron(before, difference, "csr"), after, "csr")
        faces = np.arange(side + 1)
        left = coefficient.take(faces - 1, axis, mode="clip")
        right = coefficient.take(faces, axis, mode="clip")
        conductance = 2 * left * right / (left + right)
        a = a + gradient.T @ sparse.diags(conductance.ravel()) @ gradient
    return sparse.csr_array(a)


def poisson(dimensions: int, side: int) -> Source:
    """The 5-point or 7-point Laplacian."""
    shape = (side,) * dimensions
    return Source(f"poisson{dimensions}d-{side}", lambda: Problem(diffusion(np.ones(shape))))


def jumps(dimensions: int, side: int) -> Source:
    """Diffusion through ten blocks a side, each with a coefficient of 1 or 1e4 at random."""

    def build() -> Problem:
        blocks = np.random.default_rng(2).choice([1.0, 1e4], (10,) * dimensions)
        block_of_cell = np.arange(side) * 10 // side
        return Problem(diffusion(blocks[np.ix_(*[block_of_cell] * dimensions)]))

    return Source(f"jumps{dimensions}d-{side}", build)


def full_precision(symmetry: str, side: int) -> Source:
    """3D diffusion with a random coefficient in each cell, so that values need all their digits."""

    def build() -> Problem:
        coefficient = np.random.default_rng(3).uniform(1, 2, (side,) * 3)
        return Problem(diffusion(coefficient), symmetry=symmetry)

    return Source(f"{symmetry}-{side}", build)


def torsion(side: int) -> Source:
    """Elastic-plastic torsion of a square bar: a load of 5, and |u| <= the distance to the edge."""

    def build() -> Problem:
        h = 1 / (side + 1)
        steps = np.arange(1, side + 1)
        to_edge = h * np.minimum(steps, steps[::-1])
        distance = np.minimum.outer(to_edge, to_edge).ravel()
        load = np.full(side * side, 5 * h * h)
        return Problem(diffusion(np.ones((side, side))), load, (-distance, distance))

    return Source(f"torsion-{side}", build)
