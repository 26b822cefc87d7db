"""A bar for each pattern."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from tkus.core.result import Pattern, Result
from tkus.output.display import even_decimals
from tkus.output.wrapping import pattern_lines


def draw_bars(figure: Figure, result: Result, patterns: list[Pattern]) -> None:
    labels = list(map("\n".join, pattern_lines(patterns, result.names, 56, 2)))
    figure.set_size_inches(9, 1.4 + 0.34 * len(patterns))
    axes = figure.add_subplot()
    utilities = [pattern.utility for pattern in patterns]
    bars = axes.barh(range(len(patterns)), list(map(float, utilities)), color="#0072B2")
    axes.bar_label(bars, even_decimals(utilities), padding=3, fontsize=8)
    axes.set_yticks(range(len(patterns)), labels, fontsize=8, parse_math=False)
    axes.set(xlabel="Utility", ylim=(len(patterns) - 0.4, -0.6))
    axes.margins(x=0.18)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    axes.spines[["top", "right"]].set_visible(False)
