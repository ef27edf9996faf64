"""Multigrid's iterations on hard kinds, with rigid-body modes, and as systems grow."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]

from .. import kinds, ours, peers
from ..driver import Driver
from ..kinds import conduction, graphs, solids
from ..race import measure
from ..results import Outcome, best
from ..solution_page import megabytes
from ..system import Problem, Source, System
from ..tables import figure, milliseconds, progress, ratio, table

LIMIT = 60.0
AMG = ("--precond", "amg")
HARD = [graphs.reservoir, graphs.interior_point, conduction.fibres, conduction.boundary_layer]
GROWING = [graphs.reservoir, conduction.heat_gmsh, graphs.social]
GROWTH = 10


def random_tree(n: int = 200_000) -> Problem:
    """Each node hangs on an earlier one, by a weight from three orders."""
    rng = np.random.default_rng(0)
    children = np.arange(1, n)
    edges = 10 ** rng.uniform(0, 3, n - 1), (children, rng.integers(children))
    weights = sparse.csr_array(edges, shape=(n, n))
    weights = weights + weights.T
    b = rng.uniform(-1, 1, n)
    return Problem(
        sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights), b - b.mean()
    )


def solve(system: System, *options: str, budget: float = 0.0) -> Outcome:
    outcome = ours.solve(system, LIMIT, *AMG, *options, budget=budget)
    progress(system.folder.name, outcome)
    return outcome


def iterations(outcome: Outcome) -> object:
    return outcome.iterations if outcome.done else outcome.state


def hard_kinds() -> str:
    def cells(source: Source) -> list[object]:
        system = source.load()
        runs = (solve(system, "--method", method) for method in ("cg", "atc1"))
        return [source.name, f"{system.n:,}", *map(iterations, runs)]

    sources = [*(kinds.source(kind, 0, 1) for kind in HARD), Source("tree", random_tree)]
    return table(["system", "n", "cg", "atc1"], map(cells, sources))


def rigid_body_modes() -> str:
    system = kinds.source(solids.cantilever, 0, 1).load()
    settings = {name: f"{own} -rigid_body_modes" for name, own in peers.GAMG.settings.items()}
    # The modes leave zeros on the coarse diagonals, which SOR refuses unless it has a shift.
    settings["SOR"] += " -mg_levels_pc_sor_diagonal_shift 1e-300"
    gamg = replace(peers.GAMG, settings=settings)
    with closing(Driver(system)) as driver:
        peer = best(measure(driver, gamg, name, LIMIT, LIMIT, budget=8) for name in settings)
    coordinates = f"--coordinates={system.folder / 'coordinates.mtx'}"
    runs = {
        f"GAMG with the modes ({peer.setting})": peer,
        "spgsolve with `--coordinates`": solve(system, coordinates, budget=3),
        "spgsolve without": solve(system, budget=3),
    }
    rows = (
        [name, iterations(run), milliseconds(run), ratio(peer, run)] for name, run in runs.items()
    )
    return table(["solver", "iterations", "ms", "speed over GAMG"], rows)


def growth() -> str:
    def cells(kind: kinds.Kind, scale: int) -> list[object]:
        system = kinds.source(kind, 0, scale).load()
        run = solve(system)
        each = figure((run.peak_bytes or 0) / system.nnz)
        return [
            kind.__name__,
            f"{system.n:,}",
            iterations(run),
            milliseconds(run),
            megabytes(run),
            each,
        ]

    header = ["system", "n", "iterations", "ms", "peak MB", "bytes an entry"]
    return table(header, (cells(kind, scale) for kind in GROWING for scale in (1, GROWTH)))


def run() -> list[str]:
    return [
        "`--precond amg` from x = 0 to a true relative residual of 1e-8, on problems from [the "
        "field set](../../benches/peers/README.md#the-field-set). Times are set-up plus solve.",
        "## Iterations on hard problems",
        hard_kinds(),
        "## The cantilever, with rigid-body modes",
        rigid_body_modes(),
        "## Growth with size",
        growth(),
    ]
