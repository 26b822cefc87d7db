"""A Dask cluster on this machine."""

from typing import Any

from distributed import Client


def local_cluster(workers: int, **options: Any) -> Client:
    return Client(
        n_workers=workers,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler would serve HTTP on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        set_as_default=False,
        **options,
    )
