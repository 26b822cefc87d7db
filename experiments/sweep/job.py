"""One combination's config, checked and in plain types: one dataset, algorithm and query."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from hydra.utils import get_object

from tkus import InputError
from tkus.core import limits
from tkus.core.arguments import to_query
from tkus.core.errors import require_count

from ..records.schema import has_users_class
from . import keys
from .grid import Combination

_DEFAULT_MEMORY_SHARE = 0.8
# Overrides that change neither an algorithm's nor a dataset's content, or that name it already.
_NOT_IN_NAMES = ("dataset.name", "dataset.path", "dataset.k", "dataset.ablation_k", "dataset.read")
_LIST_OPTIONS = ("missing", "where", "time", "sequence", "item", "join")
_OF_THE_CASE = ("k", "dataset", "query")


@dataclass(frozen=True, kw_only=True)
class Limits:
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
    config: dict[str, Any]
    read: dict[str, Any]
    uses_stand_in: bool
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
    limits: Limits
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


def read_job(combination: Combination) -> Job | None:
    """None if no part of the experiment has this dataset and algorithm."""
    values = combination.values
    for switch in ("force", "download", "stand_in"):
        require_switch(switch, values[switch])
    if not (parts := _parts(values, combination.choices)):
        return None
    query = _read_query(values["query"] or {})
    ks = [(part, k) for part in parts for k in _read_ks(values["k"], part["k"], query)]
    sizes = {
        (require_count("copies", copies), k)
        for part, k in ks
        for copies in _as_list(part.get("copies", 1))
    }
    return Job(
        dataset=_read_dataset(combination),
        algorithm=read_algorithm(combination),
        query=query,
        sizes=sorted(sizes, key=lambda size: (size[0], size[1] or math.inf)),
        compared={k for part, k in ks if k and "copies" not in part},
        repeats=require_count("repeats", values["repeats"]),
        limits=read_limits(values),
        force=values["force"],
    )


def default_memory_limit_mb() -> int:
    return round(_DEFAULT_MEMORY_SHARE * psutil.virtual_memory().total / 2**20)


def read_limits(values: dict[str, Any]) -> Limits:
    memory = values["memory_limit_mb"]
    if memory is None:
        memory = default_memory_limit_mb()
    return Limits(
        timeout=_require_positive("timeout", values["timeout"]),
        warm_up_timeout=_require_positive("warm_up_timeout", values["warm_up_timeout"]),
        memory_limit_mb=_require_positive("memory_limit_mb", memory),
    )


def read_algorithm(combination: Combination) -> Algorithm:
    choice, config = combination.choices["algorithm"], combination.values["algorithm"]
    if not isinstance(config.get("_target_"), str):
        raise InputError(f"algorithm/{choice}.yaml needs a _target_, such as my_miner.MyMiner")
    template = _template(config, combination.unresolved["algorithm"])
    return Algorithm(
        name=choice + _suffix("algorithm", combination),
        config=config,
        template=None if template == config else template,
    )


def require_switch(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def _template(resolved: Any, unresolved: Any) -> Any:
    if isinstance(unresolved, dict):
        return {key: _template(resolved[key], value) for key, value in unresolved.items()}
    if isinstance(unresolved, list):
        return list(map(_template, resolved, unresolved))
    scopes = {key.partition(".")[0] for key in keys.interpolated(unresolved)}
    return unresolved if scopes.intersection(_OF_THE_CASE) else resolved


def _read_dataset(combination: Combination) -> WantedData:
    values, choice = combination.values, combination.choices["dataset"]
    config = values["dataset"]
    if not config.keys() & {"path", "built_in", "file", "shape"}:
        raise InputError(f"dataset/{choice}.yaml needs a path, or a shape to generate")
    uses_stand_in = values["stand_in"] and "file" in config
    if uses_stand_in and "shape" not in config:
        raise InputError(f"dataset {choice} has no shape to make a stand-in from")
    if "file" in config and "sha256" not in config:
        raise InputError(f"dataset/{choice}.yaml: file needs a sha256. For your own, use path")
    name = config.get("name") or Path(str(config.get("path", choice))).stem
    read = config.get("read") or {}
    return WantedData(
        name=f"{name}{'-synthetic' * uses_stand_in}{_suffix('dataset', combination)}",
        config={key: value for key, value in config.items() if key not in ("k", "ablation_k")},
        read={key: _read_option(key, value) for key, value in read.items() if value is not None},
        uses_stand_in=uses_stand_in,
        download=values["download"],
        data_url=str(values["data_url"]),
    )


def _read_option(name: str, value: Any) -> Any:
    """`tkus.read` takes text where a flag does, though YAML makes a number of `sheet: 2011`."""
    if isinstance(keys.read_defaults()[name], bool):
        return require_switch(f"dataset.read.{name}", value)
    if name == "utility_table" and isinstance(value, dict):
        return {str(item): str(price) for item, price in value.items()}
    if isinstance(value, dict) or (isinstance(value, list) and name not in _LIST_OPTIONS):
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
    defaults = keys.query_defaults()
    checked = to_query({"k": 1, **given}, spell="query.{}".format)
    return {
        name: given[name]
        for name in defaults
        if name in given and getattr(checked, name) is not None
    }


def _suffix(group: str, combination: Combination) -> str:
    """A changed config gets a changed name, so that it is not taken for the original."""
    referred = keys.interpolated(combination.unresolved[group])
    own = [
        re.sub(rf"^\+*(~?)({group}\.)?", r"\1", str(setting))
        for setting in combination.applied
        if (setting.key.startswith(f"{group}.") and not setting.key.startswith(_NOT_IN_NAMES))
        or (setting.key in referred and setting.key.partition(".")[0] not in _OF_THE_CASE)
    ]
    return f"({', '.join(sorted(own))})" if own else ""


def _parts(values: dict[str, Any], choices: dict[str, str]) -> list[dict[str, Any]]:
    for name, part in values["experiment"].items():
        if lacking := {"datasets", "algorithms", "k"} - part.keys():
            raise InputError(
                f"experiment.{name} has no {min(lacking)}. Is it a part of this experiment? "
                f"If not, add experiment={name}"
            )
    parts = list(values["experiment"].values())

    def takes(part: dict[str, Any], group: str) -> bool:
        """A choice that no part lists is the user's own, and runs in every part."""
        choice = choices[group]
        listing = [other for other in parts if choice in _names(other[f"{group}s"])]
        return part in listing or not listing

    return [part for part in parts if takes(part, "dataset") and takes(part, "algorithm")]


def _names(listed: object) -> list[object]:
    return listed if isinstance(listed, list) else [*str(listed).split(",")]


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _require_positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1e15:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return value
