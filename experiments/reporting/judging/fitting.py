"""Straight lines through the scalability points."""

import statistics
from typing import NamedTuple

from experiments.reporting.points import Point


class Fit(NamedTuple):
    slope: float
    intercept: float
    r_squared: float

    def at(self, sequences: int) -> float:
        return self.intercept + self.slope * sequences


def fit_to_size(points: list[Point], measure: str) -> Fit | None:
    """Least squares of a measure on the number of sequences, given three finished sizes."""
    pairs = [(p.data.sequences, y) for p in points if (y := p.median(measure)) is not None]
    if len({size for size, _ in pairs}) < 3:
        return None
    sizes, values = zip(*pairs, strict=True)
    slope, intercept = statistics.linear_regression(sizes, values)
    is_flat = len(set(values)) == 1
    return Fit(slope, intercept, 1.0 if is_flat else statistics.correlation(sizes, values) ** 2)
