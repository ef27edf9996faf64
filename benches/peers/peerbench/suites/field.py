"""Set-up plus solve on systems as people in the field assemble them."""

from contextlib import closing
from dataclasses import replace

from .. import kinds, ours, peers, sprint
from ..driver import Driver
from ..pairs import paired_systems
from ..race import REPEAT_BUDGET, Peer, measure
from ..results import OURS, Outcome, Outcomes, Row, best
from ..selection import Selection
from ..solution_page import comparisons, details, megabytes, overview
from ..system import Source, System
from ..tables import Ratio, figure, left_out, milliseconds, progress, ratio, summary, table
from .solve import patience

TITLE = "Systems from the field"

ATC1 = "atc1"
CHOLESKY = "cg, cholesky"
FIXED_CHOICES = {
    f"cg, {precond}": ["--method", "cg", "--precond", precond]
    for precond in ("cholesky", "amg", "fsai", "jacobi")
}
PEERS = [
    peers.APXCHOL,
    peers.HYPRE,
    peers.ICC,
    *peers.DIRECT,
    peers.PETSC_JACOBI,
    peers.GAMG,
    peers.EIGEN,
]

SMALL_FACTOR = 30e6
LONG_ROW = 10


def sources(selection: Selection) -> list[Source]:
    generated = [kinds.source(kind, selection.seed, selection.scale) for kind in kinds.KINDS]
    return [*paired_systems(selection.systems), *generated]


def time_ours(system: System) -> Outcomes:
    def run(name: str, limit: float, *options: str) -> Outcome:
        outcome = ours.solve(system, limit, *options, budget=sprint.REPEAT_BUDGET)
        progress(name, outcome)
        return outcome

    defaults = run(OURS, 2 * patience(system))
    outcomes = {OURS: defaults}
    for choice, options in FIXED_CHOICES.items():
        fixed = [run for name, run in outcomes.items() if name != OURS and run.done]
        limit = sprint.limit_after(fixed or [defaults], patience(system))
        outcomes[choice] = run(f"  {choice}", limit, *options)
    limit = min(max(4 * defaults.seconds, 1.0), patience(system))
    return outcomes | {ATC1: run(f"  {ATC1}", limit, "--method", ATC1)}


def likely_fastest_first(system: System) -> list[Peer]:
    """Long rows mark the solids and higher-order operators on which scalar multigrid is slow."""
    if system.nnz < LONG_ROW * system.n:
        return PEERS
    return [peers.PARDISO, *(peer for peer in PEERS if peer is not peers.PARDISO)]


def time_peers(system: System, _ours: Outcomes) -> Outcomes:
    race = sprint.Sprint(system, likely_fastest_first(system), patience(system))
    race.run_all()
    # An ordering that was cut off may have a smaller factor than those seen so far.
    if is_direct_case(race.outcomes(), 1.5 * SMALL_FACTOR):
        return finish_direct(race)
    return race.outcomes()


def finish_direct(race: sprint.Sprint) -> Outcomes:
    """Runs both direct peers to the end, and then each one's best setting once more."""
    for peer in peers.DIRECT:
        race.finish(peer)
    outcomes = race.outcomes()
    with closing(Driver(race.system)) as driver:
        for peer in peers.DIRECT:
            if (first := outcomes[peer.name]).done:
                again = measure(driver, peer, first.setting, race.patience, race.patience)
                outcomes[peer.name] = replace(first, seconds=best([first, again]).seconds)
    return outcomes


def time_cholesky(system: System, budget: float = REPEAT_BUDGET) -> Outcome:
    """By default, with the time limit and the repeats of the direct peers' last round."""
    outcome = ours.solve(system, patience(system), *FIXED_CHOICES[CHOLESKY], budget=budget)
    progress(f"  {CHOLESKY}", outcome)
    return outcome


def time_direct_peers(system: System) -> Outcomes:
    return finish_direct(sprint.Sprint(system, peers.DIRECT, patience(system)))


def faster_direct(peer_runs: Outcomes) -> Outcome:
    return best(peer_runs[peer.name] for peer in peers.DIRECT)


