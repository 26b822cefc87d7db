"""One job's config, checked and in plain types. A job is one dataset and one algorithm."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import psutil
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tkus import InputError
from tkus.core import limits
from tkus.core.errors import require_count

_DEFAULT_MEMORY_SHARE = 0.8
# Overrides that change neither an algorithm's nor a dataset's content, or that name it already.
_NOT_IN_NAMES = ("dataset.name", "dataset.path", "dataset.k", "dataset.ablation_k", "dataset.read")


@dataclass(frozen=True, kw_only=True)
class Job:
    dataset_name: str
    dataset: dict[str, Any]
    uses_stand_in: bool
    algorithm_name: str
    algorithm: dict[str, Any]
    sizes: list[tuple[int, int]] | None
    """The copies and k of each case. None if no part of the experiment has this job."""
    repeats: int
    timeout: float
    memory_limit_mb: float
    force: bool
    download: bool
    data_url: str
    results_dir: Path
    sweep_folder: Path


def read_job(config: DictConfig) -> Job:
    hydra = HydraConfig.get()
    try:
        values = cast(
            dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        )
    except OmegaConfBaseException as error:
        raise InputError(str(error).splitlines()[0]) from None
    for switch in ("force", "download", "stand_in"):
        if not isinstance(values[switch], bool):
            raise InputError(f"{switch} must be true or false, not {values[switch]!r}")
    dataset, choices = values["dataset"], hydra.runtime.choices
    uses_stand_in = values["stand_in"] and "file" in dataset
    if uses_stand_in and "shape" not in dataset:
        raise InputError(f"dataset {choices['dataset']} has no shape to make a stand-in from")
    name = dataset.get("name") or Path(str(dataset.get("path", choices["dataset"]))).stem
    memory = values["memory_limit_mb"]
    if memory is None:
        memory = round(_DEFAULT_MEMORY_SHARE * psutil.virtual_memory().total / 2**20)
    changes = [override.lstrip("+") for override in hydra.overrides.task]
    return Job(
        dataset_name=f"{name}{'-synthetic' * uses_stand_in}{_suffix('dataset', changes)}",
        dataset=dataset,
        uses_stand_in=uses_stand_in,
        algorithm_name=choices["algorithm"] + _suffix("algorithm", changes),
        algorithm=values["algorithm"],
        sizes=_sizes(values, choices["dataset"], choices["algorithm"]),
        repeats=require_count("repeats", values["repeats"]),
        timeout=_require_positive("timeout", values["timeout"]),
        memory_limit_mb=_require_positive("memory_limit_mb", memory),
        force=values["force"],
        download=values["download"],
        data_url=values["data_url"],
        results_dir=Path(str(values["results_dir"])),
        sweep_folder=Path(hydra.sweep.dir),
    )


def _suffix(group: str, changes: list[str]) -> str:
    """A changed config gets a changed name, so that it is not taken for the original."""
    own = [
        change.removeprefix(f"{group}.")
        for change in changes
        if change.startswith(f"{group}.") and not change.startswith(_NOT_IN_NAMES)
    ]
    return f"({', '.join(sorted(own))})" if own else ""


def _sizes(values: dict[str, Any], dataset: str, algorithm: str) -> list[tuple[int, int]] | None:
    parts = list(values["experiment"].values())

    def takes(part: dict[str, Any], group: str, choice: str) -> bool:
        """A choice that no part lists is the user's own, and runs in every part."""
        listing = [other for other in parts if choice in other[group].split(",")]
        return part in listing or not listing

    chosen = [
        p for p in parts if takes(p, "datasets", dataset) and takes(p, "algorithms", algorithm)
    ]
    sizes = {
        (require_count("copies", copies), require_count("k", k, limits.MAX_K))
        for part in chosen
        for copies in _as_list(part.get("copies", 1))
        for k in _as_list(part["k"] if values["k"] is None or part["k"] == [] else values["k"])
    }
    return sorted(sizes) if chosen else None


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _require_positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return value
