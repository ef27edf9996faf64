"""Set-up plus solve, to a true relative residual of 1e-8."""

from .. import ours, peers
from ..collection import large_matrices
from ..elements import elasticity, unstructured
from ..grids import jumps, poisson
from ..race import SHORTEST_LIMIT, race
from ..results import OURS, Outcomes, Row, best
from ..selection import Selection
from ..solution_page import comparisons, details, overview
from ..system import Source, System
from ..tables import left_out, progress, summary

TITLE = "Time to solution"
FIXED_CHOICES = [
    ("cg", "amg"),
    ("atc1", "amg"),
    ("cg", "fsai"),
    ("cg", "jacobi"),
    ("cg", "cholesky"),
]

# The peers that are seldom far from the fastest go first, as they set the others' time limits.
PEERS = [
    peers.HYPRE,
    peers.ICC,
    peers.PETSC_JACOBI,
    peers.GAMG,
    peers.CHOLMOD,
    peers.PARDISO,
    peers.APXCHOL,
    peers.EIGEN,
    peers.SCIPY,
]


def sources(selection: Selection) -> list[Source]:
    if selection.quick:
        generated = [poisson(2, 100), poisson(3, 22), jumps(2, 100)]
        return [
            *large_matrices(selection.matrices),
            *generated,
            unstructured(3_000),
            elasticity(10),
        ]
    return [
        *large_matrices(selection.matrices),
        *(poisson(2, 500), poisson(2, 1000), poisson(3, 47), poisson(3, 100)),
        *(jumps(2, 500), jumps(3, 60), unstructured(60_000), elasticity(32)),
    ]


def patience(system: System) -> float:
    """The time limit while no solver has finished."""
    return SHORTEST_LIMIT + 5e-6 * system.nnz


def time_ours(system: System) -> Outcomes:
    outcomes = {OURS: ours.solve(system, 4 * patience(system))}
    progress(OURS, outcomes[OURS])
    for method, precond in FIXED_CHOICES:
        fastest = best(outcomes.values())
        limit = max(2 * fastest.seconds, SHORTEST_LIMIT) if fastest.done else patience(system)
        outcome = ours.solve(system, limit, "--method", method, "--precond", precond)
        outcomes[f"{method}, {precond}"] = outcome
        progress("  fixed", outcome)
    return outcomes


def time_peers(system: System, our_runs: Outcomes) -> Outcomes:
    return race(system, PEERS, our_runs[OURS], patience(system))


def report(all_rows: list[Row]) -> list[str]:
    rows = [row for row in all_rows if row.solved]
    choices = [f"{method}, {precond}" for method, precond in FIXED_CHOICES]
    return [
        "Set-up plus solve from x = 0 to a true relative residual of 1e-8, with b uniform in "
        "[−1, 1]. spgsolve runs with its defaults and each peer at the best of its settings. "
        "Times are in milliseconds; `> t` is a run that was cut off, or stopped short, at t.",
        summary(comparisons(rows, choices)),
        overview(rows),
        *left_out(all_rows),
        *details(rows, [peer.name for peer in PEERS], choices),
    ]
