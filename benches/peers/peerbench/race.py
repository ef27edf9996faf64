"""Times peers to the tolerance, and cuts off those that can no longer be the fastest."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from .config import TOLERANCE
from .driver import Driver, Program
from .results import Outcome, Outcomes, best, repeat
from .system import System
from .tables import progress

SHORTEST_LIMIT = 1.0
REPEAT_BUDGET = 2.0


@dataclass(frozen=True)
class Peer:
    """A solver, and by name the settings of which its best counts."""

    name: str
    program: Program
    settings: dict[str, str]
    applies: Callable[[System], bool] = lambda _system: True


def race(system: System, peers: list[Peer], ours: Outcome, patience: float) -> Outcomes:
    """Each peer's best run. No run takes more than `patience` seconds."""
    our_time = ours.seconds if ours.done else None
    fastest = math.inf
    outcomes = {}
    with closing(Driver(system)) as driver:
        for peer in peers:
            if not peer.applies(system):
                continue
            runs: list[Outcome] = []
            for setting in peer.settings:
                own_best = min((run.seconds for run in runs if run.done), default=math.inf)
                limit = min(cut_off(fastest, our_time), 1.25 * own_best, patience)
                run = measure(driver, peer, setting, max(limit, SHORTEST_LIMIT), fastest)
                runs.append(run)
                if run.done:
                    fastest = min(fastest, run.seconds)
            outcomes[peer.name] = best(runs)
    return outcomes


def cut_off(fastest_peer: float, ours: float | None) -> float:
    """Four times the best time so far, but late enough to show who beats us or the fastest peer."""
    faster, slower = sorted([fastest_peer, ours or fastest_peer])
    return max(4 * faster, 1.25 * slower)


def measure(
    driver: Driver,
    peer: Peer,
    setting: str,
    limit: float,
    to_beat: float,
    budget: float = REPEAT_BUDGET,
) -> Outcome:
    """One setting's time, repeated if it is short and within twice `to_beat`."""
    tolerance = TOLERANCE

    def run() -> Outcome:
        outcome = driver.run(peer.program, peer.settings[setting], tolerance, limit)
        outcome = replace(outcome, setting=setting)
        if not outcome.done:
            return outcome
        residual = driver.system.residual(driver.system.vector("x"))
        if math.isinf(residual):
            return replace(outcome, state="failed")
        state = outcome.state if residual <= TOLERANCE else "stopped short"
        return replace(outcome, state=state, residual=residual)

    outcome = run()
    # A peer whose updated residual has drifted a little gets a fresh run, aimed lower.
    if outcome.residual is not None and TOLERANCE < outcome.residual < 3 * TOLERANCE:
        tolerance /= 4
        outcome = run()
    if outcome.seconds < 2 * to_beat:
        outcome = repeat(outcome, run, budget)
    progress(peer.name, outcome)
    return outcome
