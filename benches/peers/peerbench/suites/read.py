"""From a Matrix Market file to a CSR matrix, against SciPy."""

from contextlib import closing

from .. import ours
from ..config import CORES
from ..driver import SCIPY, Driver
from ..grids import full_precision
from ..results import OURS, Outcome, Outcomes, Row, best
from ..selection import Selection
from ..system import Source, System
from ..tables import Ratio, figure, milliseconds, progress, ratio, summary, table

TITLE = "Reading"
RUNS = 7


def sources(selection: Selection) -> list[Source]:
    symmetric_side, general_side = (25, 20) if selection.quick else (84, 70)
    return [full_precision("symmetric", symmetric_side), full_precision("general", general_side)]


def time_ours(system: System) -> Outcomes:
    def run() -> Outcome:
        # Without b, the time to read is that of the matrix alone.
        options = ["--method", "atc1", "--precond", "jacobi", "--max-iter", "1"]
        report = ours.report(system, *options, with_rhs=False)
        return Outcome("done", report["seconds"]["read"]) if report else Outcome("failed")

    outcome = best(run() for _ in range(RUNS))
    progress(OURS, outcome)
    return {OURS: outcome}


def time_peers(system: System, _ours: Outcomes) -> Outcomes:
    with closing(Driver(system)) as driver:
        outcome = best(driver.run(SCIPY, f"read {CORES}", 0, limit=60) for _ in range(RUNS))
    progress("SciPy", outcome)
    return {"SciPy": outcome}


def speed(row: Row) -> Ratio | None:
    return ratio(row.peers["SciPy"], row.ours[OURS])


def report(rows: list[Row]) -> list[str]:
    def cells(row: Row) -> list[object]:
        megabytes = row.file_bytes / 1e6
        runs = row.ours[OURS], row.peers["SciPy"]
        rates = (figure(megabytes / run.seconds) if run.done else None for run in runs)
        return [row.name, figure(megabytes), *map(milliseconds, runs), *rates, speed(row)]

    header = ["file", "MB", "spgsolve, ms", "SciPy, ms", "spgsolve, MB/s", "SciPy, MB/s", "speed"]
    return [
        "From a Matrix Market file in the page cache to a CSR matrix with both triangles, against "
        "`scipy.io.mmread(file).tocsr()`. Values have full precision and are listed by column.",
        summary({"SciPy": {row.name: speed(row) for row in rows}}),
        table(header, map(cells, rows)),
    ]
