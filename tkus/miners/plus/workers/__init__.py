"""Cuts a pass into tasks, and runs them on several workers.

A *pass* is one search of the whole tree of patterns, at one guess of the threshold. A *task* is
some subtrees of that tree. A *slice* is a short run of one task, which returns the patterns found
and the task that is left. Between slices, tasks are split and the threshold rises.
"""
