"""Posterior precisions and mixed-model equations, as statisticians assemble them."""

import numpy as np
import skfem  # type: ignore[import-untyped]
from numpy.random import Generator
from scipy import sparse, spatial  # type: ignore[import-untyped]
from skfem.models import poisson  # type: ignore[import-untyped]

from ..system import Problem, Vector
from .parts import Indices


def posterior(prior: sparse.spmatrix, design: sparse.spmatrix, data: Vector) -> Problem:
    """The equations of the posterior mean, for data with unit noise."""
    return Problem(sparse.csr_matrix(prior + design.T @ design), design.T @ data)


def incidence(columns: Indices, width: int) -> sparse.spmatrix:
    count = len(columns)
    return sparse.csr_matrix((np.ones(count), columns, np.arange(count + 1)), (count, width))


def space_time(rng: Generator, scale: float) -> Problem:
    """A Matérn field (Lindgren, Rue and Lindström, 2011) that follows an AR(1) process in time.

    Stations observe it at each time. Four covariates add dense rows.
    """
    side, months, stations, correlation, range_ = int(45 * scale**0.5), 24, 300, 0.8, 0.25
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2, indexing="ij")).reshape(2, -1)
    nodes = (
        nodes + np.where((nodes > 0) & (nodes < 1), rng.uniform(-0.3, 0.3, nodes.shape), 0) / side
    )
    triangles = np.ascontiguousarray(spatial.Delaunay(nodes.T).simplices.T)
    basis = skfem.Basis(skfem.MeshTri(nodes, triangles), skfem.ElementTriP1())

    area, kappa2 = poisson.unit_load.assemble(basis), 8 / range_**2
    operator = poisson.laplace.assemble(basis) + sparse.diags(kappa2 * area)
    in_space = operator @ sparse.diags(1 / (4 * np.pi * kappa2 * area)) @ operator
    middle = np.pad(np.full(months - 2, 1 + correlation**2), 1, constant_values=1)
    beside = np.full(months - 1, -correlation)
    in_time = sparse.diags([beside, middle, beside], [-1, 0, 1]) / (1 - correlation**2)
    prior = sparse.block_diag([sparse.kron(in_time, in_space, "csr"), sparse.diags([1e-3] * 4)])

    at_stations = basis.probes(0.15 + 0.7 * rng.random((2, stations)))
    covariates = rng.standard_normal((months * stations, 4))
    covariates[:, 0] = 1
    design = 10**0.5 * sparse.hstack([sparse.block_diag([at_stations] * months), covariates])
    return posterior(prior, design, rng.standard_normal(months * stations))


def animal_model(rng: Generator, scale: float) -> Problem:
    """Henderson's mixed-model equations for ten generations of dairy cattle.

    Few bulls sire all calves, and most calves stay in their dam's herd. Each herd has a fixed
    effect in each generation, and the heritability is a quarter.
    """
    born, bulls, herds = 2 * int(10_000 * scale), 150, max(int(300 * scale), 1)
    n = 10 * born
    herd, parents = rng.integers(herds, size=n), np.empty((2, n), int)
    for first in range(born, n, born):
        calves = slice(first, first + born)
        # The first half of a generation is male, and the first bulls are the most popular.
        parents[0, calves] = first - born + bulls * rng.random(born) ** 2
        parents[1, calves] = rng.integers(first - born // 2, first, born)
        herd[calves] = np.where(rng.random(born) < 0.1, herd[calves], herd[parents[1, calves]])

    # The inverse of the relationship matrix, without inbreeding (Henderson, 1976).
    animals = np.arange(n)
    founders, calves_own = incidence(animals[:born], n), incidence(animals[born:], n)
    deviation = calves_own - sum(incidence(parent[born:], n) for parent in parents) / 2
    inverse = founders.T @ founders + 2 * deviation.T @ deviation

    cows = animals[(animals >= born) & (animals % born >= born // 2)]
    levels, level = np.unique(cows // born * herds + herd[cows], return_inverse=True)
    design = sparse.hstack([incidence(level, len(levels)), incidence(cows, n)])
    prior = sparse.block_diag([sparse.csr_matrix((len(levels),) * 2), 3 * inverse])
    return posterior(prior, design, 8 + rng.standard_normal(len(cows)))
