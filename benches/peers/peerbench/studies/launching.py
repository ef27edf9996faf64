"""Runs the spgsolve program under mpiexec."""

import json
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..config import CORES, SPGSOLVE, WORK
from ..driver import PETSC
from ..ours import Report


@dataclass(frozen=True)
class Run:
    report: Report
    # The largest rank's resident set, and what the first rank has sent.
    peak_bytes: int
    all_reduces: int
    messages: int
    message_bytes: int

    @property
    def seconds(self) -> float:
        return float(self.report["seconds"]["setup"] + self.report["seconds"]["solve"])

    @property
    def iterations(self) -> int:
        return int(self.report["iterations"])


def launch(ranks: int, folder: Path, *options: str, threads: int = 1, latency: float = 0.0) -> Run:
    """One solve of the folder's system, which must converge unless `--max-iter` is given."""
    command = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    if ranks > CORES:
        command.append("--oversubscribe")
    # On standard error, `time` writes a letter at a time, and the ranks' lines would mix.
    peaks = WORK / "peaks.txt"
    peaks.unlink(missing_ok=True)
    command += ["time", "--quiet", "--format=%M", "--append", f"--output={peaks}"]
    command += ["env", f"ADDED_LATENCY={latency}"]
    if ranks > 1:
        command.append(f"LD_PRELOAD={WORK / 'bin' / 'latency.so'}")
    command += [SPGSOLVE, str(folder / "A.mtx"), str(folder / "b.mtx"), *options]
    command += ["--json", f"--threads={threads}"]
    environment = os.environ | PETSC.environment | {"OMPI_MCA_orte_abort_on_non_zero_status": "0"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    report = json.loads(run.stdout)
    is_cut = any(option.startswith("--max-iter") for option in options)
    if report.get("ranks") != ranks or not (is_cut or report["status"] == "converged"):
        raise RuntimeError(f"{' '.join(command)}\n{run.stderr}")
    peak = 1024 * max(map(int, peaks.read_text().split()))
    counts = re.search(r"counted (\d+) (\d+) (\d+)", run.stderr)
    return Run(report, peak, *(map(int, counts.groups()) if counts else (0, 0, 0)))
