"""Conduction of heat and current, by finite elements."""

import numpy as np
import skfem  # type: ignore[import-untyped]
from numpy.random import Generator
from scipy import sparse  # type: ignore[import-untyped]
from skfem.assembly.form.form import FormExtraParams  # type: ignore[import-untyped]
from skfem.helpers import curl, dot  # type: ignore[import-untyped]
from skfem.models import poisson  # type: ignore[import-untyped]

from ..system import Problem
from .parts import drilled_block, noise, without


def eddy_current(rng: Generator, scale: float) -> Problem:
    """curl curl + σ with edge elements."""
    basis = skfem.Basis(
        drilled_block(rng, (2, 1, 1), 14_000 * scale), skfem.ElementTetN0(), intorder=2
    )
    a = skfem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v)) + dot(u, v)).assemble(basis)
    return noise(rng, without(a, basis.get_dofs().flatten())[0])


def heat_gmsh(rng: Generator, scale: float) -> Problem:
    """Steady heat flow on quadratic tetrahedra, in the mesher's own scattered numbering."""
    basis = skfem.Basis(
        drilled_block(rng, (3, 1, 1), 35_000 * scale), skfem.ElementTetP2(), intorder=2
    )
    return noise(
        rng,
        without(poisson.laplace.assemble(basis), basis.get_dofs(lambda x: x[0] < 1e-9).flatten())[
            0
        ],
    )


def fibres(rng: Generator, scale: float) -> Problem:
    """Conduction a thousand times better along a direction that the grid does not follow."""
    side, angle = np.linspace(0, 1, int(500 * scale**0.5)), rng.uniform(0.3, 0.6)
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(side, side), skfem.ElementQuad1(), intorder=2)
    along = np.array([np.cos(angle), np.sin(angle)])[:, None, None]
    a = skfem.BilinearForm(
        lambda u, v, _: dot(along, u.grad) * dot(along, v.grad) + 1e-3 * dot(u.grad, v.grad)
    ).assemble(basis)
    return noise(rng, without(a, basis.get_dofs().flatten())[0])


def boundary_layer(rng: Generator, scale: float) -> Problem:
    """Trilinear bricks that thin to an aspect ratio of about 500 at a wall."""
    count = int(56 * scale ** (1 / 3))
    side, wall = np.linspace(0, 1, count), np.geomspace(1, 2001, count) - 1
    basis = skfem.Basis(
        skfem.MeshHex.init_tensor(side, side, wall / 2000), skfem.ElementHex1(), intorder=2
    )
    return noise(
        rng,
        without(poisson.laplace.assemble(basis), basis.get_dofs(lambda x: x[0] < 1e-9).flatten())[
            0
        ],
    )


def penalty_dg(_: Generator, scale: float) -> Problem:
    """An L-shaped room, by the symmetric interior penalty method on quadratic triangles."""
    mesh = skfem.MeshTri.init_lshaped().refined(6 + round(np.log2(scale) / 2))
    element = skfem.ElementDG(skfem.ElementTriP2())

    def on_edges(sides: list[skfem.Basis]) -> sparse.spmatrix:
        """penalty·[u][v] − {∂u/∂n}[v] − {∂v/∂n}[u], on edges with one side or two."""
        mean, penalty = 1 / len(sides), 40 / len(sides)

        def form(u: skfem.DiscreteField, v: skfem.DiscreteField, w: FormExtraParams) -> object:
            sign_u, sign_v = (1 - 2 * side for side in w.idx)
            fluxes = sign_v * v * dot(w.n, u.grad) + sign_u * u * dot(w.n, v.grad)
            return sign_u * sign_v * penalty / w.h * u * v - mean * fluxes

        return skfem.asm(skfem.BilinearForm(form), sides, sides)

    cells = skfem.Basis(mesh, element)
    inside = on_edges([skfem.InteriorFacetBasis(mesh, element, side=side) for side in range(2)])
    a = poisson.laplace.assemble(cells) + inside + on_edges([cells.boundary()])
    return Problem(a, poisson.unit_load.assemble(cells))
