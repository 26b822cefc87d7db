"""Runs a miner in isolation.

`starting` starts a watcher process, which starts a worker process. The worker runs the miner. The
watcher holds it to its limits, and ends it and all that it started.
"""
