"""Loops of solves. Each calls a `Session`, which times one solver."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy import ndimage, optimize, sparse

from .models import Array, Cantilever, Shape, Sparse, conduction, field


class Session(Protocol):
    def set_up(self, a: Sparse, solves: int = 1) -> None: ...
    def update(self, a: Sparse) -> None: ...
    def solve(self, b: Array, x0: Array | None = None) -> Array: ...


def load_cases(shape: Shape, rng: Generator, session: Session) -> None:
    body = Cantilever(shape)
    session.set_up(body.stiffness(), 64)
    session.solve(rng.uniform(-1, 1, (body.n, 64)))


def resistances(rng: Generator, session: Session) -> None:
    session.set_up(conduction(np.exp(field(rng, (300, 300), 3))), 48)
    session.solve(np.sign(rng.standard_normal((90_000, 48))))


def scan_labels(rng: Generator, session: Session) -> None:
    k = np.exp(field(rng, (50, 50, 50), 2))
    seeds = np.zeros((k.size, 12))
    seeds[rng.choice(k.size, 120, replace=False), np.arange(120) % 12] = 1
    session.set_up(conduction(k, seeds.sum(axis=1).reshape(k.shape)), 12)
    session.solve(seeds)


def heat(shape: Shape, steps: int, rng: Generator, session: Session) -> None:
    session.set_up(conduction(np.exp(field(rng, shape, 4) / 2), 0.01), steps)
    points = np.stack(np.meshgrid(*(np.linspace(0, 1, side) for side in shape), indexing="ij"))
    u = np.zeros(points[0].size)
    for centre in 0.3 + 0.004 * np.arange(steps):
        source = np.exp(-50 * np.square(points - centre).sum(axis=0))
        u = session.solve(u / 100 + source.ravel(), u)


def vibration(rng: Generator, session: Session) -> None:
    """Newmark's method with β = 1/4, as a recurrence in the displacements alone."""
    body = Cantilever((180, 60))
    mass, load = 1e-3, rng.random(body.n)
    session.set_up(sparse.csr_matrix(body.stiffness() + mass * sparse.eye(body.n)), 200)
    before = u = mean = np.zeros(body.n)
    for step in range(1, 201):
        mean = session.solve(np.sin(step / 10) * load + mass * u, mean)
        before, u = u, 4 * mean - 2 * u - before


def lanczos(rng: Generator, session: Session) -> None:
    body = Cantilever((40, 12, 12))
    session.set_up(body.stiffness(), 60)
    basis, w = np.zeros((60, body.n)), rng.standard_normal(body.n)
    for vector in basis:
        w = w - basis.T @ (basis @ w)
        w = w - basis.T @ (basis @ w)
        vector[:] = w / np.linalg.norm(w)
        w = session.solve(vector)


def picard(shape: Shape, steps: int, rng: Generator, session: Session) -> None:
    k = np.exp(field(rng, shape, 3))
    source, u = np.full(k.size, (2 / shape[0]) ** 2), np.zeros(k.size)
    for step in range(steps + 1):
        (session.update if step else session.set_up)(conduction(k + k * u.reshape(shape) ** 2))
        u = session.solve(source, u)


def topology(shape: Shape, steps: int, _: Generator, session: Session) -> None:
    """SIMP with a filter on the sensitivities, for 40% of the volume."""
    body, density = Cantilever(shape), np.full(shape, 0.4)
    load, u = np.eye(1, body.n, body.n - len(shape) + 1)[0], np.zeros(body.n)

    def moved(log_price: float) -> Array:
        change = np.clip(wanted * np.exp(-log_price) - density, -0.2, 0.2)
        return np.asarray(np.clip(density + change, 1e-3, 1))

    for step in range(steps + 1):
        (session.update if step else session.set_up)(body.stiffness(1e-6 + density**3))
        u = session.solve(load, u)
        wanted = np.sqrt(density * abs(ndimage.gaussian_filter(density**3 * body.energies(u), 1)))
        density = moved(optimize.brentq(lambda price: moved(price).mean() - 0.4, -40, 40))


def small(side: int, count: int, keeps_solver: bool, rng: Generator, session: Session) -> None:
    matrices = [conduction(rng.lognormal(size=(side, side))) for _ in range(100)]
    b = np.ones(side * side)
    for k in range(count):
        (session.update if k and keeps_solver else session.set_up)(matrices[k % 100])
        session.solve(b)


Job = Callable[[Generator, Session], None]
JOBS: dict[str, tuple[str, Job]] = {
    "load_cases_2d": ("64 loads on a plate", partial(load_cases, (240, 120))),
    "load_cases_3d": ("64 loads on a beam", partial(load_cases, (40, 14, 14))),
    "resistances": ("48 columns on a 300² grid", resistances),
    "scan_labels": ("12 columns on a 50³ grid", scan_labels),
    "heat_2d": ("100 time steps on a 300² grid", partial(heat, (300, 300), 100)),
    "heat_3d": ("50 time steps on a 48³ grid", partial(heat, (48, 48, 48), 50)),
    "vibration": ("200 time steps of a plate", vibration),
    "lanczos": ("60 orthogonal loads on a beam", lanczos),
    "picard_2d": ("16 matrices on a 300² grid", partial(picard, (300, 300), 15)),
    "picard_3d": ("11 matrices on a 44³ grid", partial(picard, (44, 44, 44), 10)),
    "topology_2d": ("26 designs of a plate", partial(topology, (180, 60), 25)),
    "topology_3d": ("16 designs of a beam", partial(topology, (32, 12, 12), 15)),
    "tiny_patches": ("1,000 updates of 49 unknowns", partial(small, 7, 1000, True)),
    "small_samples": ("200 systems of 900 unknowns", partial(small, 30, 200, False)),
}
