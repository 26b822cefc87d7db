"""The schema of a sweep's config. A key that nothing reads is refused, and the nearest is named."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import msgspec
import yaml
from msgspec import Meta

from tkus import InputError
from tkus.core.query import OPTIONS
from tkus.io.options import DECLARED

from ..data.synthetic import Shape
from ..process.run_folder import RunRequest
from ..process.starting import execute
from ..process.worker import describe
from ..records.schema import has_users_class

_PACKAGE = Path(__file__).parents[1]
# A wheel has the configs inside this package, and a checkout has them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

QUERY_KEYS = [name for name in OPTIONS if name != "progress"]
_HYDRAS = ("_target_", "_args_", "_recursive_", "_convert_")
_LEAST_LIKENESS = 0.7
_NEEDED_FOR = {
    "shape": "is generated, or has stand_in=true",
    "read": "is a file of your own",
    "path": "is a file of your own",
}

Values = dict[str, Any]
_Section = TypeVar("_Section")
# Each type ends with what an error calls it.
_Positive = Annotated[float, Meta(gt=0, lt=1e15)]
Switch = Annotated[bool, "true or false"]
Seconds = Annotated[_Positive, "a positive number"]
Times = Annotated[int, Meta(ge=1), "a whole number, 1 or more"]
Name = Annotated[str | int | float | None, "a name"]  # YAML makes a number of `name: 2011`.
Names = Annotated[str | list[str], "a list of names"]
Keys = Annotated[Values | None, "a group of keys"]


@dataclass(frozen=True, kw_only=True)
class DatasetConfig:
    """It has a `path`, a `built_in` file, a published `file` with its hash, or a `shape`."""

    name: Name = None
    path: Name = None
    read: Keys = None
    built_in: Name = None
    file: Name = None
    sha256: Name = None
    shape: Keys = None
    k: Any = None
    """This and `ablation_k` are for experiments to refer to."""
    ablation_k: Any = None


@dataclass(frozen=True, kw_only=True)
class PartConfig:
    """One part of an experiment."""

    datasets: Names
    algorithms: Names
    k: Any
    copies: Annotated[Times | list[Times] | None, "a whole number, 1 or more"] = None


@dataclass(frozen=True, kw_only=True)
class SuiteConfig:
    cases: Times
    seed: Annotated[int, "a whole number"]


@dataclass(frozen=True, kw_only=True)
class SweepConfig:
    """conf/config.yaml has the meanings and the defaults."""

    dataset: DatasetConfig
    algorithm: Values
    parts: list[PartConfig]
    suite: SuiteConfig | None
    """Only for `experiment=conformance`."""
    k: Any
    query: Keys
    timeout: Seconds
    warm_up_timeout: Seconds
    memory_limit_mb: Annotated[_Positive | None, "a positive number"]
    repeats: Times
    force: Switch
    redraw: Switch
    verify: Switch
    stand_in: Switch
    download: Switch
    check_miners: Switch
    with_parent: Switch
    data_url: Name
    results_dir: Name


def read_config(values: Values, referred: Collection[str] = ()) -> SweepConfig:
    """Keys of the user's own are allowed if a `${...}` has `referred` to them."""
    for prefix, names in _sections(values).items():
        for name, value in _section(values, prefix).items():
            key = f"{prefix}{name}"
            if name not in names and not any(f"{r}.".startswith(f"{key}.") for r in referred):
                if isinstance(value, dict) and value:  # `qeury.max_length`, and not just `qeury`.
                    key += f".{next(iter(value))}"
                raise _unknown(key, [values])
    parts = dict(_section(values, "experiment."))
    suite = parts.pop("conformance", None)
    sections = {
        "dataset": _typed(DatasetConfig, "dataset.", values["dataset"]),
        "parts": [_part(name, part) for name, part in parts.items()],
        "suite": suite and _typed(SuiteConfig, "experiment.conformance.", suite),
    }
    return _typed(SweepConfig, "", values | sections)


def _part(name: str, values: Values) -> PartConfig:
    if lacking := {"datasets", "algorithms", "k"} - values.keys():
        raise InputError(
            f"experiment.{name} has no {min(lacking)}. Is it a part of this experiment? "
            f"If not, add experiment={name}"
        )
    return _typed(PartConfig, f"experiment.{name}.", values)


