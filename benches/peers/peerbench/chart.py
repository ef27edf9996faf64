"""The chart of time to solution: each peer's time over spgsolve's, a line for each system."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from .results import OURS, Row

# Shapes as well as colours differ, for readers who cannot tell the colours apart.
COLOURS = [
    "#0072b2",
    "#d55e00",
    "#e69f00",
    "#56b4e9",
    "#009e73",
    "#cc79a7",
    "#555555",
    "#000000",
    "#8c6d31",
]
MARKERS = "osD^vPX<>"
STYLE = {"font.family": "sans-serif", "font.size": 10, "svg.fonttype": "none", "svg.hashsalt": "0"}


def draw(all_rows: list[Row], path: Path) -> None:
    rows = [row for row in all_rows if row.ours[OURS].done]
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(8, 1.8 + 0.3 * len(rows)), layout="constrained")
        axes = figure.subplots()
        legend = []
        for index, peer in enumerate(sorted({peer for row in rows for peer in row.peers})):
            colour, marker = COLOURS[index], MARKERS[index]
            legend.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=peer))
            # Peers that were cut off together would hide each other on one line.
            offset = 0.07 * (index - len(MARKERS) // 2)
            for state, fill in (("done", colour), ("cut off", "none")):
                lines = [
                    i
                    for i, row in enumerate(rows)
                    if peer in row.peers and row.peers[peer].state == state
                ]
                ratios = [rows[i].peers[peer].seconds / rows[i].ours[OURS].seconds for i in lines]
                heights = [line + offset for line in lines]
                axes.plot(ratios, heights, marker, color=colour, markerfacecolor=fill)
        hollow = "hollow: cut off there"
        legend.append(Line2D([], [], color="black", marker="o", mfc="none", ls="", label=hollow))

        for line in range(0, len(rows), 2):
            axes.axhspan(line - 0.5, line + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
        axes.axvline(1, color="black", linewidth=1)
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}×"))
        axes.set_xlabel("Peer's time over spgsolve's (right of the line, spgsolve is faster)")
        axes.set_yticks(range(len(rows)), [row.name for row in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.set_title("Set-up plus solve to a relative residual of 1e-8", loc="left")
        axes.tick_params(axis="y", length=0)
        axes.spines[["left", "right", "top"]].set_visible(False)
        figure.legend(handles=legend, loc="outside lower center", ncols=5, frameon=False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
