"""Takes a sweep's jobs out of Slurm's queue when the sweep is interrupted."""

import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig

_SUBMITTED = "_submitted.pkl"  # submitit writes JOB_submitted.pkl once sbatch has given the id.
_SUBMITTING_SECONDS = 5


@dataclass(frozen=True)
class Queue:
    folder: Path
    """Where submitit keeps the files of this sweep's jobs, and of no others."""

    @staticmethod
    def of(launcher: DictConfig, scratch: Path) -> "Queue | None":
        """None for another launcher. Slurm's config is changed to name a folder of our own."""
        if not launcher._target_.endswith(".SlurmLauncher"):
            return None
        folder = Path(str(launcher.submitit_folder).partition("%")[0]).expanduser().absolute()
        if not folder.is_relative_to(scratch):
            folder /= scratch.name
        launcher.submitit_folder = str(folder / "%j")
        return Queue(folder)

    @contextmanager
    def cancelled_on_interrupt(
        self, launcher_is_done: Callable[[], bool], say: Callable[[str], None]
    ) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            deadline = time.monotonic() + _SUBMITTING_SECONDS  # sbatch may be just about to answer.
            while not (self._ids() or launcher_is_done() or time.monotonic() > deadline):
                time.sleep(0.05)
            if ids := self._ids():
                say(_cancel(ids))
            raise

    def _ids(self) -> list[str]:
        """The tasks 12_0 and 12_1 are cancelled by the id of their array, 12."""
        return sorted(
            {path.name.partition("_")[0] for path in self.folder.glob(f"*/*{_SUBMITTED}")}
        )


def _cancel(ids: list[str]) -> str:
    """Returns what to tell the user."""
    try:
        done = subprocess.run(["scancel", *ids], capture_output=True, text=True, errors="replace")
        problem = done.returncode and (done.stderr.strip() or f"exit code {done.returncode}")
    except OSError as error:
        problem = error.strerror or str(error)
    if problem:
        return f"warning: the jobs may still be queued ({problem}). Run: scancel {' '.join(ids)}"
    return f"Cancelled Slurm job {', '.join(ids)}"