def _typed(kind: type[_Section], prefix: str, values: Values) -> _Section:
    types = kind.__annotations__
    given = {name: values[name] for name in types if name in values}
    for name, value in given.items():
        if hasattr(types[name], "__metadata__"):
            try:
                msgspec.convert(value, types[name])
            except msgspec.ValidationError:
                wanted = get_args(types[name])[-1]
                raise InputError(f"{prefix}{name} must be {wanted}, not {value!r}") from None
    try:
        return kind(**given)
    except TypeError:
        raise InputError(f"{prefix}{min(types.keys() - given.keys())} needs a value") from None


@cache
def defaults() -> Values:
    shipped = yaml.safe_load((CONF / "config.yaml").read_bytes())
    return {key: value for key, value in shipped.items() if key not in ("defaults", "hydra")}


def interpolated(config: object) -> set[str]:
    """The keys that a config's `${...}` refer to."""
    return set(re.findall(r"\$\{(?:oc\.select:)?\s*([\w.]+)", json.dumps(config, default=str)))


def applies(key: str, values: Values) -> bool:
    """Whether an override is meant for this dataset and algorithm, among those of its sweep."""
    scope, name, *_ = *key.split("."), ""
    if scope not in ("dataset", "algorithm") or not name or key in interpolated(values):
        return True
    own = values[scope]
    if scope == "algorithm":
        return name in own or name in (_parameters(own) or [name])
    if name == "shape":
        return "shape" in own and ("file" not in own or values["stand_in"] is True)
    return name in own or name == "name" or (name == "read" and "path" in own)


def refuse_unused(key: str, is_added: bool, configs: list[Values]) -> None:
    """Only a key that any dataset reads can be added with `+` to datasets of which none has it."""
    scope, name = key.split(".")[:2]
    if is_added and scope == "dataset" and name in ("path", "read", "k"):
        return
    if scope == "dataset" and name in DatasetConfig.__annotations__:
        needs = _NEEDED_FOR.get(name, f"has a {name}")
        raise InputError(f"nothing reads {key}: no dataset of this sweep {needs}")
    raise _unknown(key, configs)


def _sections(values: Values) -> dict[str, Collection[str]]:
    """The keys that are read, under each key whose content is fixed."""
    algorithm = _section(values, "algorithm.")
    sections: dict[str, Collection[str]] = {
        "": [*defaults(), "dataset", "algorithm", "experiment"],
        "draw.": defaults()["draw"],
        "query.": QUERY_KEYS,
        "dataset.": DatasetConfig.__annotations__,
        "dataset.read.": DECLARED,
        "dataset.shape.": Shape.__annotations__,
        "algorithm.": _parameters(algorithm) or algorithm,
    }
    for name in _section(values, "experiment."):
        kind = SuiteConfig if name == "conformance" else PartConfig
        sections[f"experiment.{name}."] = kind.__annotations__
    return sections


def _section(values: Values, prefix: str) -> Values:
    for name in prefix.split(".")[:-1]:
        values = values.get(name) or {}
        if not isinstance(values, dict):
            raise InputError(f"{prefix[:-1]} holds keys, and cannot be {values!r}")
    return values


def _parameters(algorithm: Values) -> list[str] | None:
    """None if it takes any, or cannot be imported, which its run will then explain."""
    parameters = description(str(algorithm.get("_target_"))).get("parameters")
    return None if parameters is None else [*_HYDRAS, *parameters]


@cache
def description(target: str) -> Values:
    """What `describe` says of a miner's class, or the `error` that importing it gave."""
    config = {"_target_": target}
    if has_users_class(config):  # To import it here could hang or crash the sweep.
        return execute(RunRequest(algorithm=config, task="describe", warm_up_timeout=60)).answer
    try:
        return describe(target)
    except (ImportError, ValueError, TypeError) as error:
        return {"error": str(error).splitlines()[0]}


def _unknown(key: str, configs: list[Values]) -> InputError:
    scope, _, last = key.rpartition(".")

    def likeness(other: str) -> float:
        ends = SequenceMatcher(None, last, other.rpartition(".")[2]).ratio()
        return ends + SequenceMatcher(None, key, other).ratio() / 10

    sections = (section for values in configs for section in _sections(values).items())
    keys = {f"{prefix}{name}" for prefix, names in sections for name in names}
    known = sorted(other for other in keys if other != key and "._" not in other)
    if likeness(nearest := max(known, key=likeness)) > _LEAST_LIKENESS:
        return InputError(f"nothing reads the key {key}. Did you mean {nearest}?")
    beside = [other for other in known if other.rpartition(".")[0] == scope]
    listed = f". There are: {', '.join(beside)}" if beside else ""
    return InputError(f"nothing reads the key {key}{listed}")
