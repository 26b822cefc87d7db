"""The compiled part of TKUS+. `search` is its loop, and `workspace` defines the terms it uses.

Each node of the search goes through `projection`, `compaction`, `dominance` and `children`.
"""
