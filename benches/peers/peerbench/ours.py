"""Runs the spgsolve program and reads its report."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np
from scipy import io  # type: ignore[import-untyped]

from .config import CORES, SPGSOLVE, TOLERANCE, WORK
from .memory import CAPPED
from .race import REPEAT_BUDGET
from .results import Outcome, repeat
from .system import System

Report = dict[str, Any]

NO_DEADLINE = 0.0
KILLED = 128 + 9
# Well under the reader's speed, so that a killed run has had its whole limit.
SLOW_READ_BYTES_PER_SECOND = 100e6


def version() -> str:
    return subprocess.check_output([SPGSOLVE, "--version"], text=True).strip()


def launch(arguments: list[str], deadline: float) -> Report | None:
    """The report of one run with `peak_bytes` added, or None after printing why there is no x.

    Raises `TimeoutError` if the process had to be killed at `deadline` seconds.
    """
    with NamedTemporaryFile("r", dir=WORK) as usage:
        # A direct child of Python would inherit its peak resident set.
        command = ["time", "--quiet", "--format=%M", f"--output={usage.name}"]
        command += ["timeout", "--foreground", "--signal=KILL", str(deadline), *CAPPED]
        command += [SPGSOLVE, *arguments, "--json", "--threads", str(CORES)]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        kilobytes = int(usage.read())
    if run.returncode == KILLED:
        raise TimeoutError
    if run.returncode not in (0, 1):
        print(f"    spgsolve: {run.stderr.strip() or run.stdout.strip()}", file=sys.stderr)
        return None
    parsed: Report = json.loads(run.stdout)
    return parsed | {"peak_bytes": 1024 * kilobytes}


def report(
    system: System, *options: str, with_rhs: bool = True, deadline: float = NO_DEADLINE
) -> Report | None:
    names = ["A.mtx", "b.mtx"] if with_rhs else ["A.mtx"]
    return launch([*(str(system.folder / name) for name in names), *options], deadline)


@cache
def idle_bytes() -> int:
    """The program's peak resident set on a system of one unknown."""
    path = WORK / "one.mtx"
    path.write_text("%%MatrixMarket matrix coordinate real symmetric\n1 1 1\n1 1 1\n")
    result = launch([str(path)], NO_DEADLINE)
    return int(result["peak_bytes"]) if result else 0


def bound_options(system: System) -> list[str]:
    options = []
    for side, bound in zip(("lower", "upper"), system.box or (), strict=False):
        if np.isfinite(bound).any():
            constant = (bound == bound[0]).all()
            options.append(f"--{side}={bound[0] if constant else system.folder / f'{side}.mtx'}")
    return options


def solve(system: System, limit: float, *options: str, budget: float = REPEAT_BUDGET) -> Outcome:
    """Set-up plus solve to the tolerance, with x checked as a peer's is."""
    solution = system.folder / "x.mtx"
    options += ("--rtol", str(TOLERANCE), "--time-limit", str(limit), *bound_options(system))
    # --time-limit does not cover the set-up, so the process has a deadline too.
    deadline = limit + 0.2 + (system.folder / "A.mtx").stat().st_size / SLOW_READ_BYTES_PER_SECOND

    def run(*output: str) -> Outcome:
        try:
            result = report(system, *options, *output, deadline=deadline)
        except TimeoutError:
            return Outcome("cut off", limit)
        if result is None:
            return Outcome("failed")
        return Outcome(
            "cut off" if result["status"] == "time_limit" else "done",
            result["seconds"]["setup"] + result["seconds"]["solve"],
            result["iterations"],
            setting=f"{result['method']}, {result['precond']}",
            peak_bytes=max(result["peak_bytes"] - idle_bytes(), 0),
        )

    first = run("-o", str(solution))
    if not first.done:
        return first
    residual = system.residual(io.mmread(solution).ravel())
    if residual > TOLERANCE:
        return replace(first, state="stopped short", residual=residual)
    # Every run gives the same bits, so one check serves for all.
    return replace(repeat(first, run, budget), residual=residual)
