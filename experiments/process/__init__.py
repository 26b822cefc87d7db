"""Runs a miner in isolation.

`starting` hands a run to a watcher process, which starts a new worker process for it. The worker
runs the miner. The watcher holds it to its limits, and ends it and all that it started.
"""
