"""Sizes past which tkus refuses, well above real use. docs/input.md lists them."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MAX_TOTAL_UTILITY = 2**63 - 1
MAX_DECIMALS = 9
MAX_PRODUCT_DECIMALS = 18
MAX_FILE_BYTES = 2 * 2**30
MAX_LINE_BYTES = 32 * 2**20
MAX_NESTING = 100
MAX_SEQUENCE_ITEMS = 1_000_000
MAX_OCCURRENCES = 2**30
MAX_K = 10_000_000
# Patterns in the answer to k=all.
MAX_PATTERNS = 1_000_000
# Occurrences in all the windows of a max_span together.
MAX_WINDOW_OCCURRENCES = 2**27
# Patterns beyond the k-th that tie with it, and the items that all tied patterns hold.
MAX_TIED_PATTERNS = 1_000_000
MAX_TIED_ITEMS = 100_000_000


_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Those that this process may run on, or fewer if a container or a batch job has a quota."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    quotas = [*_cgroup_limits("cpu.max"), *_cgroup_limits("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    cores = [math.ceil(quota / period) for quota, period in quotas]
    return min([len(os.sched_getaffinity(0)), *cores])


def cgroup_memory_bytes() -> float:
    """The most that a container or a batch job allows this process. Infinite without a limit."""
    limits = [*_cgroup_limits("memory.max"), *_cgroup_limits("memory.limit_in_bytes")]
    return min((limit for (limit,) in limits), default=math.inf)


def _cgroup_limits(*files: str) -> Iterator[list[int]]:
    """The numbers in these files, for this process's cgroup and each above it that sets a limit."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except (OSError, ValueError):
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)  # Version 2 names no controllers.
        path = Path(group.lstrip("/"))
        for folder in (_CGROUP_ROOT / controllers / each for each in (path, *path.parents)):
            with suppress(OSError):
                words = " ".join((folder / file).read_text() for file in files).split()
                if words and words[0].isdigit():  # No limit is "max", or -1.
                    yield [*map(int, words)]
