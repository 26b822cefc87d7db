"""How a cost grows with the size of the data: cost = fixed + factor * size ** exponent."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .inference import Estimate, t_critical

FEWEST_SIZES = _PARAMETERS = 3
_EXPONENTS = np.arange(401) / 100
# The fixed cost, as a multiple of the growing cost at the smallest size.
_FIXED = np.append(0, np.geomspace(1e-3, 1e3, 250))
# No clock or memory gauge is trusted to within less than this share, however well repeats agree.
_LEAST_MARGIN = 0.02
_NEAR_ONE, _AROUND_ONE = (0.9, 1.05), (0.8, 1.15)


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
        if low is None or high is None:
            return None
        if high < _NEAR_ONE[0] or low > _NEAR_ONE[1]:
            return False
        is_narrow = _AROUND_ONE[0] <= low and high <= _AROUND_ONE[1]
        return True if is_narrow and _NEAR_ONE[0] <= value <= _NEAR_ONE[1] else None


def fit_growth(costs: Mapping[int, Sequence[float]]) -> Growth | None:
    """Fit the repeated costs at each size. None with under three sizes, or with a cost of 0.

    Noise grows with the cost, so this is least squares on logarithms. The interval holds every
    exponent that, with the fixed cost that suits it best, fits nearly as well as the best one.
    """
    if len(costs) < FEWEST_SIZES or min(*costs, *map(min, costs.values())) <= 0:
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
