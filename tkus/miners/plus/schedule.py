"""Chooses the optimistic thresholds. They affect the time of a search, never its result."""

# The nodes of a pass grow about as this power of 1 / threshold.
_STEEPNESS = 3
# A search seldom expands more nodes than this for each pattern that it returns.
_NODES_PER_PATTERN = 30
_TELLING_NODES = 10
_GENTLEST_STEP, _STEEPEST_STEP = 1 / 4, 1 / 10


def first_threshold(total_utility: int) -> int:
    return max(int(total_utility * _GENTLEST_STEP), 1)


def next_threshold(threshold: int, nodes: int, k: int, floor: int) -> int:
    """Follow a pass of `nodes` nodes that found too few patterns, when k are worth `floor`.

    It aims low: a pass that starts too low soon raises its threshold, and one that starts too
    high is wasted.
    """
    step = _GENTLEST_STEP
    if nodes >= _TELLING_NODES:
        growth = _NODES_PER_PATTERN * k / nodes
        step = min(max(growth ** (-1 / _STEEPNESS), _STEEPEST_STEP), _GENTLEST_STEP)
    lower = int(threshold * step)
    # A pass just above the floor would cost nearly as much as one at the floor, which is the last.
    return floor if floor >= lower * 0.8 else lower
