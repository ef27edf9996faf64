"""The command line: runs suites, and prints or publishes their tables."""

import argparse
import platform
import re
import textwrap
from pathlib import Path
from typing import Protocol

from . import chart, driver, ours
from .config import CORES, DOCS
from .results import OURS, Outcomes, Row, Store, best
from .suites import bounds, iteration, read, solve
from .system import Source, System


class Suite(Protocol):
    TITLE: str

    def sources(self, folder: Path | None, quick: bool, /) -> list[Source]: ...

    def time_ours(self, system: System, /) -> Outcomes: ...

    def time_peers(self, system: System, our_runs: Outcomes, /) -> Outcomes: ...

    def report(self, rows: list[Row], /) -> list[str]:
        """The paragraphs and tables of the suite's page."""


SUITES: dict[str, Suite] = {"iteration": iteration, "read": read, "solve": solve, "bounds": bounds}


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="benches/peers/run",
        description="Times spgsolve beside other solvers and writes docs/results/SUITE.md.",
        epilog="With --only, --quick or --ours-only, the tables are only printed.",
    )
    add = parser.add_argument
    add("suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES))
    add("--matrices", type=Path, metavar="FOLDER", help="add a folder's large SPD matrices")
    add("--only", type=lambda names: names.split(","), metavar="NAME,...", help="these systems")
    add("--quick", action="store_true", help="generate small systems in place of the usual ones")
    add("--ours-only", action="store_true", help="time spgsolve against the stored peer times")
    return parser


def measure(name: str, sources: list[Source], ours_only: bool) -> list[Row]:
    suite, store = SUITES[name], Store.load(name)
    rows = []
    for number, source in enumerate(sources, 1):
        print(f"{name} {number}/{len(sources)}: {source.name}", flush=True)
        if ours_only and source.name not in store.rows:
            print("    skipped: no peer times are stored; run once without --ours-only")
            continue
        system = source.load()
        our_runs = suite.time_ours(system)
        peers = store.rows[source.name].peers if ours_only else suite.time_peers(system, our_runs)
        if suite in (solve, bounds) and our_runs[OURS].done:
            # The peers' runs span many seconds, so one slow spell cannot spoil them all.
            again = ours.solve(system, 2 * our_runs[OURS].seconds)
            our_runs[OURS] = best([our_runs[OURS], again])
        file_bytes = (system.folder / "A.mtx").stat().st_size
        rows.append(Row(source.name, system.n, system.nnz, file_bytes, our_runs, peers))
        if not ours_only:
            store.rows[source.name] = rows[-1]
            store.save()
    return rows


def processor() -> str:
    info = Path("/proc/cpuinfo").read_text()
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", info, re.MULTILINE))
    if len(fields) < 3:
        return platform.machine()
    return f"{fields['model name']} (family {fields['cpu family']}, model {fields['model']})"


def page(blocks: list[str]) -> str:
    def wrap(block: str) -> str:
        if block.startswith(("|", " ")):
            return block
        return textwrap.fill(block, 100, break_long_words=False, break_on_hyphens=False)

    return "\n\n".join(map(wrap, blocks)) + "\n"


def publish(name: str, rows: list[Row], with_folder: bool) -> None:
    DOCS.mkdir(parents=True, exist_ok=True)
    introduction, *rest = SUITES[name].report(rows)
    blocks = [f"# {SUITES[name].TITLE}", introduction]
    if name == "solve":
        chart.draw(rows, DOCS / "solve.svg")
        blocks.append("![Each peer's time over spgsolve's](solve.svg)")
    versions = ", ".join([ours.version(), *sorted(driver.versions.values())])
    blocks += [
        *rest,
        "## Conditions",
        f"{CORES} cores of {processor()}; {versions}. The [method and the peers' settings]"
        "(../../benches/peers/README.md) are described with the command that wrote this page:",
        f"    benches/peers/run {name}" + (" --matrices FOLDER" if with_folder else ""),
    ]
    (DOCS / f"{name}.md").write_text(page(blocks))
    print(f"wrote {DOCS / name}.md\n")


def main() -> None:
    parser = argument_parser()
    arguments = parser.parse_args()
    folder, only = arguments.matrices, arguments.only
    if folder is not None and not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    plan = {name: SUITES[name].sources(folder, arguments.quick) for name in arguments.suites}
    known = {source.name for sources in plan.values() for source in sources}
    if unknown := set(only or ()) - known:
        parser.error(
            f"no system {', '.join(sorted(unknown))}; there are {', '.join(sorted(known))}"
        )

    for name, sources in plan.items():
        driver.versions.clear()
        chosen = [source for source in sources if not only or source.name in only]
        if rows := measure(name, chosen, arguments.ours_only):
            print("\n" + page(SUITES[name].report(rows)), flush=True)
            if not (only or arguments.quick or arguments.ours_only):
                publish(name, rows, with_folder=folder is not None and name != "read")


if __name__ == "__main__":
    main()
