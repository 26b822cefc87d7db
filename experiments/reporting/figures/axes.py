"""Scales and ticks."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from experiments.reporting.figures.sheet import text_points

_LOG_RANGE = 12
_TICK_GAP_POINTS = 3


def scale_y(axes: Axes, values: Sequence[float], label: str, has_bars: bool = False) -> None:
    axes.set_ylabel(label)
    if not values:
        axes.set_yticks([])
        return
    low, high = min(values), max(values)
    if high >= _LOG_RANGE * low > 0:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        margin = (high / low) ** 0.08
        # On this scale a bar has no zero to stand on, so the shortest needs room to show.
        axes.set_ylim(low / (3 if has_bars else margin), high * margin ** (1 + has_bars))
    else:
        axes.set_ylim(0, (1.15 if has_bars else 1.08) * (high or 1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))


def tick_x(axes: Axes, values: Sequence[int], plot_points: float, may_be_log: bool) -> None:
    """A tick at each of these ascending values, with a label wherever one has room."""
    is_log = may_be_log and values[-1] >= _LOG_RANGE * values[0]
    places = [math.log(value) if is_log else value for value in values]
    span = places[-1] - places[0] or 1
    if is_log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    ends = places[0] - 0.06 * span, places[-1] + 0.06 * span
    axes.set_xlim(*(map(math.exp, ends) if is_log else ends))
    labels, taken_from = [], math.inf
    for value, place in reversed([*zip(values, places, strict=True)]):
        label = short_number(value)
        centre, half = plot_points * place / (1.12 * span), text_points(label) / 2
        has_room = centre + half + _TICK_GAP_POINTS <= taken_from
        labels.append(label if has_room else "")
        taken_from = centre - half if has_room else taken_from
    axes.set_xticks(values, labels[::-1])


def short_number(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
