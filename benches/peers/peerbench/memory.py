"""The resident memory of a process and its children, as Linux counts it."""

import os
import re
from pathlib import Path

# A hopeless factorisation fails instead of taking the machine's memory.
CAPPED = ["prlimit", f"--data={os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') // 3}"]


def peak_data_bytes(pid: int) -> int:
    """The peak resident sets of `pid` and its children, less their libraries' pages."""
    status = Path(f"/proc/{pid}/status").read_text()
    kilobytes = dict(re.findall(r"^(\w+):\s+(\d+) kB$", status, re.MULTILINE))
    own = 1024 * (int(kilobytes.get("VmHWM", 0)) - int(kilobytes.get("RssFile", 0)))
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for listed in lists for child in listed.read_text().split()]
    return own + sum(map(peak_data_bytes, children))
