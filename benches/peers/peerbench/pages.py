"""Lays out a suite's page, and writes it under docs/results."""

import platform
import re
import textwrap
from pathlib import Path

from . import chart
from .config import CORES, DOCS
from .results import OURS, Row
from .suites import SUITES

CHARTED = ("solve", "field")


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


def publish(name: str, rows: list[Row], versions: dict[str, str], options: str) -> None:
    DOCS.mkdir(parents=True, exist_ok=True)
    introduction, *rest = SUITES[name].report(rows)
    blocks = [f"# {SUITES[name].TITLE}", introduction]
    if name in CHARTED:
        chart.draw(rows, DOCS / f"{name}.svg")
        blocks.append(f"![Each peer's time over spgsolve's]({name}.svg)")
    write(name, [*blocks, *rest], versions, options)


def write(name: str, blocks: list[str], versions: dict[str, str], options: str = "") -> None:
    programs = ", ".join(versions[name] for name in sorted(versions, key=lambda n: (n != OURS, n)))
    blocks = [
        *blocks,
        "## Conditions",
        f"{CORES} cores of {processor()}; {programs}. The [method and the peers' settings]"
        "(../../benches/peers/README.md) are described with the command that wrote this page:",
        f"    benches/peers/run {name}{options}",
    ]
    (DOCS / f"{name}.md").write_text(page(blocks))
    print(f"wrote {DOCS / name}.md\n")
