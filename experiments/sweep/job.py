"""What one combination of the swept values asks for: one dataset, algorithm and query."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from tkus import InputError
from tkus.core import limits
from tkus.core.arguments import to_query
from tkus.core.errors import require_count
from tkus.io.options import DECLARED, SWITCH

from ..process.run_folder import RunLimits
from .config import QUERY_KEYS, DatasetConfig, PartConfig, SweepConfig, interpolated
from .grid import Combination, Grid

_DEFAULT_MEMORY_SHARE = 0.8
# Overrides that change neither an algorithm's nor a dataset's content, or that name it already.
_NOT_IN_NAMES = ("dataset.name", "dataset.path", "dataset.k", "dataset.ablation_k", "dataset.read")
_OF_THE_CASE = ("k", "dataset", "query")


class Algorithm:
    def __init__(self, combination: Combination) -> None:
        choice, self.config = combination.choices["algorithm"], combination.config.algorithm
        if not isinstance(self.config.get("_target_"), str):
            raise InputError(f"algorithm/{choice}.yaml needs a _target_, such as my_miner.MyMiner")
        self.name = choice + _suffix("algorithm", combination)
        template = _template(self.config, combination.unresolved["algorithm"])
        self.template = None if template == self.config else template
        """The config with its references to k, the dataset or the query left in, if it has any."""


class Job:
    def __init__(self, combination: Combination, parts: list[PartConfig], gb: float | None) -> None:
        self.config, given = combination.config, combination.config.query or {}
        query = to_query({"k": 1, **given}, spell="query.{}".format)
        self.query = {name: given[name] for name in QUERY_KEYS if getattr(query, name) is not None}
        ks = [(part, k) for part in parts for k in _read_ks(self.config.k, part.k, self.query)]
        sizes = {(copies or 1, k) for part, k in ks for copies in as_list(part.copies)}
        self.sizes = sorted(sizes, key=lambda size: (size[0], size[1] or math.inf))
        """The copies and k of each case. None is `k=all`."""
        self.compared = {k for part, k in ks if k and part.copies is None}
        """Each k that a part without copies asks for."""
        self.dataset, self.algorithm = _read_dataset(combination), Algorithm(combination)
        self.limits = read_limits(self.config, gb)


def read_jobs(grid: Grid) -> Iterator[Job]:
    """One for each dataset and algorithm that some part of the experiment has together."""
    for combination in grid.combinations(grid.common.with_parent):
        of_algorithm = _listing("algorithm", combination)
        if parts := [part for part in _listing("dataset", combination) if part in of_algorithm]:
            yield Job(combination, parts, grid.config.hydra.launcher.get("mem_gb"))


def default_memory_limit_mb(job_gb: float | None = None) -> int:
    """A share of what a launcher gives each job, or else of what this process may use."""
    usable = min(psutil.virtual_memory().total, limits.cgroup_memory_bytes())
    return round(_DEFAULT_MEMORY_SHARE * (job_gb * 2**10 if job_gb else usable / 2**20))


def read_limits(config: SweepConfig, job_gb: float | None = None) -> RunLimits:
    memory = config.memory_limit_mb or default_memory_limit_mb(job_gb)
    return RunLimits(config.timeout, config.warm_up_timeout, memory)


def _template(resolved: Any, unresolved: Any) -> Any:
    if isinstance(unresolved, dict):
        return {key: _template(resolved[key], value) for key, value in unresolved.items()}
    if isinstance(unresolved, list):
        return list(map(_template, resolved, unresolved))
    scopes = {key.partition(".")[0] for key in interpolated(unresolved)}
    return unresolved if scopes.intersection(_OF_THE_CASE) else resolved


def _read_dataset(combination: Combination) -> DatasetConfig:
    """With its name, and without a `file` if its stand-in is wanted."""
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
    given = (config.read or {}).items()
    read = {key: _read_option(key, value) for key, value in given if value is not None}
    return replace(config, name=name + _suffix("dataset", combination), read=read)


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
        return [str(each) for each in as_list(value)]
    return str(value)


def _read_ks(given: object, of_part: object, query: dict[str, Any]) -> list[int | None]:
    """Where no k is given, a threshold asks for all patterns, and else the experiment decides."""
    if of_part == []:  # This part mines nothing.
        return []
    if given is None:
        given = "all" if "min_utility" in query else of_part
    ks = [None if k == "all" else require_count("k", k, limits.MAX_K) for k in as_list(given)]
    if None in ks and "min_utility" not in query:
        raise InputError("k=all needs a threshold, such as query.min_utility=1.5%")
    return ks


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


def _listing(group: str, combination: Combination) -> list[PartConfig]:
    """The parts that list the choice. One that none lists is the user's own, and runs in all."""
    parts, found = combination.config.parts, []
    for part in parts:
        names = getattr(part, f"{group}s")
        if combination.choices[group] in (names if isinstance(names, list) else names.split(",")):
            found.append(part)
    return found or parts


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
