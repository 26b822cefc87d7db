"""How many slots a pass uses, and for how long each searches before it reports.

These choices affect the time of a search, never its result.
"""

import math

# A slot costs a pass about this much, in messages and in levels that it has to rebuild. With W
# seconds of work, n slots take W / n + n * _SLOT_SECONDS, which is least at the square root.
_SLOT_SECONDS = 0.002
# Shares are rough, so the work left is taken to be within these multiples of the work done.
_LEAST_LEFT, _MOST_LEFT = 0.02, 20
# Taking on a worker keeps the scheduler from the slices of the others. This pace did best in the
# projection: 12 slots after 0.1 s of work, 48 after 10 s, and 217 after 1000 s.
_JOINING_SECONDS = 0.0001
# The scheduler relays a slice and its report in less than this.
_MESSAGE_SECONDS = 0.0015
# A pass that reported more seldom would look stalled, and a timeout would lose more of it.
_SHORTEST_SLICE, _LONGEST_SLICE = 0.005, 0.2


def useful_slots(worked: float, share_left: float) -> int:
    """More than this many would only slow the pass. `worked` is in seconds, over all slots."""
    return 2 + math.isqrt(int(worked * _left_per_done(share_left) / _SLOT_SECONDS))


def affordable_slots(worked: float) -> int:
    """How many a search should have taken on, so that a short one never pays for many."""
    return 2 + int(math.cbrt(worked / _JOINING_SECONDS))


def slice_seconds(elapsed: float, share_left: float, busy_slots: int) -> float:
    """Short near both ends of a pass, where idle slots wait for a report to get their share."""
    seconds = elapsed * min(max(_left_per_done(share_left), 1 / 2), 1) / 8
    return max(min(seconds, _LONGEST_SLICE), _SHORTEST_SLICE, _MESSAGE_SECONDS * busy_slots)


def _left_per_done(share_left: float) -> float:
    return min(max(share_left / max(1 - share_left, 1e-9), _LEAST_LEFT), _MOST_LEFT)
