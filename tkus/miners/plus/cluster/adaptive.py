"""Tells an adaptive cluster how many workers a search could use."""

from uuid import uuid4

from distributed import Client, Future

# Dask reckons half a second for a task that has never run, and by default starts a thread for
# every five seconds of tasks. So this claims that twice the work done so far is still to come.
_TASKS_PER_SECOND = 4
_MOST_TASKS = 2560


class AdaptiveDemand:
    """Placeholder tasks that make an adaptive cluster grow.

    Dask sizes a cluster by its tasks, and slices are not Dask tasks. The placeholders ask for a
    resource that no worker has, so they never run, and count as work until they are released.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._tasks: list[Future] = []

    def show(self, worked: float) -> None:
        """`worked` is the seconds that the workers have spent on the search."""
        size = min(1 + int(_TASKS_PER_SECOND * worked), _MOST_TASKS)
        if keys := [f"tkus-backlog-{uuid4().hex}" for _ in range(size - len(self._tasks))]:
            self._tasks += self._client.map(len, keys, key=keys, resources={"tkus-backlog": 1})

    def release(self) -> None:
        for task in self._tasks:
            task.release()
