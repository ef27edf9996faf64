"""Runs one suite, and writes its page if the run was whole."""

import argparse
import importlib
import platform
from pathlib import Path

RESULTS = Path(__file__).resolve().parents[3] / "docs" / "results"


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/embedded/run")
    parser.add_argument("suite", choices=["loops", "smooth", "fits"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=lambda names: names.split(","), metavar="NAME,...")
    arguments = parser.parse_args()
    suite = importlib.import_module(f".{arguments.suite}", __package__)
    if unknown := set(arguments.only or ()) - suite.CASES.keys():
        parser.error(f"no case {', '.join(unknown)}; there are {', '.join(suite.CASES)}")
    blocks = suite.run(arguments.only or list(suite.CASES), arguments.seed)
    origin = (
        f"`benches/embedded/run {arguments.suite}` wrote this page, on two cores of: {processor()}."
    )
    page = "\n\n".join([f"# {suite.TITLE}", origin, *blocks]) + "\n"
    print(page)
    if not (arguments.only or arguments.seed):
        (RESULTS / f"{arguments.suite}.md").write_text(page)


main()
