"""A bar for each pattern, with the part that its largest sequence supplies."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from tkus.core.result import Pattern, Result
from tkus.output.display import utilities_with_support
from tkus.output.wrapping import pattern_lines


def draw_bars(
    figure: Figure, result: Result, patterns: list[Pattern], top_shares: list[float | None]
) -> None:
    labels = list(map("\n".join, pattern_lines(patterns, result.names, 56, 2)))
    figure.set_size_inches(9, 1.6 + 0.34 * len(patterns))
    axes = figure.add_subplot()
    utilities = [float(pattern.utility) for pattern in patterns]
    bars = axes.barh(range(len(patterns)), utilities, color="#0072B2")
    axes.bar_label(bars, utilities_with_support(patterns), padding=3, fontsize=8)
    if any(top_shares):
        parts = [each * (share or 0) for each, share in zip(utilities, top_shares, strict=True)]
        axes.barh(range(len(patterns)), parts, color="#E69F00", label="From one sequence alone")
        figure.legend(loc="outside lower right", fontsize=8, frameon=False)
    axes.set_yticks(range(len(patterns)), labels, fontsize=8, parse_math=False)
    axes.set(xlabel="Utility", ylim=(len(patterns) - 0.4, -0.6))
    axes.margins(x=0.5)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    axes.spines[["top", "right"]].set_visible(False)
