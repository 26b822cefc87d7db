"""TKUS+ on a dask.distributed cluster. Needs the `dask` extra."""

import logging
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.errors import InputError, missing_extra
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.miners.plus.cluster.executor import ClusterExecutor
from tkus.miners.plus.cluster.remote import pack
from tkus.miners.plus.driver import Driver
from tkus.miners.plus.loading import load_kernels
from tkus.miners.plus.rules import OPTIONS, rules_for
from tkus.miners.plus.workers.indexing import Indexer

try:
    from distributed import Client
except ImportError:
    raise missing_extra("dask", "Mining on a cluster") from None

from tkus.miners.plus.cluster.worker_pool import WorkerPool

_CONNECT_SECONDS = 5


class DaskMiner(Miner):
    """Searches on the workers of a `distributed.Client`, including those that join meanwhile.

    The patterns are those of `tkus.TKUSPlus`. The database must fit in each worker's memory.
    """

    options: ClassVar[frozenset[str]] = OPTIONS
    sorts_patterns: ClassVar[bool] = True

    def __init__(self, client: Client) -> None:
        if not isinstance(client, Client):
            raise InputError(f"DaskMiner takes a distributed.Client, not {client!r}")
        self._client = client

    def warm_up(self) -> None:
        """Prepare this process only. Any wait for the cluster counts towards the timeout."""
        load_kernels(frozenset())

    def search(self, database: Database, query: Query) -> Result:
        if self._client.asynchronous:
            raise InputError("DaskMiner needs a Client that was made without asynchronous=True")
        if self._client.status != "running":
            raise InputError("the Dask client has lost its scheduler, or was closed")
        payload = pack(database, rules_for(database, query))
        with WorkerPool(self._client, payload, patient=query.timeout is not None) as pool:
            return Driver(Indexer(database), query).search(ClusterExecutor(pool))


def connect(address: str) -> Client:
    """For the command, which reports a lost scheduler in a line. Dask would log tracebacks."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = str(error) or f"no answer in {_CONNECT_SECONDS} s"
        raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
