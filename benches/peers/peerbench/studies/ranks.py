"""The program under MPI: speed, iterations, memory, and the latency that a delay repays."""

import subprocess
from itertools import pairwise, product

from .. import kinds, peers
from ..config import CORES, SPGSOLVE, WORK
from ..grids import poisson
from ..kinds import conduction, graphs, solids
from ..results import best
from ..sprint import Sprint
from ..system import Source, System
from ..tables import figure, milliseconds, table
from . import model
from .launching import Run, launch

POISSON = poisson(3, 100)
HEAT = kinds.source(conduction.heat_gmsh, 0, 1)
SYSTEMS = [
    POISSON,
    kinds.source(graphs.reservoir, 0, 1),
    HEAT,
    kinds.source(solids.cantilever, 0, 1),
]
PETSC_PEERS = [peers.HYPRE, peers.GAMG, peers.ICC, peers.PETSC_JACOBI]
PATIENCE = 10.0
REPEATS = 4
LARGE_SIDE = 216
LATENCY_SIDE = 64
LATENCIES = [0, 25e-6, 50e-6, 100e-6, 200e-6, 400e-6, 800e-6]
METHODS = ["cg", "atc1:delay=1", "spectral:delay=1"]


def speed(source: Source) -> list[object]:
    system = source.load()
    race = Sprint(system, PETSC_PEERS, PATIENCE)
    race.run_all()
    outcomes = race.outcomes()
    peer = best(outcomes.values())
    name = next(name for name, outcome in outcomes.items() if outcome is peer)
    turns = [
        (launch(1, system.folder, threads=CORES).seconds, launch(CORES, system.folder).seconds)
        for _ in range(REPEATS)
    ]
    threads, ranks = map(min, zip(*turns, strict=True))
    times = figure(1e3 * threads), figure(1e3 * ranks), milliseconds(peer)
    over_peer = f"{'' if peer.done else '> '}{figure(peer.seconds / ranks)}×"
    return [source.name, *times, name, f"{figure(threads / ranks)}×", over_peer]


def multigrid(source: Source) -> list[object]:
    folder = source.load().folder
    counts = [launch(ranks, folder, "--precond=amg").iterations for ranks in (1, 2, 8)]
    return [source.name, *counts]


def memory() -> str:
    folder = WORK / "systems" / f"generated-poisson3d-{LARGE_SIDE}"
    if not (folder / "b.mtx").exists():
        folder.mkdir(parents=True, exist_ok=True)
        files = ["-o", str(folder / "A.mtx"), "--rhs", str(folder / "b.mtx")]
        subprocess.run([SPGSOLVE, "generate", "poisson3d", str(LARGE_SIDE), *files], check=True)
    one, four = (
        launch(ranks, folder, threads=CORES if ranks == 1 else 1).peak_bytes for ranks in (1, 4)
    )
    row = [f"{LARGE_SIDE**3:,}", figure(one / 1e6), figure(four / 1e6), figure(four / one)]
    return table(["unknowns", "one process, MB", "the largest of four ranks, MB", "share"], [row])


def solve_seconds(run: Run) -> float:
    return float(run.report["seconds"]["solve"])


def break_even(cg: list[float], delayed: list[float]) -> str:
    """The latency from which `delayed` stays ahead, between the measured ones."""
    leads = [(latency, a - b) for latency, a, b in zip(LATENCIES, cg, delayed, strict=True)]
    if leads[-1][1] <= 0:
        return f"> {1e6 * LATENCIES[-1]:.0f}"
    crossings = [
        low + (high - low) * behind / (behind - ahead)
        for (low, behind), (high, ahead) in pairwise(leads)
        if behind <= 0 < ahead
    ]
    return f"{1e6 * max(crossings, default=0):.0f}"


def latency() -> str:
    folder = poisson(3, LATENCY_SIDE).load().folder

    def solve(method: str, added: float) -> Run:
        return launch(CORES, folder, "--precond=jacobi", f"--method={method}", latency=added)

    # Whole rounds are repeated, so that a slow spell of the machine spoils no one cell.
    cells = list(product(METHODS, LATENCIES))
    rounds = [{cell: solve(*cell) for cell in cells} for _ in range(REPEATS)]
    runs = [
        [min((own[method, added] for own in rounds), key=solve_seconds) for added in LATENCIES]
        for method in METHODS
    ]
    times = [[solve_seconds(run) for run in own] for own in runs]
    rows = [
        [
            method,
            own[0].iterations,
            *(figure(1e3 * time) for time in seconds),
            break_even(times[0], seconds) if method != "cg" else None,
        ]
        for method, own, seconds in zip(METHODS, runs, times, strict=True)
    ]
    header = ["method", "iterations", *(f"{1e6 * added:.0f} µs" for added in LATENCIES)]
    return table([*header, "beats cg from, µs"], rows)


def iteration(system: System, method: str, precond: str) -> model.Iteration:
    """From the difference between a whole solve and its first half."""
    options = f"--method={method}", f"--precond={precond}"
    whole = min(
        (launch(CORES, system.folder, *options) for _ in range(2)), key=lambda run: run.seconds
    )
    half = launch(CORES, system.folder, *options, f"--max-iter={whole.iterations // 2}")
    steps = whole.iterations - half.iterations
    return model.Iteration(
        f"{method}, {precond}",
        round(system.n ** (1 / 3)),
        whole.iterations,
        solve_seconds(whole) / whole.iterations,
        (whole.all_reduces - half.all_reduces) / steps,
        (whole.messages - half.messages) / steps,
        (whole.message_bytes - half.message_bytes) / steps,
        is_multigrid=precond == "amg",
        is_delayed="delay" in method,
    )


def run() -> list[str]:
    choices = [*((method, "jacobi") for method in METHODS), ("cg", "amg"), ("atc1", "amg")]
    header = ["system", "two threads", "two ranks", "PETSc", "which", "over threads", "over PETSc"]
    return [
        "All ranks run on one machine, over shared memory. [Across machines](../mpi.md) says how "
        "to read these figures.",
        "## Speed",
        "Set-up plus solve with the defaults, in milliseconds: one process with two threads, two "
        "ranks with one each, and the best of PETSc's settings on two ranks.",
        table(header, map(speed, SYSTEMS)),
        "## Multigrid's iterations",
        table(["system", "1 rank", "2 ranks", "8 ranks"], map(multigrid, [POISSON, HEAT])),
        "## Peak memory",
        "3D Poisson from a file, with the defaults.",
        memory(),
        "## Latency",
        f"The solve in milliseconds, on 3D Poisson with {LATENCY_SIDE}³ unknowns, two ranks and "
        "Jacobi. Each column adds the stated latency to every all-reduce.",
        latency(),
        *model.page([iteration(POISSON.load(), *choice) for choice in choices]),
    ]
