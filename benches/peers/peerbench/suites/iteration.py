"""Time per iteration of ATC1 against Eigen's conjugate gradients, both with Jacobi."""

import timeit
from contextlib import closing
from dataclasses import replace

from .. import ours
from ..collection import large_matrices
from ..driver import EIGEN, Driver
from ..elements import unstructured
from ..grids import poisson
from ..results import OURS, Outcome, Outcomes, Row, best
from ..selection import Selection
from ..system import Source, System
from ..tables import Ratio, figure, progress, ratio, summary, table

TITLE = "Time per iteration"
RUNS = 3
# Out of reach, yet far above the subnormal numbers that would slow Eigen.
UNREACHABLE = 1e-60


def sources(selection: Selection) -> list[Source]:
    if selection.quick:
        return [
            *large_matrices(selection.matrices),
            poisson(2, 100),
            poisson(3, 22),
            unstructured(3_000),
        ]
    return [
        *large_matrices(selection.matrices),
        *(poisson(2, side) for side in (100, 316, 1000)),
        *(poisson(3, side) for side in (22, 47, 100)),
        unstructured(60_000),
    ]


def iteration_limit(system: System) -> int:
    return min(max(10**9 // system.nnz, 300), 3000)


def per_iteration(outcome: Outcome) -> Outcome:
    return replace(outcome, seconds=outcome.seconds / max(outcome.iterations, 1))


def time_ours(system: System) -> Outcomes:
    options = ["--method", "atc1", "--precond", "jacobi", "--rtol", str(UNREACHABLE)]
    options += ["--max-iter", str(iteration_limit(system))]
    solves, setups = [Outcome("failed")], [Outcome("failed")]
    for _ in range(RUNS):
        if report := ours.report(system, *options):
            solves.append(Outcome("done", report["seconds"]["solve"], report["iterations"]))
            setups.append(Outcome("done", report["seconds"]["setup"]))
    outcomes = {OURS: best(map(per_iteration, solves)), "set-up": best(setups)}
    progress(f"{OURS}, per iteration", outcomes[OURS])
    return outcomes


def time_peers(system: System, _ours: Outcomes) -> Outcomes:
    with closing(Driver(system)) as driver:
        options = str(iteration_limit(system))
        eigen = best(
            per_iteration(driver.run(EIGEN, options, UNREACHABLE, limit=600)) for _ in range(RUNS)
        )
    progress("Eigen CG, per iteration", eigen)
    product = min(timeit.repeat(lambda: system.a @ system.b, number=1, repeat=20))
    return {"Eigen CG": eigen, "mat-vec": Outcome("done", product)}


def speed(row: Row) -> Ratio | None:
    return ratio(row.peers["Eigen CG"], row.ours[OURS])


def report(rows: list[Row]) -> list[str]:
    def cells(row: Row) -> list[object]:
        runs = row.ours[OURS], row.peers["Eigen CG"]
        return [
            row.name,
            f"{row.n:,}",
            f"{row.nnz:,}",
            " / ".join(str(run.iterations) for run in runs),
            *(figure(1e6 * run.seconds) if run.done else run.state for run in runs),
            speed(row),
            ratio(row.ours["set-up"], row.peers["mat-vec"]),
        ]

    header = ["system", "n", "nnz", "iterations", "spgsolve, µs", "Eigen, µs", "speed", "set-up"]
    return [
        "`--method atc1 --precond jacobi` against Eigen's `ConjugateGradient` with Jacobi. This "
        "compares the cost of an iteration; ATC1 usually needs more of them than CG.",
        summary({"Eigen CG": {row.name: speed(row) for row in rows}}),
        "Each solver's time is divided by its own count of iterations (spgsolve / Eigen), as "
        "either may stop early. The last column is spgsolve's set-up over one plain CSR mat-vec "
        "(SciPy's, on one thread).",
        table(header, map(cells, rows)),
    ]
