"""How a cost grows with the size of the data: cost = fixed + factor * size ** exponent."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..comparing import Estimate, Obstacle, comparable, is_replicated, t_critical
from ..points import Measure, Point

FEWEST_SIZES = _PARAMETERS = 3
_EXPONENTS = np.arange(401) / 100
# The fixed cost, as a multiple of the growing cost at the smallest size. A straight line may
# start below 0, as when a process first fills the memory that its warm-up freed.
_FIXED = np.concatenate([np.geomspace(0.1, 1, 60) - 1, np.geomspace(1e-3, 1e3, 250)])
# No clock or memory gauge is trusted to within less than this share, however well repeats agree.
_LEAST_MARGIN = 0.02
LINEAR_EXPONENTS = 0.75, 1.25
"""The paper claims "almost linear" growth, and caches and allocators bend any measured line."""
_WIDEST_INTERVAL = 0.6, 1.4  # It must rule out both a square root and n ** 1.5.


class Growth(NamedTuple):
    """A fitted curve. `fixed` is the cost at size 0."""

    exponent: Estimate
    fixed: float
    factor: float

    def at(self, size: float) -> float:
        return self.fixed + self.factor * math.pow(size, self.exponent.value)

    @property
    def is_linear(self) -> bool | None:
        """None if the runs cannot tell. A cost of n log n has an exponent of about 1.1."""
        value, low, high = self.exponent
        least, most = LINEAR_EXPONENTS
        if low is None or high is None:
            return None
        if high < least or low > most:
            return False
        is_narrow = _WIDEST_INTERVAL[0] <= low and high <= _WIDEST_INTERVAL[1]
        return True if is_narrow and least <= value <= most else None


def fit_growth(costs: Mapping[int, Sequence[float]]) -> Growth | None:
    """Fit the repeated costs at each of three sizes or more. None if some cost is 0.

    Noise grows with the cost, so this is least squares on logarithms. The interval holds every
    exponent that, with the fixed cost that suits it best, fits nearly as well as the best one.
    """
    if min(*costs, *map(min, costs.values())) <= 0:
        return None
    logs = [np.log(repeats) for repeats in costs.values()]
    counts, means = np.array([*map(len, logs)]), np.array([*map(np.mean, logs)])
    sizes = np.array([*costs]) / min(costs)

    # The axes are the size, the exponent and the fixed cost.
    gaps = means[:, None, None] - np.log(sizes[:, None, None] ** _EXPONENTS[:, None] + _FIXED)
    scales = np.einsum("s,sef->ef", counts / counts.sum(), gaps)
    gaps -= scales
    misfits = np.einsum("s,sef,sef->ef", counts.astype(float), gaps, gaps)
    best = np.unravel_index(misfits.argmin(), misfits.shape)
    exponent = Estimate(float(_EXPONENTS[best[0]]))

    if freedom := int(counts.sum()) - _PARAMETERS:
        scatter = sum(len(repeats) * repeats.var() for repeats in logs)
        variance = max(
            (scatter + misfits[best]) / freedom,
            # Sizes may stray from the curve by more than repeats stray from each other.
            misfits[best] / max(len(costs) - _PARAMETERS, 1),
        )
        allowed = misfits[best] + max(variance * t_critical(freedom) ** 2, _LEAST_MARGIN**2)
        plausible = _EXPONENTS[misfits.min(axis=1) <= allowed]
        exponent = Estimate(exponent.value, float(plausible[0]), float(plausible[-1]))
    scale = math.exp(scales[best])
    return Growth(exponent, scale * float(_FIXED[best[1]]), scale / min(costs) ** exponent.value)


class Scaling(NamedTuple):
    """One algorithm's growth in one measure."""

    points: list[Point]
    """Those that were fitted, by size."""
    medians: dict[int, float]
    """By size."""
    growth: Growth | None
    """None if some cost is 0, or if the sizes ran on different machines."""
    obstacle: Obstacle | None
    """Why the fit supports no verdict."""


def fit_scaling(line: Iterable[Point], measure: Measure) -> Scaling | None:
    """None unless three sizes or more gave a result."""
    points = [point for point in line if point.spread(measure)]
    if len(points) < FEWEST_SIZES:
        return None
    if isinstance(together := comparable(points, measure), Obstacle):
        obstacle: Obstacle | None = together
    else:
        points, obstacle = together, None if is_replicated(*together) else Obstacle.ONE_RUN
    costs = {point.data.sequences: point.costs(measure) for point in points}
    growth = None if obstacle in (Obstacle.MACHINES, Obstacle.OLDER_MEMORY) else fit_growth(costs)
    return Scaling(points, {n: statistics.median(costs[n]) for n in costs}, growth, obstacle)
