"""A system, its files under target/peers, and the check of a solution."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import io, sparse  # type: ignore[import-untyped]

from .config import WORK
from .laplacians import rows_to_ground

Vector = NDArray[np.float64]
Box = tuple[Vector, Vector]


@dataclass
class Problem:
    """What a generator returns. Without `b`, the right-hand side is uniform in [-1, 1]."""

    a: sparse.csr_array
    b: Vector | None = None
    box: Box | None = None
    block_size: int = 1
    symmetry: str = "symmetric"
    coordinates: Vector | None = None


class System:
    """A stored problem: Matrix Market files for spgsolve and raw arrays for the drivers."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        about = json.loads((folder / "about.json").read_text())
        self.n: int = about["n"]
        self.nnz: int = about["nnz"]
        self.block_size: int = about["block_size"]

    def vector(self, name: str) -> Vector:
        return np.fromfile(self.folder / f"{name}.f64")

    @cached_property
    def a(self) -> sparse.csr_array:
        indices = np.fromfile(self.folder / "indices.i32", np.int32)
        indptr = np.fromfile(self.folder / "indptr.i32", np.int32)
        return sparse.csr_array((self.vector("values"), indices, indptr), (self.n, self.n))

    @cached_property
    def b(self) -> Vector:
        return self.vector("b")

    @cached_property
    def box(self) -> Box | None:
        bounded = (self.folder / "lower.f64").exists()
        return (self.vector("lower"), self.vector("upper")) if bounded else None

    @property
    def stored_bytes(self) -> int:
        """The size of A, as CSR with both triangles, and b."""
        return 12 * self.nnz + 12 * self.n

    def residual(self, x: Vector) -> float:
        """The norm of Ax - b, projected if there are bounds, over that of b; inf for a bad x."""
        if not np.isfinite(x).all():
            return np.inf
        gradient = self.a @ x - self.b
        if self.box is not None:
            lower, upper = self.box
            if (x < lower).any() or (x > upper).any():
                return np.inf
            gradient = project(gradient, x, self.box)
        # Not BLAS's norm, whose threads would spin on into the next timed run.
        return float(np.sqrt(np.square(gradient).sum() / np.square(self.b).sum()))


def project(gradient: Vector, x: Vector, box: Box) -> Vector:
    """Zeroes the entries of the gradient that push outward at a bound."""
    lower, upper = box
    return np.where(np.where(gradient > 0, x <= lower, x >= upper), 0.0, gradient)


@dataclass(frozen=True)
class Source:
    """A named problem that is built on first use. `variant` tells cached namesakes apart."""

    name: str
    build: Callable[[], Problem]
    variant: str = ""

    def load(self) -> System:
        folder = WORK / "systems" / (self.name + self.variant)
        if not (folder / "about.json").exists():
            store(self.build(), folder)
        system = System(folder)
        if not (folder / "grounded.i32").exists():
            rows_to_ground(system.a).tofile(folder / "grounded.i32")
        return system


def store(problem: Problem, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    a = sparse.csr_array(problem.a, dtype=np.float64)
    a.sum_duplicates()
    a.eliminate_zeros()
    n = a.shape[0]
    a.indptr.astype(np.int32).tofile(folder / "indptr.i32")
    a.indices.astype(np.int32).tofile(folder / "indices.i32")
    a.data.tofile(folder / "values.f64")
    # Column by column, as the SuiteSparse collection's files are.
    listed = sparse.tril(a) if problem.symmetry == "symmetric" else a
    io.mmwrite(folder / "A.mtx", listed.tocsc().tocoo(), symmetry=problem.symmetry)

    vectors = {"b": np.random.default_rng(1).uniform(-1, 1, n) if problem.b is None else problem.b}
    if problem.box is not None:
        vectors["lower"], vectors["upper"] = problem.box
    for name, vector in vectors.items():
        vector.tofile(folder / f"{name}.f64")
        io.mmwrite(folder / f"{name}.mtx", vector[:, None])

    if problem.coordinates is not None:
        problem.coordinates.tofile(folder / "coordinates.f64")
        io.mmwrite(folder / "coordinates.mtx", problem.coordinates)

    # Written last, so that an interrupted run leaves nothing that looks complete.
    about = {"n": n, "nnz": int(a.nnz), "block_size": problem.block_size}
    (folder / "about.json").write_text(json.dumps(about))
