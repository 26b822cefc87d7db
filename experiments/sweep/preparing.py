"""Turns a dataset's config into a file that runs can read."""

import logging
import os
import re
import shlex
import shutil
import socket
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock
from hydra.utils import instantiate

import tkus
from tkus.cli.searching import in_background
from tkus.core.arguments import to_query
from tkus.core.files import atomic_writer
from tkus.io.asking import Answer, Unclear
from tkus.io.formats.spmf_writing import spmf_lines
from tkus.jit import in_parallel

from ..data.downloads import Unavailable, fetch
from ..data.reloading import (
    BUILT_IN,
    FILE_OPTIONS,
    content_hash,
    read_options,
    recorded_file,
    require_unchanged,
    with_paths,
)
from ..data.synthetic import Shape, generate, repeated
from ..process.run_folder import RunRequest
from ..records.provenance import portable
from ..records.schema import (
    Data,
    DatasetRecord,
    DataSource,
    RunCase,
    has_users_class,
    is_shipped,
    short_hash,
    value_text,
)
from ..records.store import Store
from .command_line import quoted
from .config import SweepConfig
from .job import Job, RunLimits, WantedData
from .progress import SweepProgress


@dataclass(frozen=True)
class Dataset:
    path: Path
    read: dict[str, Any]
    data: Data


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
    wanted: WantedData,
    queries: list[dict[str, Any]],
    store: Store,
    scratch: Path,
    progress: SweepProgress,
) -> Dataset | None:
    """Get, read and record a dataset, or report why that cannot be done."""
    name, read = wanted.name, wanted.read
    try:
        path, origin, source = _locate(wanted, store, scratch, progress)
        with warnings.catch_warnings(record=True, action="always") as caught:
            database = tkus.read(path, **read)
        for query in queries:
            to_query({"k": 1, **query}, database, spell="query.{}".format)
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
    data = Data(
        name=name,
        origin=origin,
        sha256=content_hash(path, read),
        read=with_paths(read, lambda other: portable(Path(other), store.results_dir)),
        sequences=len(database),
        source=source,
    )
    features: dict[str, Any] = tkus.describe(database)
    features["total_utility"] = str(features["total_utility"])
    store.save(DatasetRecord(name=name, data=data, features=features))
    return Dataset(path.resolve(), read, data)


def prepare_again(
    data: Data, store: Store, scratch: Path, progress: SweepProgress, config: SweepConfig
) -> Dataset:
    """The file that a recorded run read. Raises InputError if it is gone or has changed."""
    source, read = data.source, read_options(data, store.results_dir)
    if source.shape is not None:
        path = _generated(source.shape, scratch)
    elif source.published:
        path = _fetched(
            source.published, data.sha256, config.download, str(config.data_url), progress
        )
    else:
        path = recorded_file(data, store.results_dir)
    try:
        require_unchanged(data, path, read)
    except tkus.InputError as error:
        others = [str(read[name]) for name in FILE_OPTIONS if name in read]
        places = ", ".join([os.path.normpath(path.absolute()), *others])
        raise tkus.InputError(f"{error} (looked for as {places})") from None
    return Dataset(
        path.resolve(), read, replace(data, copies=1, sequences=data.sequences // data.copies)
    )


def _in_keys(message: Exception | str) -> str:
    """The reader's messages name the flags of `tkus mine`, which a sweep does not take."""
    if isinstance(message, Unclear) and message.answers:
        choices = (shlex.join(_overrides(answer)) for answer in message.answers)
        return f"{message.cause}. Run it with {', or '.join(choices)}"
    if flag := re.search(r" --([a-z][a-z-]+)", str(message)):
        return f"{message} (in a sweep, --{flag[1]} is dataset.read.{flag[1].replace('-', '_')})"
    return str(message)


def _overrides(answer: Answer) -> Iterator[str]:
    for option, value in answer.items():
        if value is None or isinstance(value, bool):
            text = value_text(value)
        else:
            words = [value] if isinstance(value, str) else value
            text = words[0]
            if len(words) > 1:
                text = f"[{','.join(map(quoted, words))}]"
            elif not re.fullmatch(r"\w[\w ./-]*", text):
                text = quoted(text)
        yield f"dataset={text}" if option == "source" else f"dataset.read.{option}={text}"


def copied(data: Data, copies: int) -> Data:
    return replace(data, copies=copies, sequences=copies * data.sequences)


def mining_request(case: RunCase, dataset: Dataset, limits: RunLimits, scratch: Path) -> RunRequest:
    """What a worker needs to run this case. The copies of the dataset are made if it has any."""
    dataset = _with_copies(dataset, case.data.copies, scratch)
    return RunRequest(
        algorithm=case.config,
        path=str(dataset.path),
        read=dataset.read,
        k=case.k,
        arguments=case.query,
        traces_code=has_users_class(case.config),
        **asdict(limits),
    )


def _with_copies(dataset: Dataset, copies: int, scratch: Path) -> Dataset:
    if copies == 1:
        return dataset
    data = copied(dataset.data, copies)
    path = scratch / f"{data.content_key}-{copies}.txt"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            # Through the reader, so that any kind of input can be copied.
            with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
                lines = spmf_lines(tkus.read(dataset.path, **dataset.read))
            _write(repeated(lines, data.sequences), path)
    return Dataset(path, {}, data)


def _locate(
    wanted: WantedData, store: Store, scratch: Path, progress: SweepProgress
) -> tuple[Path, str, DataSource]:
    config = wanted.config
    if config.path is not None:
        path = Path(str(config.path)).expanduser()
        return path, "user", DataSource(path=portable(path, store.results_dir))
    if config.built_in:
        file = str(config.built_in)
        return BUILT_IN / file, "built-in", DataSource(built_in=file)
    if config.file:
        file, sha256 = str(config.file), str(config.sha256)
        path = _fetched(file, sha256, wanted.download, wanted.data_url, progress)
        return path, "published", DataSource(published=file)
    return _generated(config.shape or {}, scratch), "generated", DataSource(shape=config.shape)


def _fetched(
    file: str, sha256: str, download: bool, data_url: str, progress: SweepProgress
) -> Path:
    url = f"{data_url.rstrip('/')}/{file}"
    return fetch(file, sha256, url, download, progress.download_bar(file))


def _generated(shape: dict[str, Any], scratch: Path) -> Path:
    if not (path := scratch / f"{short_hash(shape)}.txt").exists():
        _write(spmf_lines(generate(Shape.of(shape))), path)
    return path


def _write(lines: Iterable[bytes], path: Path) -> None:
    with atomic_writer(path) as file:
        file.writelines(lines)
