"""What the kinds are assembled from. Large packages are imported only where they are used."""

import math
from importlib import import_module

import numpy as np
import skfem  # type: ignore[import-untyped]
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, sparse  # type: ignore[import-untyped]

from ..system import Problem, Vector

Indices = NDArray[np.intp]


def noise(rng: Generator, a: sparse.spmatrix) -> Problem:
    return Problem(a, rng.uniform(-1, 1, a.shape[0]))


def without(a: sparse.spmatrix, fixed: Indices) -> tuple[sparse.spmatrix, Indices]:
    free = np.setdiff1d(np.arange(a.shape[0]), fixed)
    return a.tocsr()[free][:, free], free


def laplacian(i: Indices, j: Indices, weight: Vector, n: int) -> sparse.spmatrix:
    w = sparse.coo_matrix((weight, (i, j)), shape=(n, n)).tocsr()
    w = w + w.T
    return sparse.diags(np.asarray(w.sum(axis=1)).ravel()) - w


def grid_edges(shape: tuple[int, ...]) -> tuple[Indices, Indices, Indices]:
    """Both ends of each edge of a grid, and its axis."""
    cell = np.arange(math.prod(shape)).reshape(shape)
    ends = [
        (np.delete(cell, -1, axis).ravel(), np.delete(cell, 0, axis).ravel())
        for axis in range(len(shape))
    ]
    axes = [np.full(len(i), axis) for axis, (i, _) in enumerate(ends)]
    return (
        np.concatenate([i for i, _ in ends]),
        np.concatenate([j for _, j in ends]),
        np.concatenate(axes),
    )


def random_field(
    rng: Generator, shape: tuple[int, ...], lengths: float | tuple[float, ...]
) -> Vector:
    field: Vector = ndimage.gaussian_filter(rng.standard_normal(shape), lengths)
    return (field - float(field.mean())) / float(field.std())


def drilled_block(rng: Generator, box: tuple[float, float, float], nodes: float) -> skfem.MeshTet:
    """A block with holes, meshed and numbered by Gmsh."""
    gmsh = import_module("gmsh")
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ
    radius = 0.2 * box[1]
    holes = [
        occ.addCylinder(x * box[0], rng.uniform(0.4, 0.6) * box[1], -1, 0, 0, box[2] + 2, radius)
        for x in (0.25, 0.5, 0.75)
    ]
    occ.cut([(3, occ.addBox(0, 0, 0, *box))], [(3, hole) for hole in holes])
    occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", (np.prod(box) / nodes) ** (1 / 3))
    gmsh.model.mesh.generate(3)
    tags, xyz, _ = gmsh.model.mesh.getNodes()
    place = np.zeros(int(tags.max()) + 1, dtype=int)
    place[tags] = np.arange(len(tags))
    cells = place[gmsh.model.mesh.getElementsByType(4)[1]].reshape(-1, 4)
    gmsh.finalize()
    return skfem.MeshTet(xyz.reshape(-1, 3).T.copy(), cells.T.copy())
