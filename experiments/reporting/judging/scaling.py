"""Fits the growth of one algorithm's cost over the sizes of a study of scalability."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ..pairing import Obstacle, comparable
from ..points import Point
from .growth import FEWEST_SIZES, Growth, fit_growth
from .noise import is_replicated


class Scaling(NamedTuple):
    """One algorithm's growth in one measure."""

    points: list[Point]
    """Those that were fitted, by size."""
    growth: Growth | None
    """None if some cost is 0, or if the sizes ran on different machines."""
    obstacle: Obstacle | None
    """Why the fit supports no verdict."""

    def straight_line(self, measure: str) -> tuple[float, float, float]:
        """The slope, the intercept and the R² of a line through the medians."""
        sizes = [point.data.sequences for point in self.points]
        medians = [statistics.median(point.values(measure)) for point in self.points]
        slope, intercept = statistics.linear_regression(sizes, medians)
        is_flat = len(set(medians)) == 1
        return slope, intercept, 1.0 if is_flat else statistics.correlation(sizes, medians) ** 2


def fit_scaling(line: Sequence[Point], measure: str) -> Scaling | None:
    """None unless three sizes or more gave a result."""
    measured = [point for point in line if point.values(measure)]
    if len({point.data.sequences for point in measured}) < FEWEST_SIZES:
        return None
    obstacle = None
    if isinstance(together := comparable(measured, measure), Obstacle):
        obstacle, together = together, measured
    elif not is_replicated(*together):
        obstacle = Obstacle.ONE_RUN
    if obstacle in (Obstacle.MACHINES, Obstacle.OLDER_MEMORY):
        return Scaling(together, None, obstacle)
    costs = {point.data.sequences: point.values(measure) for point in together}
    return Scaling(together, fit_growth(costs), obstacle)