def fastest_iterative(peer_runs: Outcomes) -> Outcome:
    direct = {peer.name for peer in peers.DIRECT}
    return best(run for name, run in peer_runs.items() if name not in direct)


def factor_entries(peer_runs: Outcomes) -> int:
    """The smallest factor that a direct peer made, or 0."""
    return min(
        filter(None, (peer_runs[peer.name].factor_entries for peer in peers.DIRECT)), default=0
    )


def is_direct_case(peer_runs: Outcomes, most_entries: float = SMALL_FACTOR) -> bool:
    direct = faster_direct(peer_runs)
    return (
        direct.done
        and direct is best(peer_runs.values())
        and factor_entries(peer_runs) < most_entries
    )


def cholesky_speed(row: Row) -> Ratio | None:
    return ratio(faster_direct(row.peers), row.ours[CHOLESKY])


def direct_summary(rows: list[Row]) -> dict[str, dict[str, Ratio | None]]:
    title = "the faster direct peer, with `--precond cholesky`"
    return {title: {row.name: cholesky_speed(row) for row in rows}}


def direct_table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[object]:
        runs = [row.ours[CHOLESKY], *(row.peers[peer.name] for peer in peers.DIRECT)]
        times = [milliseconds(runs[0]), *(f"{milliseconds(r)} ({r.setting})" for r in runs[1:])]
        factor = figure(factor_entries(row.peers) / 1e6)
        return [row.name, factor, *times, cholesky_speed(row), *map(megabytes, runs)]

    solvers = [OURS, *(peer.name for peer in peers.DIRECT)]
    header = ["system", "factor, millions", *solvers, "speed", *(f"{s}, MB" for s in solvers)]
    return table(header, map(cells, rows))


def report(all_rows: list[Row]) -> list[str]:
    rows = [row for row in all_rows if row.solved]
    direct_cases = [row for row in rows if is_direct_case(row.peers)]
    choices = list(FIXED_CHOICES)
    atc1 = {row.name: ratio(best(row.peers.values()), row.ours[ATC1]) for row in rows}

    atc1_over_iterative = {
        row.name: ratio(peer, row.ours[ATC1])
        for row in rows
        if (peer := fastest_iterative(row.peers)).done
    }

    def atc1_cells(row: Row) -> list[object]:
        run, peer = row.ours[ATC1], fastest_iterative(row.peers)
        speeds = [atc1[row.name], atc1_over_iterative.get(row.name)]
        return [row.name, run.setting, milliseconds(run), milliseconds(peer), *speeds]

    return [
        "Set-up plus solve from x = 0 to a true relative residual of 1e-8, each system with its "
        "own b. The [systems and their sources](../../benches/peers/README.md#the-field-set) "
        "include singular ones, with b in the range. spgsolve runs with its defaults and each "
        "peer at the best of its settings. Times are in milliseconds; `> t` is a run that was cut "
        "off, or stopped short, at t.",
        summary(
            comparisons(rows, choices)
            | {"the fastest peer, with `--method atc1`": atc1}
            | {"the fastest iterative peer, with `--method atc1`": atc1_over_iterative}
            | direct_summary(direct_cases)
        ),
        overview(rows),
        *left_out(all_rows),
        "## Where a direct solver is the fastest peer",
        "`--method cg --precond cholesky`, on the systems where CHOLMOD or PARDISO is the fastest "
        f"peer and the smaller of their factors has under {SMALL_FACTOR / 1e6:g} million entries. "
        "The summary's last row covers these systems alone.",
        direct_table(direct_cases),
        *details(rows, [peer.name for peer in PEERS], choices),
        "## ATC1",
        "The comparison with iterative peers covers only the systems that one of them solves "
        "before it is cut off.",
        table(
            [
                "system",
                "`--method atc1` ran",
                "time",
                "fastest iterative peer",
                "speed over the fastest peer",
                "speed over the fastest iterative peer",
            ],
            map(atc1_cells, rows),
        ),
    ]
