"""TKUS+ on a dask.distributed cluster. Needs the `dask` extra."""

from tkus.miners.plus.cluster.dask_miner import DaskMiner

__all__ = ["DaskMiner"]
