"""Turns a dataset's config into a file that runs can read."""

import logging
import os
import re
import shlex
import shutil
import socket
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

import psutil
from hydra.utils import instantiate

import tkus
from tkus.cli.searching import in_background
from tkus.core.arguments import to_query
from tkus.io.asking import Unclear
from tkus.jit import in_parallel

from ..data.downloads import Unavailable, fetch
from ..data.reloading import DataFile, locate, with_paths
from ..records.provenance import portable
from ..records.schema import Data, DatasetRecord, DataSource, is_shipped, value_text
from ..records.store import Store
from .command_line import quoted
from .config import DatasetConfig, SweepConfig
from .job import Job
from .progress import SweepProgress


@contextmanager
def compiling(jobs: list[Job], progress: SweepProgress) -> Iterator[None]:
    """Warm our miners up side by side during the block, and say so if that means compiling.

    Otherwise, on first use, the reader and each miner would compile in turn, on one core.
    """

    def say(record: logging.LogRecord) -> bool:
        progress.say(record.getMessage())
        return False

    def warm_up(config: dict[str, Any]) -> None:
        instantiate(config).warm_up()

    configs = {str(job.algorithm.config["_target_"]): job.algorithm.config for job in jobs}
    ours = [config for config in configs.values() if is_shipped(config)]
    checker = [{"_target_": "tkus.TKUSPlus"}] if jobs else []  # It mines the exact answers.
    calls = [partial(warm_up, config) for config in [*checker, *ours]]
    logger = logging.getLogger("tkus")
    logger.disabled, logger.filters = False, [say]  # Hydra has silenced it.
    logger.setLevel(logging.WARNING)
    logging.getLogger("tkus.read").disabled = True  # `prepare` tells its notes, with their dataset.
    try:
        with in_background(partial(in_parallel, *calls)):
            yield
    finally:
        logger.removeFilter(say)
        logger.setLevel(logging.NOTSET)


def make_scratch(results_dir: Path) -> Path:
    """The folder that a sweep keeps while it runs, for generated data and for its launcher.

    Its name lets later sweeps tell whether this one is still alive, and clear up if not.
    """
    name = f"{socket.gethostname()}_{os.getpid()}_{time.time_ns()}"
    folder = results_dir.absolute() / ".sweeps" / name
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise tkus.InputError(f"{results_dir}: cannot write: {error.strerror}") from None
    for leftover in folder.parent.iterdir():
        if _owner_is_gone(leftover.name):
            shutil.rmtree(leftover, ignore_errors=True)
    return folder


def _owner_is_gone(name: str) -> bool:
    host, _, pid = name.rpartition("_")[0].rpartition("_")
    if host != socket.gethostname() or not pid.isdigit():
        return False
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


def prepare(
    jobs: list[Job], store: Store, scratch: Path, progress: SweepProgress
) -> tuple[DataFile, Data] | None:
    """Get, read and record the dataset of these jobs, or report why that cannot be done."""
    wanted, obtain = jobs[0].dataset, partial(fetched, jobs[0].config, progress)
    name, read = str(wanted.name), wanted.read or {}
    origin, source = _source(wanted, store.results_dir)
    try:
        path = locate(source, str(wanted.sha256), scratch, obtain)
        path = path or Path(str(wanted.path)).expanduser()
        with warnings.catch_warnings(record=True, action="always") as caught:
            database = tkus.read(path, **read)
        for job in jobs:
            to_query({"k": 1, **job.query}, database, spell="query.{}".format)
    except tkus.InputError as error:
        progress.problems[f"{name}: {_in_keys(error)}"] = isinstance(error, Unavailable)
        if isinstance(error, Unavailable):
            store.save(DatasetRecord(name=name, problem=error.reason))
        return None
    for note in database.notes:
        if note.kind == "read":
            progress.say(f"{name}: {note.text}")
    for warning in caught:
        progress.say(f"warning: {_in_keys(warning.message)}")
    file = DataFile(path.resolve(), read, scratch)
    data = Data(
        name=name,
        origin=origin,
        sha256=file.sha256(),
        read=with_paths(read, lambda other: portable(Path(other), store.results_dir)),
        sequences=len(database),
        source=source,
    )
    features: dict[str, Any] = tkus.describe(database)
    features["total_utility"] = str(features["total_utility"])
    store.save(DatasetRecord(name=name, data=data, features=features))
    return file, data


def _source(wanted: DatasetConfig, results_dir: Path) -> tuple[str, DataSource]:
    if wanted.path is not None:
        return "user", DataSource(path=portable(Path(str(wanted.path)).expanduser(), results_dir))
    if wanted.built_in:
        return "built-in", DataSource(built_in=str(wanted.built_in))
    if wanted.file:
        return "published", DataSource(published=str(wanted.file))
    return "generated", DataSource(shape=wanted.shape or {})


def fetched(config: SweepConfig, progress: SweepProgress, file: str, sha256: str) -> Path:
    url = f"{str(config.data_url).rstrip('/')}/{file}"
    return fetch(file, sha256, url, config.download, progress.download_bar(file))


def _in_keys(message: Exception | str) -> str:
    """The reader's messages name the flags of `tkus mine`, which a sweep does not take."""
    if isinstance(message, Unclear) and message.answers:
        choices = (shlex.join(starmap(_override, answer.items())) for answer in message.answers)
        return f"{message.cause}. Run it with {', or '.join(choices)}"
    if flag := re.search(r" --([a-z][a-z-]+)", str(message)):
        return f"{message} (in a sweep, --{flag[1]} is dataset.read.{flag[1].replace('-', '_')})"
    return str(message)


def _override(option: str, value: Any) -> str:
    key = "dataset" if option == "source" else f"dataset.read.{option}"
    if value is None or isinstance(value, bool):
        return f"{key}={value_text(value)}"
    words = [value] if isinstance(value, str) else value
    if len(words) > 1:
        return f"{key}=[{','.join(map(quoted, words))}]"
    is_plain = re.fullmatch(r"\w[\w ./-]*", words[0])
    return f"{key}={words[0] if is_plain else quoted(words[0])}"
