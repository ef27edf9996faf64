"""Measurements that are no race over a list of systems. Each module writes one page."""

from collections.abc import Callable

from . import multigrid, ranks

STUDIES: dict[str, tuple[str, Callable[[], list[str]]]] = {
    "multigrid": ("Multigrid", multigrid.run),
    "ranks": ("Across ranks", ranks.run),
}
