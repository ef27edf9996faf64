"""Many solves in a row, beside direct solvers and hypre."""

import math
import multiprocessing
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.sharedctypes import Synchronized

import numpy as np

from .jobs import JOBS as CASES
from .models import Array, Sparse
from .report import summary, table
from .solvers import PEERS, RTOL, Make, Ours, petsc

__all__ = ["CASES", "TITLE", "run"]

TITLE = "In a loop"
METHOD = (
    "A time includes the set-up, the updates and the solves, and is the least of nine runs. Every "
    "x has a true relative residual of 2e-8 or less. A peer is stopped once it is slower than "
    "another, or takes ten times as long as spgsolve. "
    "hypre runs inside PETSc's CG, with Fischer's projection on eight earlier solutions. "
    "It has one rank, and so one core; on two ranks it could be up to twice as fast."
)
MOST_SPEED = 10
FURTHER_TURNS = 2


class Dropped(Exception):
    """The solver's answer was wrong."""


class Stopwatch:
    def __init__(self, make: Make, limit: float) -> None:
        self.make, self.limit, self.seconds = make, limit, 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Ends the process at the limit, since a peer's call cannot be interrupted."""
        signal.setitimer(signal.ITIMER_REAL, max(self.limit - self.seconds, 1e-6))
        self.seconds -= time.perf_counter()
        yield
        self.seconds += time.perf_counter()
        signal.setitimer(signal.ITIMER_REAL, 0)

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


def record(job: str, seed: int, solver: str, limit: float, least: "Synchronized[float]") -> None:
    if solver.startswith("hypre"):
        petsc()
    # The first run also loads the library, so it may take longer.
    with suppress(Dropped):
        for allowed in (1.2 * limit + 0.2, 1.2 * limit, 1.2 * limit):
            watch = Stopwatch(PEERS.get(solver, Ours), allowed)
            CASES[job][1](np.random.default_rng(seed), watch)
            least.value = min(least.value, watch.seconds)


def in_own_process(job: str, seed: int, solver: str, limit: float) -> float:
    context = multiprocessing.get_context("fork")
    least = context.Value("d", math.inf)
    process = context.Process(target=record, args=(job, seed, solver, limit, least))
    process.start()
    process.join()
    return float(least.value)


def run(names: list[str], seed: int) -> list[str]:
    rows, speeds = [], {}
    for job in names:
        ours = in_own_process(job, seed, "spgsolve", 60)
        best, fastest = MOST_SPEED * ours, "none in time"
        for peer in PEERS:
            best, fastest = min((best, fastest), (in_own_process(job, seed, peer, best), peer))
        # The machine's speed drifts, so the two take further turns.
        for _ in range(FURTHER_TURNS if fastest in PEERS else 0):
            ours = min(ours, in_own_process(job, seed, "spgsolve", ours))
            best = min(best, in_own_process(job, seed, fastest, best))
        speeds[job] = best / ours
        rows.append(
            [job, CASES[job][0], f"{ours:.3f}", fastest, f"{best:.3f}", f"{speeds[job]:.2f}×"]
        )
        print(*rows[-1], flush=True)
    heading = "job", "what it solves", "spgsolve, s", "fastest peer", "its time, s", "speed"
    return [summary(speeds, "the fastest peer"), METHOD, table(heading, rows)]
