"""Scales and ticks."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from tkus.core.plain_text import printable

from ..x_axis import number
from .sheet import text_points

_LOG_RANGE = 12
_TICK_GAP_POINTS = 3


def scale_y(axes: Axes, values: Sequence[float], label: str, has_bars: bool = False) -> None:
    """Logarithmic where the values lie far apart, but never under bars, whose length must count."""
    axes.set_ylabel(label)
    if not values:
        axes.set_yticks([])
        return
    low, high = min(values), max(values)
    if high >= _LOG_RANGE * low > 0 and not has_bars:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        margin = (high / low) ** 0.08
        axes.set_ylim(low / margin, high * margin)
    else:
        axes.set_ylim(1.08 * min(low, 0), (1.18 if has_bars else 1.08) * (max(high, 0) or 1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))


def tick_x(
    axes: Axes, ticks: Sequence[str], plot_points: float, may_be_log: bool
) -> dict[str, float]:
    """Set these ascending ticks, with a label wherever one has room, and return their places.

    Numbers, or percentages, stand at their value. Anything else is evenly spaced.
    """
    unit = "%" * all(tick.endswith("%") for tick in ticks)
    values = [float(n) for tick in ticks if (n := number(tick.removesuffix(unit))) is not None]
    labels = [short_number(value) + unit for value in values]
    if len(values) < len(ticks):
        values, labels, may_be_log = [*range(len(ticks))], [*map(printable, ticks)], False
    is_log = may_be_log and values[-1] >= _LOG_RANGE * values[0] > 0
    places = [math.log(value) if is_log else value for value in values]
    span = places[-1] - places[0] or 1
    if is_log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    ends = places[0] - 0.06 * span, places[-1] + 0.06 * span
    axes.set_xlim(*(map(math.exp, ends) if is_log else ends))
    shown, taken_from = [], math.inf
    for label, place in reversed([*zip(labels, places, strict=True)]):
        centre, half = plot_points * place / (1.12 * span), text_points(label) / 2
        has_room = centre + half + _TICK_GAP_POINTS <= taken_from
        shown.append(label if has_room else "")
        taken_from = centre - half if has_room else taken_from
    axes.set_xticks(values, shown[::-1])
    return dict(zip(ticks, values, strict=True))


def short_number(value: float) -> str:
    """As in 1.5k and 20M."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
