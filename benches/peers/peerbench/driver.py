"""Runs a peer in a process of its own, which loads a system once and is ended at a time limit.

A driver takes the system's folder and block size as arguments and prints `ready VERSION`.
For each line `TOLERANCE OPTIONS` that it reads, it solves from x = 0, prints
`timed SECONDS ITERATIONS FACTOR_ENTRIES`, writes x.f64 into the folder and prints `saved`.
It resets its peak resident set before `ready`, and whenever the options change.
"""

import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from .config import CORES, WORK
from .memory import CAPPED, peak_data_bytes
from .results import Outcome
from .system import System

LOG = WORK / "drivers.log"
LOAD_SECONDS = 120.0

# What the programs started so far have announced, by name.
versions: dict[str, str] = {}


@dataclass(frozen=True)
class Program:
    name: str
    command: list[str]
    environment: dict[str, str] = field(default_factory=dict)


OPENMP = {"OMP_NUM_THREADS": str(CORES), "OMP_PROC_BIND": "true", "OMP_PLACES": "cores"}

EIGEN = Program("Eigen", [str(WORK / "bin" / "eigen")], OPENMP)
PARDISO = Program(
    "PARDISO", [str(WORK / "bin" / "pardiso")], OPENMP | {"MKL_NUM_THREADS": str(CORES)}
)
APXCHOL = Program(
    "apxchol",
    [sys.executable, "-m", "peerbench.apxchol_driver"],
    OPENMP | {"OPENBLAS_NUM_THREADS": "1"},
)
# Debian's OpenBLAS does not know newer processors, and would leave their AVX-512 unused.
HAS_AVX512 = "avx512f" in Path("/proc/cpuinfo").read_text()
WIDEST_BLAS = {"OPENBLAS_CORETYPE": "SkylakeX"} if HAS_AVX512 else {}
CHOLMOD = Program(
    "CHOLMOD",
    [str(WORK / "bin" / "cholmod")],
    # CHOLMOD's own loops ask for four OpenMP threads, which would fight those of the BLAS.
    {"OPENBLAS_NUM_THREADS": str(CORES), "OMP_THREAD_LIMIT": "1"} | WIDEST_BLAS,
)
PETSC = Program(
    "PETSc",
    ["mpiexec", "-n", str(CORES), str(WORK / "bin" / "petsc")],
    {
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        # Shared memory between the ranks, and only loopback for the launcher.
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
        "OMPI_MCA_odls_base_sigkill_timeout": "0",
    },
)
SCIPY = Program("SciPy", [sys.executable, "-m", "peerbench.scipy_driver"])


class Process:
    """A running driver, whose replies can be awaited with a time limit."""

    def __init__(self, program: Program, system: System) -> None:
        with LOG.open("a") as log:
            self.child = subprocess.Popen(
                [*CAPPED, *program.command, str(system.folder), str(system.block_size)],
                env=os.environ | program.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.has_ranks = program is PETSC
        self.idle_bytes = 0
        self.lines: SimpleQueue[str | None] = SimpleQueue()
        threading.Thread(target=self.forward, args=[self.child.stdout], daemon=True).start()

    def forward(self, output: IO[str]) -> None:
        with output:
            for line in output:
                self.lines.put(line)
        self.lines.put(None)

    def send(self, line: str) -> None:
        print(line, file=self.child.stdin, flush=True)

    def expect(self, keyword: str, seconds: float) -> str:
        """The rest of the next line that starts with `keyword`. Raises `Empty` or `EOFError`."""
        while (line := self.lines.get(timeout=seconds)) is not None:
            if line.startswith(keyword):
                return line.removeprefix(keyword).strip()
        raise EOFError

    def end(self) -> None:
        # Only mpiexec needs the chance to end its ranks. METIS would catch the gentler signal.
        self.child.send_signal(signal.SIGTERM if self.has_ranks else signal.SIGKILL)
        try:
            self.child.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self.child.kill()
            self.child.wait()


class Driver:
    """Serves requests on one system. One program lives at a time, as idle MPI ranks spin."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.running: tuple[Program, Process] | None = None

    def close(self) -> None:
        if self.running is not None:
            self.running[1].end()
            self.running = None

    def process(self, program: Program) -> Process:
        if self.running is None or self.running[0] is not program:
            self.close()
            self.running = program, Process(program, self.system)
            try:
                versions[program.name] = self.running[1].expect("ready", LOAD_SECONDS)
            except (Empty, EOFError):
                sys.exit(f"{program.name} did not start; see {LOG}")
            self.running[1].idle_bytes = peak_data_bytes(self.running[1].child.pid)
        return self.running[1]

    def run(self, program: Program, options: str, tolerance: float, limit: float) -> Outcome:
        """One timed run. `done` means only that it returned: the caller checks x."""
        process = self.process(program)
        process.send(f"{tolerance!r} {options}")
        try:
            # The margin covers the pipes and gathering x, so that `limit` is a true lower bound.
            seconds, iterations, entries = process.expect("timed", 1.02 * limit + 0.05).split()
            process.expect("saved", LOAD_SECONDS)
        except Empty:
            self.close()
            return Outcome("cut off", limit)
        except EOFError:
            self.close()
            return Outcome("failed")
        growth = peak_data_bytes(process.child.pid) - process.idle_bytes
        return Outcome(
            "done",
            float(seconds),
            int(iterations),
            peak_bytes=self.system.stored_bytes + max(growth, 0),
            factor_entries=int(entries) or None,
        )
