"""Runs the spgsolve program and reads its report."""

import json
import subprocess
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import io  # type: ignore[import-untyped]

from .config import CORES, SPGSOLVE, TOLERANCE
from .race import REPEAT_BUDGET
from .results import Outcome, repeat
from .system import System

Report = dict[str, Any]


def version() -> str:
    return subprocess.check_output([SPGSOLVE, "--version"], text=True).strip()


def report(system: System, *options: str, with_rhs: bool = True) -> Report | None:
    """The report of one run, or None after printing why there is no x."""
    names = ["A.mtx", "b.mtx"] if with_rhs else ["A.mtx"]
    files = [str(system.folder / name) for name in names]
    command = [SPGSOLVE, *files, "--json", "--threads", str(CORES), *options]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode not in (0, 1):
        print(f"    spgsolve: {run.stderr.strip() or run.stdout.strip()}", file=sys.stderr)
        return None
    parsed: Report = json.loads(run.stdout)
    return parsed


def bound_options(system: System) -> list[str]:
    options = []
    for side, bound in zip(("lower", "upper"), system.box or (), strict=False):
        if np.isfinite(bound).any():
            constant = (bound == bound[0]).all()
            options.append(f"--{side}={bound[0] if constant else system.folder / f'{side}.mtx'}")
    return options


def solve(system: System, limit: float, *options: str) -> Outcome:
    """Set-up plus solve to the tolerance, with x checked as a peer's is."""
    solution = system.folder / "x.mtx"
    options += ("--rtol", str(TOLERANCE), "--time-limit", str(limit), *bound_options(system))

    def run(*output: str) -> Outcome:
        result = report(system, *options, *output)
        if result is None:
            return Outcome("failed")
        return Outcome(
            "cut off" if result["status"] == "time_limit" else "done",
            result["seconds"]["setup"] + result["seconds"]["solve"],
            result["iterations"],
            setting=f"{result['method']}, {result['precond']}",
        )

    first = run("-o", str(solution))
    if not first.done:
        return first
    residual = system.residual(io.mmread(solution).ravel())
    if residual > TOLERANCE:
        return replace(first, state="stopped short", residual=residual)
    # Every run gives the same bits, so one check serves for all.
    return replace(repeat(first, run, REPEAT_BUDGET), residual=residual)
