"""A short race for a long list of systems, which ends each run soon after the best time."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from .driver import Driver
from .race import Peer, measure
from .results import Outcome, Outcomes, best
from .system import System

MARGIN = 1.25
SHORTEST_LIMIT = 0.25
REPEAT_BUDGET = 0.6


def limit_after(runs: Iterable[Outcome], patience: float) -> float:
    """The time limit for a run that matters only if it beats these."""
    fastest = min((run.seconds for run in runs if run.done), default=math.inf)
    return min(max(MARGIN * fastest, SHORTEST_LIMIT), patience)


class Sprint:
    """The runs of the peers that apply to one system, by peer and setting."""

    def __init__(self, system: System, peers: list[Peer], patience: float) -> None:
        self.system, self.patience = system, patience
        self.peers = [peer for peer in peers if peer.applies(system)]
        self.runs: dict[str, Outcomes] = {peer.name: {} for peer in self.peers}

    def run_all(self) -> None:
        """Every peer's first setting comes before any second one, to find a good time early."""
        entries = [(peer, setting) for peer in self.peers for setting in list(peer.settings)[:1]]
        entries += [(peer, setting) for peer in self.peers for setting in list(peer.settings)[1:]]
        with closing(Driver(self.system)) as driver:
            for peer, setting in entries:
                so_far = [run for runs in self.runs.values() for run in runs.values()]
                self.time(driver, peer, setting, limit_after(so_far, self.patience))

    def finish(self, peer: Peer) -> None:
        """Gives each of the peer's settings the time to finish, or to lose to another of them."""
        runs = self.runs[peer.name]
        with closing(Driver(self.system)) as driver:
            for setting in peer.settings:
                own_best = min((r.seconds for r in runs.values() if r.done), default=math.inf)
                run = runs.get(setting)
                if run is None or (run.state == "cut off" and run.seconds < own_best):
                    self.time(driver, peer, setting, limit_after(runs.values(), self.patience))

    def time(self, driver: Driver, peer: Peer, setting: str, limit: float) -> None:
        self.runs[peer.name][setting] = measure(driver, peer, setting, limit, limit, REPEAT_BUDGET)

    def outcomes(self) -> Outcomes:
        """Each peer's best run, with the smallest factor that any of its settings made."""

        def summarise(runs: Outcomes) -> Outcome:
            factors = [run.factor_entries for run in runs.values() if run.factor_entries]
            return replace(best(runs.values()), factor_entries=min(factors, default=None))

        return {name: summarise(runs) for name, runs in self.runs.items()}
