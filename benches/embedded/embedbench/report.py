"""The tables of a page."""

from collections.abc import Iterable, Mapping
from statistics import geometric_mean


def table(heading: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(heading)
    lines = [names, ["---", *["--:"] * (len(names) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def summary(speeds: Mapping[str, float], against: str) -> str:
    worst = min(speeds, key=speeds.__getitem__)
    return (
        f"spgsolve is {geometric_mean(speeds.values()):.2f}× as fast as {against} in geometric "
        f"mean, and {speeds[worst]:.2f}× at worst ({worst})."
    )
