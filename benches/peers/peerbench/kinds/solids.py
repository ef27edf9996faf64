"""Elastic solids and plates."""

import numpy as np
import skfem  # type: ignore[import-untyped]
from numpy.random import Generator
from scipy import sparse  # type: ignore[import-untyped]
from skfem.helpers import dd, ddot, div, sym_grad, trace  # type: ignore[import-untyped]

from ..system import Problem, Vector
from .parts import drilled_block, noise, random_field, without


def stiffness(
    basis: skfem.Basis, poisson_ratio: float = 0.3, young: float | Vector = 1.0
) -> sparse.spmatrix:
    lam, mu = (
        poisson_ratio / (1 + poisson_ratio) / (1 - 2 * poisson_ratio),
        0.5 / (1 + poisson_ratio),
    )
    modulus = np.broadcast_to(np.reshape(young, (-1, 1)), basis.dx.shape)

    def form(u: skfem.DiscreteField, v: skfem.DiscreteField, _: object) -> object:
        return modulus * (
            2 * mu * ddot(sym_grad(u), sym_grad(v)) + lam * trace(sym_grad(u)) * trace(sym_grad(v))
        )

    return skfem.BilinearForm(form).assemble(basis)


def clamped(rng: Generator, basis: skfem.Basis, a: sparse.spmatrix) -> Problem:
    a, free = without(a, basis.get_dofs(lambda x: x[0] < 1e-9).flatten())
    size = basis.mesh.dim()
    nodes = basis.doflocs.T[free[::size]]
    return Problem(a, rng.uniform(-1, 1, len(free)), block_size=size, coordinates=nodes)


def tetrahedra(mesh: skfem.MeshTet) -> skfem.Basis:
    return skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP1()), intorder=1)


def cantilever(rng: Generator, scale: float) -> Problem:
    """A slender solid in bending."""
    basis = tetrahedra(drilled_block(rng, (12, 1, 1), 40_000 * scale))
    return clamped(rng, basis, stiffness(basis))


def bracket_p2(rng: Generator, scale: float) -> Problem:
    """Quadratic tetrahedra, the usual element of stress analysis."""
    basis = skfem.Basis(
        drilled_block(rng, (4, 2, 0.5), 3_500 * scale),
        skfem.ElementVector(skfem.ElementTetP2()),
        intorder=2,
    )
    return clamped(rng, basis, stiffness(basis))


def rollers(rng: Generator, scale: float) -> Problem:
    """Symmetry planes remove single displacements, so the unknowns no longer come in threes."""
    basis = tetrahedra(drilled_block(rng, (3, 1, 1), 35_000 * scale))
    fixed = [
        basis.get_dofs(lambda x, axis=axis: x[axis] < 1e-9).all(f"u^{axis + 1}")
        for axis in range(3)
    ]
    return noise(rng, without(stiffness(basis), np.concatenate(fixed))[0])


def fields_apart(rng: Generator, scale: float) -> Problem:
    """All x displacements come first, then all y, then all z."""
    basis = tetrahedra(drilled_block(rng, (3, 1, 1), 35_000 * scale))
    a = clamped(rng, basis, stiffness(basis)).a
    order = np.arange(a.shape[0]).reshape(-1, 3).T.ravel()
    return noise(rng, a[order][:, order])


def topology(rng: Generator, scale: float) -> Problem:
    """A late step of topology optimisation: struts in a void that is 1e6 times softer."""
    side = int(160 * scale**0.5)
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 3, 3 * side + 1), np.linspace(0, 1, side + 1))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()), intorder=2)
    x, y = (mesh.p[:, mesh.t].mean(axis=1) * side).astype(int)
    density = np.clip(2 - 4 * np.abs(random_field(rng, (3 * side, side), side / 16)), 0, 1)[x, y]
    system = clamped(rng, basis, stiffness(basis, young=1e-6 + density**3))
    assert system.b is not None
    system.b *= system.a.diagonal()
    return system


def plate(rng: Generator, scale: float) -> Problem:
    """A clamped thin plate, with Morley's triangle."""
    side = np.linspace(0, 1, int(150 * scale**0.5))
    basis = skfem.Basis(skfem.MeshTri.init_tensor(side, side), skfem.ElementTriMorley(), intorder=1)
    form = skfem.BilinearForm(
        lambda u, v, _: 0.7 * ddot(dd(u), dd(v)) + 0.3 * trace(dd(u)) * trace(dd(v))
    )
    a = without(form.assemble(basis), basis.get_dofs().flatten())[0]
    return Problem(a, rng.uniform(-1, 1, a.shape[0]) * np.sqrt(a.diagonal()))


def rubber(rng: Generator, scale: float) -> Problem:
    """A nearly incompressible pad, bonded on one face, with selective reduced integration."""
    bricks, poisson_ratio = int(34 * scale ** (1 / 3)), 0.499
    across = np.linspace(0, 1, bricks + 1)
    mesh = skfem.MeshHex.init_tensor(np.linspace(0, 0.5, bricks // 2), across, across)
    element = skfem.ElementVector(skfem.ElementHex1())
    full = skfem.Basis(mesh, element, intorder=2)
    midpoint = skfem.Basis(mesh, element, quadrature=(np.array([[0.5]] * 3), np.array([1.0])))
    volume_change = skfem.BilinearForm(lambda u, v, _: div(u) * div(v)).assemble(midpoint)
    lam = poisson_ratio / (1 - 2 * poisson_ratio)  # for a shear modulus of a half
    return clamped(rng, full, stiffness(full, poisson_ratio=0) + lam * volume_change)
