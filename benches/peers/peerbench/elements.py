"""Finite-element problems, assembled with scikit-fem."""

import numpy as np
import skfem  # type: ignore[import-untyped]
from scipy import sparse, spatial  # type: ignore[import-untyped]
from skfem.models import elasticity as solid  # type: ignore[import-untyped]
from skfem.models import laplace

from .system import Problem, Source


def disc_mesh(vertices: int) -> skfem.MeshTri:
    """Random points in the unit disc, smoothed and triangulated as a mesher would."""
    rng = np.random.default_rng(4)
    spacing = np.sqrt(np.pi / vertices)
    rim = round(2 * np.pi / spacing)
    radius = np.append(np.ones(rim), (1 - spacing / 2) * np.sqrt(rng.random(vertices - rim)))
    angle = 2 * np.pi * np.append(np.arange(rim) / rim, rng.random(vertices - rim))
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    for _ in range(3):
        indptr, neighbours = spatial.Delaunay(points).vertex_neighbor_vertices
        means = np.add.reduceat(points[neighbours], indptr[:-1]) / np.diff(indptr)[:, None]
        points[rim:] = means[rim:]

    # An advancing front leaves the triangles in rings, from the boundary inward.
    triangles = spatial.Delaunay(points).simplices
    x, y = points[triangles].mean(axis=1).T
    ring = (1 - np.hypot(x, y)) // spacing
    triangles = triangles[np.lexsort((np.arctan2(y, x), ring))]
    return skfem.MeshTri(points.T.copy(), triangles.T.copy())


def unstructured(vertices: int) -> Source:
    """The Laplacian with quadratic triangles, its unknowns numbered as the elements meet them."""

    def build() -> Problem:
        basis = skfem.Basis(disc_mesh(vertices), skfem.ElementTriP2())
        _, first_met = np.unique(basis.element_dofs.T, return_index=True)
        order = np.argsort(first_met)
        free = order[~np.isin(order, basis.get_dofs().all())]
        a = laplace.assemble(basis)[free][:, free]
        return Problem((a + a.T) / 2)

    return Source(f"mesh-p2-{vertices}", build)


def elasticity(side: int) -> Source:
    """A cube of trilinear bricks clamped on one face, with Poisson's ratio 0.3.

    Young's modulus varies a little from brick to brick. Equal bricks would cancel a third of
    the entries and repeat the rest, as no real mesh does.
    """

    def build() -> Problem:
        brick = skfem.MeshHex()
        basis = skfem.Basis(brick, skfem.ElementVector(skfem.ElementHex1()))
        stiffness = solid.linear_elasticity(*solid.lame_parameters(1.0, 0.3)).assemble(basis)

        nodes = np.arange((side + 1) ** 3, dtype=np.int32).reshape((side + 1,) * 3)
        corners = nodes[:-1, :-1, :-1].reshape(-1, 1) + nodes[tuple(brick.p.astype(int))]
        unknowns = (3 * corners[:, :, None] + np.arange(3, dtype=np.int32)).reshape(-1, 24)
        modulus = np.random.default_rng(5).uniform(0.8, 1.2, side**3)
        values = np.outer(modulus, stiffness.toarray()).ravel()
        rows, columns = np.repeat(unknowns, 24), np.tile(unknowns, 24).ravel()
        clamped = 3 * (side + 1) ** 2
        a = sparse.csr_array((values, (rows, columns)))[clamped:, clamped:]
        return Problem((a + a.T) / 2, block_size=3)

    return Source(f"elasticity3d-{side}", build)
