"""Many solves in a row, beside direct solvers and hypre."""

import math
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np

from .jobs import JOBS as CASES
from .models import Array, Sparse
from .report import summary, table
from .solvers import PEERS, RTOL, Make, Ours, petsc

__all__ = ["CASES", "TITLE", "run"]

TITLE = "In a loop"
METHOD = (
    "A time includes the set-up, the updates and the solves, and is the least of three runs. Every "
    "x has a true relative residual of 2e-8 or less. A peer is stopped once it is slower than "
    "another. hypre runs inside PETSc's CG, with Fischer's projection on eight earlier solutions. "
    "It has one rank, and so one core; on two ranks it could be up to twice as fast."
)


class Dropped(Exception):
    """The solver was too slow, or its answer was wrong."""


class Stopwatch:
    def __init__(self, make: Make, limit: float) -> None:
        self.make, self.limit, self.seconds = make, limit, 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        self.seconds -= time.perf_counter()
        yield
        self.seconds += time.perf_counter()
        if self.seconds > self.limit:
            raise Dropped

    def set_up(self, a: Sparse, solves: int = 1) -> None:
        with self.running():
            self.a, self.solver = a, self.make(a, solves)

    def update(self, a: Sparse) -> None:
        with self.running():
            self.a = a
            self.solver.update(a)

    def solve(self, b: Array, x0: Array | None = None) -> Array:
        with self.running():
            x = self.solver.solve(b, x0)
        residuals = np.linalg.norm(b - self.a @ x, axis=0) / np.linalg.norm(b, axis=0)
        if not np.max(residuals) <= 2 * RTOL:
            raise Dropped
        return x


def least_time(job: str, seed: int, solver: str, limit: float) -> float:
    if solver.startswith("hypre"):
        petsc()
    times = [math.inf]
    # The first run also loads the library, so it may take longer.
    with suppress(Dropped):
        for allowed in (1.2 * limit + 0.2, 1.2 * limit, 1.2 * limit):
            watch = Stopwatch(PEERS.get(solver, Ours), allowed)
            CASES[job][1](np.random.default_rng(seed), watch)
            times.append(watch.seconds)
    return min(times)


def in_own_process(job: str, seed: int, solver: str, limit: float) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
        return process.submit(least_time, job, seed, solver, limit).result()


def run(names: list[str], seed: int) -> list[str]:
    rows, speeds = [], {}
    for job in names:
        ours, best, fastest = in_own_process(job, seed, "spgsolve", math.inf), math.inf, ""
        for peer in PEERS:
            best, fastest = min((best, fastest), (in_own_process(job, seed, peer, best), peer))
        speeds[job] = best / ours
        rows.append(
            [job, CASES[job][0], f"{ours:.3f}", fastest, f"{best:.3f}", f"{speeds[job]:.2f}×"]
        )
        print(*rows[-1], flush=True)
    heading = "job", "what it solves", "spgsolve, s", "fastest peer", "its time, s", "speed"
    return [summary(speeds, "the fastest peer"), METHOD, table(heading, rows)]
