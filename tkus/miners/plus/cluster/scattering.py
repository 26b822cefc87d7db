"""Sends the database to the workers, once for each search."""

import asyncio
import pickle

from distributed import Client, Future


class ScatteredDatabase:
    """The client sends it to one worker, and the others fetch it from their peers.

    Each unpacks it under a key of its own. Such a key has one replica, so Dask's active memory
    manager never drops it. The scheduler sees only bytes and `pickle.loads`, and needs no tkus.
    """

    def __init__(self, client: Client, pickled: bytes) -> None:
        self._client, self._pickled = client, pickled
        self._sending: asyncio.Future[Future] | None = None

    async def unpack_on(self, address: str) -> Future:
        if self._sending is None or _is_lost(self._sending):
            scatter = self._client.scatter(self._pickled, workers=[address], hash=False)
            self._sending = asyncio.ensure_future(scatter)
        # Other workers may be waiting for it, and if cancelled it could stay on the cluster.
        scattered = await asyncio.shield(self._sending)
        return self._client.submit(pickle.loads, scattered, workers=[address], pure=False)

    def release(self) -> None:
        if self._sending:
            self._sending.add_done_callback(lambda sent: _is_lost(sent) or sent.result().release())


def _is_lost(sending: asyncio.Future[Future]) -> bool:
    if not sending.done():
        return False
    return sending.cancelled() or bool(sending.exception()) or sending.result().status != "finished"
