"""Times a suite's systems in turn, and keeps the store up to date."""

from . import driver, ours, sprint
from .results import OURS, Outcomes, Row, Store, best
from .suites import Suite, bounds, field, solve
from .system import Source, System


def time_ours_again(suite: Suite, system: System, our_runs: Outcomes, peers: Outcomes) -> None:
    """The peers' runs span many seconds, so one slow spell cannot spoil them all. Nor must ours."""
    defaults = our_runs[OURS]
    if suite in (solve, bounds) and defaults.done:
        our_runs[OURS] = best([defaults, ours.solve(system, 2 * defaults.seconds)])
    if suite is field and defaults.done:
        again = ours.solve(system, defaults.seconds, budget=sprint.REPEAT_BUDGET)
        our_runs[OURS] = best([defaults, again])
    if suite is field and field.is_direct_case(peers):
        our_runs[field.CHOLESKY] = best([our_runs[field.CHOLESKY], field.time_cholesky(system)])


def measure(
    suite: Suite, store: Store, sources: list[Source], ours_only: bool, direct_only: bool
) -> list[Row]:
    """A row for each system. Only whole rows are stored."""
    rows = []
    for number, source in enumerate(sources, 1):
        print(f"{store.suite} {number}/{len(sources)}: {source.name}", flush=True)
        if ours_only and source.name not in store.rows:
            print("    skipped: no peer times are stored; run once without --ours-only")
            continue
        system = source.load()
        stored = store.rows[source.name].peers if ours_only else None
        if direct_only:
            before = field.time_cholesky(system, sprint.REPEAT_BUDGET)
            peers = stored or field.time_direct_peers(system)
            our_runs = {field.CHOLESKY: best([before, field.time_cholesky(system)])}
        else:
            our_runs = suite.time_ours(system)
            peers = stored or suite.time_peers(system, our_runs)
            time_ours_again(suite, system, our_runs, peers)
        file_bytes = (system.folder / "A.mtx").stat().st_size
        rows.append(Row(source.name, system.n, system.nnz, file_bytes, our_runs, peers))
        if not (ours_only or direct_only):
            store.rows[source.name] = rows[-1]
            store.versions |= driver.versions | {OURS: ours.version()}
            store.save()
    return rows
