"""Set-up plus solve, to a true relative residual of 1e-8."""

from pathlib import Path

from .. import ours
from ..collection import large_matrices
from ..config import CORES
from ..driver import CHOLMOD, EIGEN, PETSC, SCIPY
from ..elements import elasticity, unstructured
from ..grids import jumps, poisson
from ..race import SHORTEST_LIMIT, Peer, race
from ..results import OURS, Outcomes, Row, best
from ..system import Source, System
from ..tables import left_out, milliseconds, progress, ratio, summary, table

TITLE = "Time to solution"
FIXED_CHOICES = [("cg", "amg"), ("atc1", "amg"), ("cg", "fsai"), ("cg", "jacobi")]

JACOBI = "-pc_type jacobi"
BLOCK_ICC = "-pc_type bjacobi -sub_pc_type icc -sub_pc_factor_shift_type positive_definite"


def boomeramg(threshold: float, aggressive_levels: int) -> str:
    options = {
        "coarsen_type": "HMIS",
        "interp_type": "ext+i",
        "P_max": 4,
        "strong_threshold": threshold,
        "agg_nl": aggressive_levels,
        # Forward going down and backward going up is symmetric at half the default's cost.
        "relax_type_down": "l1-Gauss-Seidel",
        "relax_type_up": "backward-l1-Gauss-Seidel",
        "no_CF": "true",
    }
    return "-pc_type hypre " + " ".join(f"-pc_hypre_boomeramg_{k} {v}" for k, v in options.items())


# The peers that are seldom far from the fastest go first, as they set the others' time limits.
PEERS = [
    Peer(
        "PETSc hypre",
        PETSC,
        {
            "aggressive": boomeramg(0.25, 1),
            "classical": boomeramg(0.25, 0),
            "aggressive 0.5": boomeramg(0.5, 2),
        },
    ),
    Peer("PETSc icc", PETSC, {"": BLOCK_ICC}),
    Peer("PETSc jacobi", PETSC, {"": JACOBI}),
    Peer(
        "PETSc gamg",
        PETSC,
        {
            "Chebyshev": "-pc_type gamg",
            "SOR": "-pc_type gamg -pc_gamg_threshold 0.01 -mg_levels_ksp_type richardson "
            "-mg_levels_ksp_max_it 1 -mg_levels_pc_type sor",
        },
    ),
    Peer("CHOLMOD", CHOLMOD, {"default": "default", "AMD": "amd", "simplicial": "simplicial"}),
    Peer("Eigen CG", EIGEN, {"": ""}),
    Peer("SciPy cg", SCIPY, {"1 thread": "cg 1", f"{CORES} threads": f"cg {CORES}"}),
]


def sources(folder: Path | None, quick: bool) -> list[Source]:
    if quick:
        generated = [poisson(2, 100), poisson(3, 22), jumps(2, 100)]
        return [*large_matrices(folder), *generated, unstructured(3_000), elasticity(10)]
    return [
        *large_matrices(folder),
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


def fastest_peer(row: Row) -> str:
    fastest = best(row.peers.values())
    name = next(name for name, run in row.peers.items() if run is fastest)
    return f"{name} ({fastest.setting})" if fastest.setting else name


def report(all_rows: list[Row]) -> list[str]:
    rows = [row for row in all_rows if row.solved]
    peers = [peer.name for peer in PEERS]
    choices = [f"{method}, {precond}" for method, precond in FIXED_CHOICES]
    over_peers = {r.name: ratio(best(r.peers.values()), r.ours[OURS]) for r in rows}
    over_eigen = {r.name: ratio(r.peers["Eigen CG"], r.ours[OURS]) for r in rows}
    over_fixed = {r.name: ratio(best(r.ours[c] for c in choices), r.ours[OURS]) for r in rows}

    def overview(row: Row) -> list[object]:
        times = map(milliseconds, (row.ours[OURS], best(row.peers.values())))
        size = f"{row.n:,}", f"{row.nnz:,}"
        return [row.name, *size, *times, fastest_peer(row), over_peers[row.name]]

    def every_peer(row: Row) -> list[object]:
        return [row.name, *(milliseconds(row.peers[peer]) for peer in peers)]

    def every_choice(row: Row) -> list[object]:
        times = (milliseconds(row.ours[choice]) for choice in choices)
        return [row.name, row.ours[OURS].setting, *times, over_fixed[row.name]]

    return [
        "Set-up plus solve from x = 0 to a true relative residual of 1e-8, with b uniform in "
        "[−1, 1]. spgsolve runs with its defaults and each peer at the best of its settings. "
        "Times are in milliseconds; `> t` is a run that was cut off, or stopped short, at t.",
        summary(
            {
                "the fastest peer on each system": over_peers,
                "Eigen CG": over_eigen,
                "its own best fixed choice": over_fixed,
            }
        ),
        table(
            ["system", "n", "nnz", "spgsolve", "fastest peer", "which", "speed"],
            map(overview, rows),
        ),
        *left_out(all_rows),
        "## Every peer",
        table(["system", *peers], map(every_peer, rows)),
        "## Fixed choices of method and preconditioner",
        table(["system", "the defaults ran", *choices, "defaults' speed"], map(every_choice, rows)),
    ]
