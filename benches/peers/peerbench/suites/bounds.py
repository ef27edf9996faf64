"""Bound-constrained problems, to a projected gradient of 1e-8 times the norm of b."""

from contextlib import closing

from .. import ours
from ..collection import large_matrices
from ..driver import PETSC, SCIPY, Driver
from ..grids import torsion
from ..peers import BLOCK_ICC, JACOBI, boomeramg
from ..race import SHORTEST_LIMIT, Peer, measure, race
from ..results import OURS, Outcome, Outcomes, Row, best
from ..selection import Selection
from ..system import Source, System
from ..tables import left_out, milliseconds, progress, ratio, summary, table

TITLE = "Bounds"

PRECONDITIONERS = {"icc": BLOCK_ICC, "hypre": boomeramg(0.25, 1), "jacobi": JACOBI}


def tao(name: str, options: str, inner_solves: list[str]) -> Peer:
    """Each inner solve is named by its preconditioner and its relative tolerance."""
    settings = {}
    for inner in inner_solves:
        preconditioner, tolerance = inner.split()
        settings[inner] = f"{options} {PRECONDITIONERS[preconditioner]} -ksp_rtol {tolerance}"
    return Peer(name, PETSC, settings)


TAO = [
    # The quadratic model is exact here, so TRON need not start with a small trust region.
    tao(
        "TAO TRON",
        "-tao_type tron -tao_trust0 1e30",
        ["icc 0.1", "hypre 0.1", "icc 1e-3", "jacobi 0.1", "jacobi 1e-3"],
    ),
    # Near the solution GPCG can stall unless its inner solves are tight.
    tao(
        "TAO GPCG",
        "-tao_type gpcg",
        ["icc 1e-5", "hypre 1e-3", "icc 0.1", "icc 1e-3", "jacobi 0.1"],
    ),
]
LBFGSB = Peer("L-BFGS-B", SCIPY, {"": "lbfgsb 1"})
LBFGSB_CUT_OFF = 25


def sources(selection: Selection) -> list[Source]:
    sides = (50, 100) if selection.quick else (100, 200, 300, 500)
    return [*map(torsion, sides), *large_matrices(selection.matrices, nonnegative=True)]


def patience(system: System) -> float:
    """The time limit while no solver has finished."""
    return SHORTEST_LIMIT + 1.5e-5 * system.nnz


def time_ours(system: System) -> Outcomes:
    outcome = ours.solve(system, 2 * patience(system))
    progress(OURS, outcome)
    return {OURS: outcome}


def time_peers(system: System, our_runs: Outcomes) -> Outcomes:
    our_run = our_runs[OURS]
    outcomes = race(system, TAO, our_run, patience(system))
    limit = LBFGSB_CUT_OFF * our_run.seconds if our_run.done else patience(system)
    with closing(Driver(system)) as driver:
        lbfgsb = measure(driver, LBFGSB, "", max(limit, SHORTEST_LIMIT), to_beat=0.25)
    return outcomes | {LBFGSB.name: lbfgsb}


def with_setting(outcome: Outcome) -> str:
    return milliseconds(outcome) + (f" ({outcome.setting})" if outcome.done else "")


def report(all_rows: list[Row]) -> list[str]:
    rows = [row for row in all_rows if row.solved]
    over_tao = {r.name: ratio(best(r.peers[p.name] for p in TAO), r.ours[OURS]) for r in rows}
    over_lbfgsb = {r.name: ratio(r.peers[LBFGSB.name], r.ours[OURS]) for r in rows}

    def cells(row: Row) -> list[object]:
        return [
            row.name,
            f"{row.n:,}",
            milliseconds(row.ours[OURS]),
            *(with_setting(row.peers[peer.name]) for peer in TAO),
            milliseconds(row.peers[LBFGSB.name]),
            over_tao[row.name],
            over_lbfgsb[row.name],
        ]

    solvers = [OURS, *(peer.name for peer in TAO), LBFGSB.name]
    return [
        "Set-up plus solve from x = 0 to a projected gradient of 1e-8·‖b‖. `torsion-N` is "
        "elastic-plastic torsion on an N² grid; any other system has x ≥ 0 and b uniform in "
        "[−1, 1]. Times are in milliseconds; `> t` is a run that was cut off, or stopped short, "
        "at t.",
        summary({"the faster of GPCG and TRON": over_tao, LBFGSB.name: over_lbfgsb}),
        table(["system", "n", *solvers, "speed over TAO", "over L-BFGS-B"], map(cells, rows)),
        *left_out(all_rows),
    ]
