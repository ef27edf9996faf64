"""spgsolve and its peers behind one interface, for loops of solves."""

import ctypes
import ctypes.util
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Protocol

import numpy as np
import spgsolve
from sksparse import cholmod

from .models import Array, Sparse

RTOL = 1e-8


class Solver(Protocol):
    def update(self, a: Sparse) -> None: ...
    def solve(self, b: Array, x0: Array | None) -> Array: ...


class Ours:
    def __init__(self, a: Sparse, solves: int) -> None:
        self.inner = spgsolve.Solver(a, rtol=RTOL, solves=solves, recycle=8)

    def update(self, a: Sparse) -> None:
        self.inner.update_values(a.data)

    def solve(self, b: Array, x0: Array | None) -> Array:
        return np.asarray(self.inner.solve(b, x0).x)


class Cholmod:
    def __init__(self, mode: str, ordering: str, a: Sparse, _: int) -> None:
        self.inner = cholmod.cholesky(a.T, mode=mode, ordering_method=ordering)

    def update(self, a: Sparse) -> None:
        self.inner.cholesky_inplace(a.T)

    def solve(self, b: Array, x0: Array | None) -> Array:
        return np.asarray(self.inner.solve_A(b))


def address(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


@cache
def mkl() -> ctypes.CDLL:
    return ctypes.CDLL(str(min(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))


class Pardiso:
    """MKL's PARDISO. Its ordering 0 is minimum degree, and 3 is parallel nested dissection."""

    ANALYSE_AND_FACTORISE, FACTORISE, SOLVE, FREE = 12, 22, 33, -1

    def __init__(self, ordering: int, a: Sparse, _: int) -> None:
        rows = np.arange(a.shape[0], dtype=np.int32).repeat(np.diff(a.indptr))
        self.kept = np.nonzero(rows <= a.indices)[0]
        self.values, self.columns = a.data.take(self.kept), a.indices.take(self.kept)
        self.starts = self.kept.searchsorted(a.indptr).astype(np.int32)
        self.state, self.iparm = np.zeros(64, np.intp), np.zeros(64, np.int32)
        self.iparm[0], self.iparm[1], self.iparm[34] = 1, ordering, 1
        self.run(self.ANALYSE_AND_FACTORISE)

    def run(self, phase: int, b: Array | None = None) -> Array:
        b = np.zeros((1, 1)) if b is None else np.asfortranarray(b)
        x, error = np.empty_like(b), ctypes.c_int()
        one, definite, step, n, k, quiet = (
            ctypes.byref(ctypes.c_int(number))
            for number in (1, 2, phase, len(self.starts) - 1, b[0].size, 0)
        )
        matrix = map(address, (self.values, self.starts, self.columns))
        rest = None, k, address(self.iparm), quiet, address(b), address(x), ctypes.byref(error)
        mkl().pardiso(address(self.state), one, one, definite, step, n, *matrix, *rest)
        return x

    def update(self, a: Sparse) -> None:
        a.data.take(self.kept, out=self.values)
        self.run(self.FACTORISE)

    def solve(self, b: Array, x0: Array | None) -> Array:
        return self.run(self.SOLVE, b)

    def __del__(self) -> None:
        self.run(self.FREE)


@cache
def petsc() -> ctypes.CDLL:
    library = ctypes.CDLL(ctypes.util.find_library("petsc_real"), ctypes.RTLD_GLOBAL)
    library.PetscInitializeNoArguments()
    library.PetscPopSignalHandler()
    return library


class Hypre:
    """PETSc's CG with BoomerAMG on one rank, and its projection on the last eight solutions."""

    OPTIONS = (
        f"-ksp_type cg -ksp_norm_type unpreconditioned -ksp_rtol {RTOL} -ksp_max_it 1000 "
        "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_P_max 4 "
        "-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_no_CF "
        "-pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel "
        "-pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel "
    )
    PROJECTION = "-ksp_guess_type fischer -ksp_guess_fischer_model 2,8"

    def __init__(self, aggressive_levels: int, a: Sparse, solves: int) -> None:
        self.lib, self.n = petsc(), a.shape[0]
        self.comm = ctypes.c_void_p.in_dll(self.lib, "PETSC_COMM_WORLD")
        start = self.PROJECTION if solves > 1 else "-ksp_initial_guess_nonzero"
        options = f"{self.OPTIONS} {start} -pc_hypre_boomeramg_agg_nl {aggressive_levels}"
        self.lib.PetscOptionsClear(None)
        self.lib.PetscOptionsInsertString(None, options.encode())
        self.arrays = a.indptr, a.indices, a.data.copy()
        self.b, self.x = np.zeros(self.n), np.zeros(self.n)
        self.a = self.create(
            "MatCreateSeqAIJWithArrays", self.n, self.n, *map(address, self.arrays)
        )
        self.vectors = [
            self.create("VecCreateSeqWithArray", 1, self.n, address(v)) for v in (self.b, self.x)
        ]
        self.ksp = self.create("KSPCreate")
        self.lib.KSPSetOperators(self.ksp, self.a, self.a)
        self.lib.KSPSetFromOptions(self.ksp)

    def create(self, function: str, *arguments: object) -> ctypes.c_void_p:
        handle = ctypes.c_void_p()
        getattr(self.lib, function)(self.comm, *arguments, ctypes.byref(handle))
        return handle

    def overwrite(self, kind: str, handle: ctypes.c_void_p, array: Array, values: Array) -> None:
        """PETSc notices a change only between these two calls."""
        pointer = ctypes.byref(ctypes.c_void_p())
        getattr(self.lib, f"{kind}GetArray")(handle, pointer)
        array[:] = values
        getattr(self.lib, f"{kind}RestoreArray")(handle, pointer)

    def update(self, a: Sparse) -> None:
        self.overwrite("MatSeqAIJ", self.a, self.arrays[2], a.data)

    def solve(self, b: Array, x0: Array | None) -> Array:
        if b.ndim == 2:
            return np.stack([self.solve(column, None) for column in b.T], axis=1)
        self.overwrite("Vec", self.vectors[0], self.b, b)
        self.overwrite("Vec", self.vectors[1], self.x, np.zeros(1) if x0 is None else x0)
        self.lib.KSPSolve(self.ksp, *self.vectors)
        return self.x.copy()


Make = Callable[[Sparse, int], Solver]
PEERS: dict[str, Make] = {
    "PARDISO": partial(Pardiso, 3),
    "PARDISO, minimum degree": partial(Pardiso, 0),
    "CHOLMOD": partial(Cholmod, "supernodal", "default"),
    "CHOLMOD, simplicial": partial(Cholmod, "simplicial", "amd"),
    "hypre": partial(Hypre, 0),
    "hypre, aggressive": partial(Hypre, 1),
}
