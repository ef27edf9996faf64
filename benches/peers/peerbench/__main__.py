"""The command line: runs suites, and prints or publishes their tables."""

import argparse
import sys
from pathlib import Path

from . import driver, ours
from .measuring import measure
from .pages import page, publish, write
from .results import OURS, Store
from .selection import Selection
from .studies import STUDIES
from .suites import SUITES, field
from .system import Source
from .tables import summary

QUICK_SCALE = 0.05


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="benches/peers/run",
        description="Times spgsolve beside other solvers and writes docs/results/SUITE.md.",
        epilog="The page is written only by a whole run of the usual systems, or by --publish.",
    )
    add = parser.add_argument
    names = [*SUITES, *STUDIES]
    add("suites", nargs="+", choices=names, metavar="SUITE", help=", ".join(names))
    add("--matrices", type=Path, metavar="FOLDER", help="add a folder's large SPD matrices")
    add("--only", type=lambda names: names.split(","), metavar="NAME,...", help="these systems")
    add("--quick", action="store_true", help="generate small systems in place of the usual ones")
    add("--ours-only", action="store_true", help="time spgsolve against the stored peer times")
    add("--publish", action="store_true", help="time nothing; write the page from the stored times")
    add = parser.add_argument_group("field").add_argument
    add("--systems", type=Path, metavar="FOLDER", help="add each NAME.mtx.gz with a NAME_b.mtx.gz")
    add("--seed", type=int, default=0, help="the seed of the generated kinds")
    add("--scale", type=float, default=1.0, help="multiplies their numbers of unknowns, roughly")
    add("--direct-only", action="store_true", help="time only the direct peers and our cholesky")
    return parser


def publish_stored(name: str, store: Store, sources: list[Source], selection: Selection) -> None:
    if missing := [source.name for source in sources if source.name not in store.rows]:
        sys.exit(f"no times are stored; first run {name} with --only {','.join(missing)}")
    rows = [store.rows[source.name] for source in sources]
    publish(name, rows, store.versions, selection.options(name))


def main() -> None:
    parser = argument_parser()
    arguments = parser.parse_args()
    only, ours_only, direct_only = arguments.only, arguments.ours_only, arguments.direct_only
    scale = arguments.scale * (QUICK_SCALE if arguments.quick else 1)
    selection = Selection(
        arguments.matrices, arguments.systems, arguments.quick, arguments.seed, scale
    )
    whole = not (
        only or ours_only or direct_only or selection.quick or selection.seed or scale != 1
    )
    for folder in (selection.matrices, selection.systems):
        if folder is not None and not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    if selection.seed < 0 or not scale > 0:
        parser.error("--seed must not be negative, and --scale must be positive")
    if direct_only and arguments.suites != ["field"]:
        parser.error("--direct-only is for the field suite alone")
    if arguments.publish and not whole:
        parser.error("--publish takes no options but --matrices and --systems")
    if STUDIES.keys() & arguments.suites and (arguments.publish or not whole):
        parser.error(f"{' and '.join(STUDIES)} always run whole, and take no options")
    plan = {name: SUITES[name].sources(selection) for name in arguments.suites if name in SUITES}
    known = {source.name for sources in plan.values() for source in sources}
    if unknown := set(only or ()) - known:
        parser.error(
            f"no system {', '.join(sorted(unknown))}; there are {', '.join(sorted(known))}"
        )

    for name, sources in plan.items():
        driver.versions.clear()
        store = Store.load(selection.store_name(name))
        if not arguments.publish:
            chosen = [source for source in sources if not only or source.name in only]
            rows = measure(SUITES[name], store, chosen, ours_only, direct_only)
            if direct_only:
                print("\n" + page([summary(field.direct_summary(rows)), field.direct_table(rows)]))
            elif rows:
                print("\n" + page(SUITES[name].report(rows)), flush=True)
        if whole:
            publish_stored(name, store, sources, selection)

    for name in filter(STUDIES.__contains__, arguments.suites):
        driver.versions.clear()
        title, run = STUDIES[name]
        blocks = [f"# {title}", *run()]
        write(name, blocks, driver.versions | {OURS: ours.version()})


if __name__ == "__main__":
    main()
