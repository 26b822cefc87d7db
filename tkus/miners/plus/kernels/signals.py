"""What the threads of one search share while their kernels run, and the threshold that they raise.

Returning to Python for each better pattern would take longer than a short search. So kernels count
the patterns of a pass in *bands* of utility, each under 1% wide. If the bands from some utility up
hold k patterns, nothing worth less is wanted. There is no lock: a count that is lost in a race only
leaves the threshold lower.
"""

from typing import NamedTuple

import numpy as np

from tkus.jit import Array, Bool, Int64, Record, RecordArray, inlined, new_records, step, zeros

_BANDS_PER_DOUBLING = 128


class Flags(Record):
    """Kernels read these as they go."""

    threshold: Int64  # Prune below this.
    floor: Int64  # Report patterns from this up. It is never above `threshold`.
    k: Int64  # 0 if the counts are not to be used.
    top_band: Int64
    reached: Int64  # The counts show that k patterns are worth this much.
    wants_task: Bool  # Another thread is idle.
    closed: Bool  # The search is over.


class Signals(NamedTuple):
    flags: RecordArray[Flags]
    counts: Array
    """By band. A pattern must be counted only once."""


def new_signals(threshold: int = 0, floor: int = 0) -> Signals:
    flags = new_records(Flags, 1)
    np.asarray(flags)[["threshold", "floor"]] = threshold, floor
    return Signals(flags, zeros(np.uint32, 64 * _BANDS_PER_DOUBLING))


def count_anew(signals: Signals, k: int, utilities: Array) -> None:
    """Start a pass, with the utilities of some patterns that it will not report."""
    shifts = np.maximum(np.frexp(utilities)[1] - (2 * _BANDS_PER_DOUBLING - 1).bit_length(), 0)
    bands = shifts * _BANDS_PER_DOUBLING + (utilities >> shifts)
    signals.counts[:] = np.bincount(bands, minlength=len(signals.counts))
    np.asarray(signals.flags)[["k", "top_band"]] = k, bands.max(initial=0)


@inlined
def count_pattern(signals: Signals, utility: int) -> None:
    shift = 0
    while utility >> shift >= 2 * _BANDS_PER_DOUBLING:
        shift += 1
    band, flags = shift * _BANDS_PER_DOUBLING + (utility >> shift), signals.flags[0]
    signals.counts[band] += 1
    flags.top_band = max(flags.top_band, band)


@step
def raise_threshold(signals: Signals) -> None:
    flags, count = signals.flags[0], 0
    for band in range(flags.top_band if flags.k else 0, 0, -1):
        count += signals.counts[band]
        if count >= flags.k:
            shift = max(band // _BANDS_PER_DOUBLING - 1, 0)
            flags.reached = max(flags.reached, (band - shift * _BANDS_PER_DOUBLING) << shift)
            return
