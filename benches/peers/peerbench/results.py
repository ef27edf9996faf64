"""Measurements, and their store under target/peers."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

from .config import WORK

OURS = "spgsolve"
MAX_REPEATS = 9


@dataclass(frozen=True)
class Outcome:
    """One solver's run. Unless it is `done`, the time is only a lower bound."""

    state: Literal["done", "cut off", "stopped short", "failed"]
    seconds: float = 0.0
    iterations: int = 0
    residual: float | None = None
    setting: str = ""
    peak_bytes: int | None = None
    factor_entries: int | None = None

    @property
    def done(self) -> bool:
        return self.state == "done"


Outcomes = dict[str, Outcome]


def best(outcomes: Iterable[Outcome]) -> Outcome:
    """The fastest run that finished; failing that, the one that says most about the solver."""

    def rank(outcome: Outcome) -> tuple[int, float]:
        if outcome.state == "stopped short":
            return 2, outcome.residual or 0.0
        return {"done": 0, "cut off": 1, "failed": 3}[outcome.state], outcome.seconds

    return min(outcomes, key=rank)


def repeat(first: Outcome, again: Callable[[], Outcome], budget: float) -> Outcome:
    """The best of a few runs, adding runs while their total is under `budget` seconds.

    The memory is the first run's, as later ones may start with what earlier ones left behind.
    """
    runs = [first]
    while runs[-1].done and len(runs) < MAX_REPEATS and sum(r.seconds for r in runs) < budget:
        runs.append(again())
    return replace(best(runs), peak_bytes=first.peak_bytes)


@dataclass
class Row:
    """Everything measured on one system."""

    name: str
    n: int
    nnz: int
    file_bytes: int
    ours: Outcomes
    peers: Outcomes

    @property
    def solved(self) -> bool:
        return any(run.done for run in (self.ours | self.peers).values())


@dataclass
class Store:
    """The latest row for each system of a suite, and the versions of the programs."""

    suite: str
    rows: dict[str, Row] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, suite: str) -> "Store":
        store = cls(suite)
        path = WORK / f"{suite}.json"
        if path.exists():
            saved = json.loads(path.read_text())
            store.versions = saved.get("versions", {})
            for name, row in saved["rows"].items():
                for side in ("ours", "peers"):
                    row[side] = {solver: Outcome(**run) for solver, run in row[side].items()}
                store.rows[name] = Row(**row)
        return store

    def save(self) -> None:
        (WORK / f"{self.suite}.json").write_text(json.dumps(asdict(self), indent=1))
