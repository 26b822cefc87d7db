"""Sizes past which tkus refuses, well above real use. docs/input.md lists them."""

import os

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


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
