"""What one combination of the swept values asks for: one dataset, algorithm and query."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil
from hydra.utils import get_object

from tkus import InputError
from tkus.core import limits
from tkus.core.arguments import to_query
from tkus.core.errors import require_count
from tkus.io.options import DECLARED, SWITCH

from ..records.schema import has_users_class
from .config import QUERY_KEYS, DatasetConfig, PartConfig, SweepConfig, interpolated
from .grid import Combination

_DEFAULT_MEMORY_SHARE = 0.8
# Overrides that change neither an algorithm's nor a dataset's content, or that name it already.
_NOT_IN_NAMES = ("dataset.name", "dataset.path", "dataset.k", "dataset.ablation_k", "dataset.read")
_OF_THE_CASE = ("k", "dataset", "query")


@dataclass(frozen=True, kw_only=True)
class RunLimits:
    timeout: float
    warm_up_timeout: float
    memory_limit_mb: float


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    name: str
    config: dict[str, Any]
    template: dict[str, Any] | None
    """The config with its references to k, the dataset or the query left in, if it has any."""


@dataclass(frozen=True, kw_only=True)
class WantedData:
    name: str
    config: DatasetConfig
    """Without a `file` if its stand-in is wanted."""
    read: dict[str, Any]
    download: bool
    data_url: str


@dataclass(frozen=True, kw_only=True)
class Job:
    dataset: WantedData
    algorithm: Algorithm
    query: dict[str, Any]
    sizes: list[tuple[int, int | None]]
    """The copies and k of each case. None is `k=all`."""
    compared: set[int]
    """Each k that a part without copies asks for."""
    repeats: int
    limits: RunLimits
    force: bool

    @property
    def is_inexact(self) -> bool:
        """Whether it is a miner of ours, such as TUS, that is known to miss patterns."""
        config = self.algorithm.config
        with suppress(ImportError):  # Its run will say what is wrong.
            return not (
                has_users_class(config) or getattr(get_object(config["_target_"]), "exact", True)
            )
        return False


def read_job(combination: Combination, job_gb: float | None) -> Job | None:
    """None if no part of the experiment has this dataset and algorithm."""
    config = combination.config
    if not (parts := _parts(config.parts, combination.choices)):
        return None
    query = _read_query(config.query or {})
    ks = [(part, k) for part in parts for k in _read_ks(config.k, part.k, query)]
    sizes = {(copies or 1, k) for part, k in ks for copies in _as_list(part.copies)}
    return Job(
        dataset=_read_dataset(combination),
        algorithm=read_algorithm(combination),
        query=query,
        sizes=sorted(sizes, key=lambda size: (size[0], size[1] or math.inf)),
        compared={k for part, k in ks if k and part.copies is None},
        repeats=config.repeats,
        limits=read_limits(config, job_gb),
        force=config.force,
    )


def default_memory_limit_mb(job_gb: float | None = None) -> int:
    """A share of what a launcher gives each job, or else of what this process may use."""
    usable = min(psutil.virtual_memory().total, limits.cgroup_memory_bytes())
    return round(_DEFAULT_MEMORY_SHARE * (job_gb * 2**10 if job_gb else usable / 2**20))


def read_limits(config: SweepConfig, job_gb: float | None = None) -> RunLimits:
    return RunLimits(
        timeout=config.timeout,
        warm_up_timeout=config.warm_up_timeout,
        memory_limit_mb=config.memory_limit_mb or default_memory_limit_mb(job_gb),
    )


def read_algorithm(combination: Combination) -> Algorithm:
    choice, config = combination.choices["algorithm"], combination.config.algorithm
    if not isinstance(config.get("_target_"), str):
        raise InputError(f"algorithm/{choice}.yaml needs a _target_, such as my_miner.MyMiner")
    template = _template(config, combination.unresolved["algorithm"])
    return Algorithm(
        name=choice + _suffix("algorithm", combination),
        config=config,
        template=None if template == config else template,
    )


def _template(resolved: Any, unresolved: Any) -> Any:
    if isinstance(unresolved, dict):
        return {key: _template(resolved[key], value) for key, value in unresolved.items()}
    if isinstance(unresolved, list):
        return list(map(_template, resolved, unresolved))
    scopes = {key.partition(".")[0] for key in interpolated(unresolved)}
    return unresolved if scopes.intersection(_OF_THE_CASE) else resolved


def _read_dataset(combination: Combination) -> WantedData:
    sweep, choice = combination.config, combination.choices["dataset"]
    config = replace(sweep.dataset, k=None, ablation_k=None)
    if all(given is None for given in (config.path, config.built_in, config.file, config.shape)):
        raise InputError(f"dataset/{choice}.yaml needs a path, or a shape to generate")
    if config.file and not config.sha256:
        raise InputError(f"dataset/{choice}.yaml: file needs a sha256. For your own, use path")
    name = str(config.name or Path(str(config.path or choice)).stem)
    if sweep.stand_in and config.file:
        if config.shape is None:
            raise InputError(f"dataset {choice} has no shape to make a stand-in from")
        name, config = f"{name}-synthetic", replace(config, file=None)
    read = config.read or {}
    return WantedData(
        name=name + _suffix("dataset", combination),
        config=config,
        read={key: _read_option(key, value) for key, value in read.items() if value is not None},
        download=sweep.download,
        data_url=str(sweep.data_url),
    )


def _read_option(name: str, value: Any) -> Any:
    """`tkus.read` takes text where a flag does, though YAML makes a number of `sheet: 2011`."""
    if DECLARED[name].takes == SWITCH:
        if not isinstance(value, bool):
            raise InputError(f"dataset.read.{name} must be true or false, not {value!r}")
        return value
    if name == "utility_table" and isinstance(value, dict):
        return {str(item): str(price) for item, price in value.items()}
    if isinstance(value, dict) or (isinstance(value, list) and not DECLARED[name].repeats):
        raise InputError(f"dataset.read.{name} takes one value, not {value!r}")
    if isinstance(value, list) or name == "missing":
        return [str(each) for each in _as_list(value)]
    return str(value)


def _read_ks(given: object, of_part: object, query: dict[str, Any]) -> list[int | None]:
    """Where no k is given, a threshold asks for all patterns, and else the experiment decides."""
    if of_part == []:  # This part mines nothing.
        return []
    if given is None:
        given = "all" if "min_utility" in query else of_part
    ks = [None if k == "all" else require_count("k", k, limits.MAX_K) for k in _as_list(given)]
    if None in ks and "min_utility" not in query:
        raise InputError("k=all needs a threshold, such as query.min_utility=1.5%")
    return ks


def _read_query(given: dict[str, Any]) -> dict[str, Any]:
    checked = to_query({"k": 1, **given}, spell="query.{}".format)
    return {name: given[name] for name in QUERY_KEYS if getattr(checked, name) is not None}


def _suffix(group: str, combination: Combination) -> str:
    """A changed config gets a changed name, so that it is not taken for the original."""
    referred = interpolated(combination.unresolved[group])
    own = [
        re.sub(rf"^\+*(~?)({group}\.)?", r"\1", str(setting))
        for setting in combination.applied
        if (setting.key.startswith(f"{group}.") and not setting.key.startswith(_NOT_IN_NAMES))
        or (setting.key in referred and setting.key.partition(".")[0] not in _OF_THE_CASE)
    ]
    return f"({', '.join(sorted(own))})" if own else ""


def _parts(parts: list[PartConfig], choices: dict[str, str]) -> list[PartConfig]:
    def listing(group: str) -> list[PartConfig]:
        """A choice that no part lists is the user's own, and runs in every part."""
        return [p for p in parts if choices[group] in _names(getattr(p, f"{group}s"))] or parts

    return [part for part in listing("dataset") if part in listing("algorithm")]


def _names(listed: str | list[str]) -> list[str]:
    return listed if isinstance(listed, list) else listed.split(",")


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
