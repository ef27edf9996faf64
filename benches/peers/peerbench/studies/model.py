"""Extrapolates measured iterations on two ranks to a machine that nobody here has."""

from dataclasses import dataclass

from ..tables import figure, table

UNKNOWNS = 1e10
RANKS = 4096
BYTES_PER_SECOND = 1e9
MESSAGE_SECONDS = 2e-6
ALL_REDUCE_SECONDS = (50e-6, 5e-3)


@dataclass(frozen=True)
class Iteration:
    """One iteration on a cube that two ranks share, so that the first has one face to send."""

    name: str
    side: int
    count: int
    seconds: float
    all_reduces: float
    messages: float
    message_bytes: float
    is_multigrid: bool
    is_delayed: bool

    def solve_seconds(self, all_reduce: float) -> float:
        block = (UNKNOWNS / RANKS) ** (1 / 3)
        work = self.seconds * block**3 / (self.side**3 / 2)
        face_bytes = self.message_bytes * (block / self.side) ** 2
        step = work + 6 * (self.messages * MESSAGE_SECONDS + face_bytes / BYTES_PER_SECOND)
        waiting = self.all_reduces * all_reduce
        growth = 1 if self.is_multigrid else UNKNOWNS ** (1 / 3) / self.side
        return float(
            self.count * growth * (max(step, waiting) if self.is_delayed else step + waiting)
        )


def page(iterations: list[Iteration]) -> list[str]:
    def cells(own: Iteration) -> list[object]:
        measured = 1e3 * own.seconds, own.all_reduces, own.messages, own.message_bytes / 1e3
        modelled = (own.solve_seconds(all_reduce) for all_reduce in ALL_REDUCE_SECONDS)
        return [own.name, own.count, *map(figure, measured), *map(figure, modelled)]

    header = ["method", "iterations", "ms each", "all-reduces", "messages", "kB"]
    header += [
        f"model: s, if an all-reduce takes {1e6 * each:,.0f} µs" for each in ALL_REDUCE_SECONDS
    ]
    return [
        f"## A model of 1e10 unknowns on {RANKS:,} ranks",
        f"The first five figures are measured, on {iterations[0].side}³ unknowns and two ranks; "
        "all but the first are for one iteration. The last two are **a model, not a measurement**, "
        "of the solve without its set-up. The model gives each rank a cube with six neighbours, "
        "which requires a numbering by subdomains. Work grows with a cube's volume, and the bytes "
        "sent with the area of its faces. Jacobi's iterations grow with the side of the whole "
        "grid, while multigrid's iterations and messages stay constant. A message takes "
        f"{1e6 * MESSAGE_SECONDS:g} µs, moves {BYTES_PER_SECOND / 1e9:g} GB/s and does not overlap "
        "with computation. A delayed all-reduce overlaps with it fully.",
        table(header, map(cells, iterations)),
    ]
