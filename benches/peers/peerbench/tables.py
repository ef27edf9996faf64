"""Markdown tables and progress lines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from .results import Outcome, Row


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    decimals = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:,.{max(decimals, 0)}f}"


def milliseconds(outcome: Outcome, unit: str = "") -> str:
    time = figure(1e3 * outcome.seconds) + unit
    match outcome.state:
        case "done":
            return time
        case "cut off":
            return f"> {time}"
        case "stopped short":
            return f"> {time} (stopped at {outcome.residual:.1e})"
    return "failed"


def progress(solver: str, outcome: Outcome) -> None:
    label = f"{solver} ({outcome.setting})" if outcome.setting else solver
    iterations = f", {outcome.iterations} iterations" if outcome.iterations else ""
    print(f"    {label:<44}{milliseconds(outcome, ' ms')}{iterations}", flush=True)


@dataclass(frozen=True)
class Ratio:
    """A ratio of times. `bound` is ">" or "<" if one of the two runs did not finish."""

    value: float
    bound: str = ""

    def __str__(self) -> str:
        return f"{self.bound} {figure(self.value)}×".strip()


def ratio(numerator: Outcome, denominator: Outcome) -> Ratio | None:
    """None if the two runs say nothing about it."""
    if "failed" in (numerator.state, denominator.state) or not (numerator.done or denominator.done):
        return None
    bound = ">" if not numerator.done else "<" if not denominator.done else ""
    return Ratio(numerator.seconds / denominator.seconds, bound)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that is aligned as plain text too, with the first column to the left."""
    lines = [list(header), *(["–" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])

    def render(line: list[str]) -> str:
        cells = [line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]
        return f"| {' | '.join(cells)} |"

    return "\n".join(map(render, lines))


def summary(comparisons: dict[str, dict[str, Ratio | None]]) -> str:
    """A row for each comparison, from its ratio on each system. Higher is better for spgsolve."""
    rows: list[list[object]] = []
    for title, by_system in comparisons.items():
        known = {name: ratio for name, ratio in by_system.items() if ratio is not None}
        count = f"{len(known)} of {len(by_system)}"
        if not known:
            rows.append([title, count, None, None])
            continue
        bounds = {ratio.bound for ratio in known.values()} - {""}
        bound = "≈" if len(bounds) > 1 else "".join(bounds)
        mean = Ratio(geometric_mean(ratio.value for ratio in known.values()), bound)
        name, worst = min(known.items(), key=lambda item: item[1].value)
        rows.append([title, count, mean, f"{worst} ({name})"])
    return table(["speed of spgsolve over", "systems", "geometric mean", "worst case"], rows)


def left_out(rows: list[Row]) -> list[str]:
    """A paragraph that names the systems which no solver solved, if there are any."""
    names = ", ".join(row.name for row in rows if not row.solved)
    return [f"Left out, as no solver reached the tolerance: {names}."] if names else []
