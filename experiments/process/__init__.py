"""One run in isolation: `starting` starts a `watcher`, which starts and ends a `worker`."""
