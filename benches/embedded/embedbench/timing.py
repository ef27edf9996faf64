"""The time of one call."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(call: Callable[[], T], runs: int = 3) -> tuple[float, T]:
    """The least time of up to this many `runs`, and the last result."""
    times: list[float] = []
    while len(times) < runs and sum(times) < 2:
        before = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - before)
    return min(times), result
