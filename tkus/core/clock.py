"""When each itemset happened, as numbers that can be subtracted."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Wait = timedelta | int | Decimal
"""A span of time: a `timedelta` for dates, and a number where the times are plain numbers."""


@dataclass(frozen=True, eq=False)
class Clock:
    ticks: "NDArray[np.int64]"
    """Each itemset's time, which never falls within a sequence. A period counts from its start."""
    decimals: int
    """A tick is 10 ** -decimals seconds, or that much of the plain number."""
    is_calendar: bool
    """Whether the times are dates. If not, they are plain numbers of no known unit."""

    def to_ticks(self, wait: Wait) -> Fraction:
        """A span in ticks, exactly. It need not be a whole number of them."""
        if isinstance(wait, timedelta):
            return Fraction(wait // timedelta(microseconds=1) * 10**self.decimals, 10**6)
        return Fraction(wait) * 10**self.decimals
