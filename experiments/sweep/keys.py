"""Refuses a config key that nothing reads, and suggests the nearest key that is read."""

import inspect
import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields
from difflib import SequenceMatcher, get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import yaml

import tkus
from tkus import InputError

from ..data.synthetic import Shape
from ..process.starting import RunRequest, execute
from ..process.worker import list_parameters
from ..records.schema import has_users_class

_PACKAGE = Path(__file__).parents[1]
# A wheel has the configs inside this package, and a checkout has them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_DATASET = ("name", "path", "read", "k", "ablation_k", "file", "sha256", "shape", "built_in")
_PART, _CONFORMANCE = ("datasets", "algorithms", "k", "copies"), ("cases", "seed")
_HYDRAS = ("_target_", "_args_", "_recursive_", "_convert_")
_LEAST_LIKENESS = 0.6
Values = dict[str, Any]


@cache
def defaults() -> Values:
    shipped = yaml.safe_load((CONF / "config.yaml").read_bytes())
    return {key: value for key, value in shipped.items() if key not in ("defaults", "hydra")}


def query_defaults() -> Values:
    """The arguments of `tkus.mine` that a config can give."""
    parameters = inspect.signature(tkus.mine).parameters.values()
    keywords = (p for p in parameters if p.kind is p.KEYWORD_ONLY)
    return {p.name: p.default for p in keywords if p.name not in ("miner", "progress")}


def read_defaults() -> Values:
    parameters = inspect.signature(tkus.read).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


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
        return name in own or _takes(own, name)
    if name == "shape":
        return "shape" in own and ("file" not in own or values["stand_in"] is True)
    return name in own or name == "name" or (name == "read" and "path" in own)


def any_dataset_reads(key: str) -> bool:
    """Such a key can be added with `+` to datasets of which none has it."""
    return key.split(".")[:2] in (["dataset", "path"], ["dataset", "read"], ["dataset", "k"])


def refuse_unused(key: str, configs: list[Values]) -> None:
    scope, name = key.split(".")[:2]
    if scope == "dataset" and name in _DATASET:
        needs = "is generated, or has stand_in=true" if name == "shape" else f"has a {name}"
        needs = "is a file of your own" if name in ("read", "path") else needs
        raise InputError(f"nothing reads {key}: no dataset of this sweep {needs}")
    raise _unknown(key, {known for values in configs for known in _known(values, probe=True)})


def check(values: Values) -> None:
    used = interpolated(values)
    for key in _unread(values):
        if not any(f"{other}.".startswith(f"{key}.") for other in used):
            raise _unknown(_leaf(key, values), _known(values, probe=key.startswith("algorithm.")))


def no_such_config(group: str, name: str, options: list[str]) -> InputError:
    near = get_close_matches(name, options, 1)
    hint = f"Did you mean {group}={near[0]}?" if near else f"There are: {', '.join(options)}."
    own = f"Your own goes in FOLDER/{group}/{name}.yaml, with --config-dir FOLDER"
    return InputError(f"Could not find '{group}/{name}'. {hint} {own}")


def _sections(values: Values) -> dict[str, Iterable[str]]:
    """The keys that are read, under each key whose content is fixed."""
    shipped = defaults()
    sections: dict[str, Iterable[str]] = {
        "": [*shipped, "dataset", "algorithm", "experiment"],
        **{f"{key}.": value for key, value in shipped.items() if value and type(value) is dict},
        "query.": query_defaults(),
        "dataset.": _DATASET,
        "dataset.read.": read_defaults(),
        "dataset.shape.": [field.name for field in fields(Shape)],
    }
    for name in _section(values, "experiment."):
        sections[f"experiment.{name}."] = _CONFORMANCE if name == "conformance" else _PART
    return sections


def _section(values: Values, prefix: str) -> Values:
    for name in prefix.split(".")[:-1]:
        values = values.get(name) or {}
        if isinstance(values, str) and "${" in values:
            return {}
        if not isinstance(values, dict):
            raise InputError(f"{prefix[:-1]} holds keys, and cannot be {values!r}")
    return values


def _unread(values: Values) -> Iterator[str]:
    for prefix, names in _sections(values).items():
        yield from (f"{prefix}{name}" for name in _section(values, prefix) if name not in names)
    algorithm = _section(values, "algorithm.")
    yield from (f"algorithm.{name}" for name in algorithm if not _takes(algorithm, name))


def _leaf(key: str, values: Values) -> str:
    """`qeury.max_length`, and not just `qeury`."""
    inner = values.get(key)
    return f"{key}.{next(iter(inner))}" if isinstance(inner, dict) and inner else key


def _known(values: Values, probe: bool) -> list[str]:
    algorithm = values["algorithm"]
    own = (probe and _parameters(str(algorithm.get("_target_")))) or algorithm
    sections = _sections(values) | {"algorithm.": own}
    return [f"{prefix}{name}" for prefix, names in sections.items() for name in names]


def _takes(algorithm: Values, name: str) -> bool:
    if name in _HYDRAS:
        return True
    parameters = _parameters(str(algorithm.get("_target_")))
    return parameters is None or name in parameters


@cache
def _parameters(target: str) -> list[str] | None:
    """None if it takes any, or cannot be imported, which its run will then explain."""
    config = {"_target_": target}
    if has_users_class(config):  # To import it here could hang or crash the sweep.
        request = RunRequest(
            algorithm=config,
            task="list_parameters",
            timeout=1,
            warm_up_timeout=60,
            memory_limit_mb=math.inf,
        )
        return execute(request).answer.get("parameters")
    try:
        return list_parameters(target)
    except (ImportError, ValueError, TypeError):
        return None


def _unknown(key: str, known: Iterable[str]) -> InputError:
    scope, _, last = key.rpartition(".")

    def likeness(other: str) -> float:
        ends = SequenceMatcher(None, last, other.rpartition(".")[2]).ratio()
        return ends + SequenceMatcher(None, key, other).ratio() / 10

    known = sorted(other for other in known if other != key and "._" not in other)
    if likeness(nearest := max(known, key=likeness)) > _LEAST_LIKENESS + 0.1:
        return InputError(f"nothing reads the key {key}. Did you mean {nearest}?")
    beside = [other for other in known if other.rpartition(".")[0] == scope]
    listed = f". There are: {', '.join(beside)}" if beside else ""
    return InputError(f"nothing reads the key {key}{listed}")
