"""The tables that the pages on time to solution share."""

from .results import OURS, Outcome, Row, best
from .tables import Ratio, figure, milliseconds, ratio, table

Comparisons = dict[str, dict[str, Ratio | None]]


def fastest_peer(row: Row) -> str:
    fastest = best(row.peers.values())
    name = next(name for name, run in row.peers.items() if run is fastest)
    return f"{name} ({fastest.setting})" if fastest.setting else name


def over_fixed(row: Row, choices: list[str]) -> Ratio | None:
    return ratio(best(row.ours[choice] for choice in choices), row.ours[OURS])


def comparisons(rows: list[Row], choices: list[str]) -> Comparisons:
    return {
        "the fastest peer on each system": {
            r.name: ratio(best(r.peers.values()), r.ours[OURS]) for r in rows
        },
        "Eigen CG": {r.name: ratio(r.peers["Eigen CG"], r.ours[OURS]) for r in rows},
        "its own best fixed choice": {r.name: over_fixed(r, choices) for r in rows},
    }


def overview(rows: list[Row]) -> str:
    def cells(row: Row) -> list[object]:
        ours, peer = row.ours[OURS], best(row.peers.values())
        size, times = (f"{row.n:,}", f"{row.nnz:,}"), map(milliseconds, (ours, peer))
        return [row.name, *size, *times, fastest_peer(row), ratio(peer, ours)]

    header = ["system", "n", "nnz", "spgsolve", "fastest peer", "which", "speed"]
    return table(header, map(cells, rows))


def megabytes(run: Outcome | None) -> str | None:
    return figure(run.peak_bytes / 1e6) if run and run.done and run.peak_bytes else None


def details(rows: list[Row], peers: list[str], choices: list[str]) -> list[str]:
    """The sections on every peer, on memory and on our fixed choices."""

    def every_peer(row: Row) -> list[object]:
        return [row.name, *(milliseconds(row.peers[p]) if p in row.peers else None for p in peers)]

    def memory(row: Row) -> list[object]:
        return [row.name, *map(megabytes, [row.ours[OURS], *map(row.peers.get, peers)])]

    def every_choice(row: Row) -> list[object]:
        times = (milliseconds(row.ours[choice]) for choice in choices)
        return [row.name, row.ours[OURS].setting, *times, over_fixed(row, choices)]

    return [
        "## Every peer",
        "apxchol runs only on Laplacians and other diagonally dominant M-matrices.",
        table(["system", *peers], map(every_peer, rows)),
        "## Peak memory",
        "Resident megabytes, with one copy of A and b, for the defaults and for each peer's "
        "fastest setting. spgsolve's figure also covers reading the files. A run that did not "
        "finish has none.",
        table(["system", OURS, *peers], map(memory, rows)),
        "## Fixed choices of method and preconditioner",
        table(["system", "the defaults ran", *choices, "defaults' speed"], map(every_choice, rows)),
    ]
