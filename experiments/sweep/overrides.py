"""Tidies the command line before Hydra reads it, and counts the jobs that it will make."""

import math
import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig

from tkus import InputError
from tkus.core.errors import missing_extra

_EXTRAS = {
    "joblib": ("joblib", "hydra_joblib_launcher"),
    "slurm": ("slurm", "hydra_submitit_launcher"),
    "submitit_local": ("slurm", "hydra_submitit_launcher"),
    "submitit_slurm": ("slurm", "hydra_submitit_launcher"),
}
_LOOKS_LIKE_A_PATH = re.compile(r"[./\\]")


def tidy(arguments: list[str]) -> list[str]:
    """Quote paths, whose commas and brackets Hydra would act on, and accept `dataset=FILE`."""
    return [tidied for argument in arguments for tidied in _tidy(argument)]


def with_override(arguments: list[str], override: str) -> list[str]:
    """Hydra wants all overrides side by side, so the new one goes before the first of them."""
    first = next((i for i, a in enumerate(arguments) if "=" in a and not a.startswith("-")), 0)
    return [*arguments[:first], override, *arguments[first:]]


def _tidy(argument: str) -> Iterator[str]:
    key, _, value = argument.partition("=")
    if key == "hydra/launcher" and value in _EXTRAS:
        extra, plugin = _EXTRAS[value]
        if not (find_spec("hydra_plugins") and find_spec(f"hydra_plugins.{plugin}")):
            raise missing_extra(extra, argument)
    if key == "experiment" and "," in value:
        raise InputError("give one experiment at a time. experiment=paper runs them all")

    if key == "dataset" and (_LOOKS_LIKE_A_PATH.search(value) or Path(value).is_file()):
        yield "dataset=file"
        key = "dataset.path"
        argument = f"{key}={value}"
    if key not in ("results_dir", "dataset.path") or value.startswith(("'", '"', "${")):
        yield argument
    elif key == "results_dir" or Path(value).expanduser().exists():
        yield f"{key}={_quoted(value)}"
    else:
        yield f"{key}={','.join(map(_quoted, value.split(',')))}"


def _quoted(path: str) -> str:
    # Within Hydra's quotes, only the backslashes before a quote are special.
    text = re.sub(r"(\\*)('|$)", r"\1\1\2", str(Path(path).expanduser()))
    return "'" + text.replace("'", r"\'") + "'"


def count_jobs(config: DictConfig) -> int:
    defaults = [f"{key}={value}" for key, value in config.hydra.sweeper.get("params", {}).items()]
    overrides = OverridesParser.create().parse_overrides([*defaults, *config.hydra.overrides.task])
    by_key = {override.key_or_group: override for override in overrides}
    return math.prod(
        len(list(override.sweep_iterator()))
        for override in by_key.values()
        if override.is_choice_sweep() or override.is_range_sweep()
    )
