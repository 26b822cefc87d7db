"""Which patterns qualify by their items and steps, and what a prefix still lacks."""

from tkus.jit import inlined, step
from tkus.miners.common.codes import item_of, opens_itemset
from tkus.miners.plus.kernels.workspace import ENDS, MISSING, STARTS, Level, Workspace


@inlined
def _shape_after(workspace: Workspace, level: Level, code: int) -> tuple[int, int, bool, bool]:
    """A child's steps, its missing items, and whether it starts and ends as it should."""
    limits, opens = workspace.limits, opens_itemset(code)
    roles, steps = limits.roles[item_of(code)], level.steps + opens
    return (
        steps,
        level.missing - (roles & MISSING != 0),
        level.starts_well or (steps == 1 and roles & STARTS != 0),
        not limits.has_ends or roles & ENDS != 0 or (level.ends_well and not opens),
    )


@step
def judge_child(workspace: Workspace, level: Level, code: int) -> tuple[bool, bool]:
    """Whether a child qualifies, and whether any of its descendants can."""
    limits, length = workspace.limits, level.depth + 1
    steps, missing, starts_well, ends_well = _shape_after(workspace, level, code)
    is_large = length >= limits.min_length and steps >= limits.min_steps
    repeats = limits.distinct and item_of(code) == item_of(level.code)
    needed = max(missing, limits.min_steps - steps + (not starts_well))
    return (
        is_large and missing == 0 and starts_well and ends_well and not repeats,
        (starts_well or steps == 1) and needed <= limits.max_length - length,
    )


@step
def note_shape(workspace: Workspace, level: Level) -> None:
    """Fill in a new level's shape, and leave MISSING on just the items that it lacks."""
    limits, roles = workspace.limits, workspace.limits.roles
    for item in limits.required:
        roles[item] |= MISSING
    if level.depth == 0:
        level.steps, level.missing = 0, len(limits.required)
        level.starts_well, level.ends_well = not limits.has_starts, not limits.has_ends
        return
    if len(limits.required):
        for ancestor in workspace.levels[1 : level.depth]:
            roles[item_of(ancestor.code)] &= ~MISSING
    shape = _shape_after(workspace, workspace.levels[level.depth - 1], level.code)
    level.steps, level.missing, level.starts_well, level.ends_well = shape
    roles[item_of(level.code)] &= ~MISSING


@inlined
def still_required(level: Level) -> tuple[int, int]:
    """A role, and how many distinct items with it every qualifying descendant must append."""
    if not level.starts_well:
        return STARTS, 1
    if level.missing > 0:
        return MISSING, level.missing
    return (0, 0) if level.ends_well else (ENDS, 1)
