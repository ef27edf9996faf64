"""Systems built on the weighted Laplacian of a grid or a network."""

import math
from importlib import import_module

import numpy as np
from numpy.random import Generator
from scipy import ndimage, sparse  # type: ignore[import-untyped]

from ..system import Problem
from .parts import grid_edges, laplacian, noise, random_field, without


def reservoir(rng: Generator, scale: float) -> Problem:
    """Pressure in layered rock: flat cells, permeability over eight orders, and two wells."""
    shape = tuple(int(side * scale ** (1 / 3)) for side in (40, 60, 160))
    k = np.exp(2.5 * random_field(rng, shape, (0.5, 3, 6))).ravel()
    i, j, axis = grid_edges(shape)
    wells = np.zeros(shape)
    wells[:, 0, 0] = wells[:, -1, -1] = 1
    a = laplacian(i, j, 2 / (1 / k[i] + 1 / k[j]) * np.array([25, 1, 0.25])[axis], k.size)
    return noise(rng, a + sparse.diags(wells.ravel() * k))


def pressure(rng: Generator, scale: float) -> Problem:
    """A pressure correction for bubbles in water: singular, as no wall fixes a value."""
    shape = (int(80 * scale ** (1 / 3)),) * 3
    density = np.where(random_field(rng, shape, 3) > 1, 1.0, 1000.0).ravel()
    i, j, _ = grid_edges(shape)
    b = rng.uniform(-1, 1, density.size)
    return Problem(laplacian(i, j, 2 / (density[i] + density[j]), density.size), b - b.mean())


def segmentation(rng: Generator, scale: float) -> Problem:
    """Random-walker segmentation of a photograph: weights from 1 down to 1e-10, and a few seeds."""
    skimage_data = import_module("skimage.data")
    image = ndimage.zoom(skimage_data.camera() / 255, scale**0.5, order=1)
    i, j, _ = grid_edges(image.shape)
    weight = np.exp(-130 / (10 * image.std()) * (image.ravel()[i] - image.ravel()[j]) ** 2) + 1e-10
    whole, seeds = (
        laplacian(i, j, weight, image.size).tocsr(),
        rng.choice(image.size, 40, replace=False),
    )
    a, free = without(whole, seeds)
    return Problem(a, -whole[free][:, seeds[:20]] @ np.ones(20))


def social(rng: Generator, scale: float) -> Problem:
    """The singular Laplacian of a graph with hubs, whose weights span four orders."""
    networkx = import_module("networkx")
    n = int(200_000 * scale)
    i, j = np.array(
        networkx.powerlaw_cluster_graph(n, 3, 0.5, seed=int(rng.integers(1 << 30))).edges
    ).T
    b = rng.uniform(-1, 1, n)
    return Problem(laplacian(i, j, 10 ** rng.uniform(-2, 2, len(i)), n), b - b.mean())


def interior_point(rng: Generator, scale: float) -> Problem:
    """Normal equations late in a network flow problem: unrelated weights over eight orders."""
    shape = (int(60 * scale ** (1 / 3)),) * 3
    i, j, _ = grid_edges(shape)
    return noise(
        rng,
        without(laplacian(i, j, 10 ** rng.uniform(-4, 4, len(i)), math.prod(shape)), np.array([0]))[
            0
        ],
    )


def kriging(rng: Generator, scale: float) -> Problem:
    """The posterior precision of a Matérn field, a squared Laplacian, with scattered data."""
    shape = (int(400 * scale**0.5),) * 2
    i, j, _ = grid_edges(shape)
    root = laplacian(i, j, np.ones(len(i)), math.prod(shape)) + 1e-3 * sparse.eye(math.prod(shape))
    return noise(rng, root @ root + sparse.diags(1.0 * (rng.random(root.shape[0]) < 2e-3)))
