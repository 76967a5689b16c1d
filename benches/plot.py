"""Plots size against reads, from the points that histories.py has written.

Usage: python3 benches/plot.py POINTS OUTPUT.svg

Needs matplotlib.
"""

import csv
import sys

from matplotlib import pyplot, ticker

# From Okabe and Ito's colours, which colour-blind readers can tell apart.
STYLES = {"gcis": ("#0072b2", "o"), "nginx": ("#e69f00", "s"), "git cat-file": ("#009e73", "^")}


def main(points: str, output: str) -> None:
    with open(points) as file:
        rows = list(csv.reader(file))
    pyplot.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "gcis", "font.size": 11}
    figure, axes = pyplot.subplots(figsize=(7.6, 4.6), layout="constrained")
    for program, (colour, marker) in STYLES.items():
        own = [(row[0], int(row[2]) / 1e6, int(row[3])) for row in rows if row[1] == program]
        sizes, rates = [size for _, size, _ in own], [rate for _, _, rate in own]
        axes.scatter(sizes, rates, color=colour, marker=marker, label=program)
        for history, size, rate in own:
            axes.annotate(history, (size, rate), (6, -3), textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="the whole history on disk, MB", ylim=(0, None))
    axes.set(ylabel="random whole documents a second, on one core")
    axes.margins(x=0.1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axes.grid(alpha=0.2)
    axes.legend(loc="lower right")
    figure.savefig(output, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
