"""One module for each suite."""

from typing import Protocol

from ..results import Outcomes, Row
from ..selection import Selection
from ..system import Source, System
from . import bounds, field, iteration, read, solve


class Suite(Protocol):
    TITLE: str

    def sources(self, selection: Selection, /) -> list[Source]: ...

    def time_ours(self, system: System, /) -> Outcomes: ...

    def time_peers(self, system: System, our_runs: Outcomes, /) -> Outcomes: ...

    def report(self, rows: list[Row], /) -> list[str]:
        """The paragraphs and tables of the suite's page."""


SUITES: dict[str, Suite] = {
    "iteration": iteration,
    "read": read,
    "solve": solve,
    "field": field,
    "bounds": bounds,
}
