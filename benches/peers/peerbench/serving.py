"""The Python drivers' side of the protocol of driver.py."""

import ctypes
import sys
import time
from collections.abc import Callable
from pathlib import Path

from .system import System, Vector

# From a tolerance to x and the number of iterations.
Task = Callable[[float], tuple[Vector, int]]


def reset_peak_memory() -> None:
    """Returns freed memory to the kernel, and restarts its record of the peak resident set."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")


def serve(system: System, version: str, prepare: Callable[[list[str]], Task]) -> None:
    """Answers requests. `prepare` turns the options into a task, outside the clock."""
    reset_peak_memory()
    print("ready", version, flush=True)
    last_options = None
    for line in sys.stdin:
        tolerance, *options = line.split()
        task = prepare(options)
        if options != last_options:
            reset_peak_memory()
        last_options = options
        start = time.perf_counter()
        x, iterations = task(float(tolerance))
        print("timed", time.perf_counter() - start, iterations, 0, flush=True)
        x.tofile(system.folder / "x.f64")
        print("saved", flush=True)
