"""Splits the command line into Hydra's flags and the overrides, each with its values to sweep."""

import argparse
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from tkus import InputError
from tkus.core.errors import missing_extra

from ..data.reloading import FILE_OPTIONS
from ..records.schema import value_text

_EXTRAS = {
    "joblib": ("joblib", "hydra_joblib_launcher"),
    "slurm": ("slurm", "hydra_submitit_launcher"),
    "submitit_local": ("slurm", "hydra_submitit_launcher"),
    "submitit_slurm": ("slurm", "hydra_submitit_launcher"),
}
_FLAGS_WITH_PATHS = ("--config-dir", "-cd", "--config-path", "-cp")
_FLAGS_THAT_ONLY_SHOW = ("--cfg", "-c", "--info", "-i", "--help", "-h")
_FILE_KEYS = [f"dataset.read.{option}" for option in FILE_OPTIONS]
_PATH_KEYS = ("dataset", "dataset.path", "results_dir", *_FILE_KEYS)
# A comma is part of these values.
_WHOLE_OPTIONS = ("where", "decimal", "delimiter", "sql", "split_items")
_WHOLE_KEYS = ("results_dir", *(f"dataset.read.{k}" for k in _WHOLE_OPTIONS))
_LIST_KEYS = ("draw.algorithms", "draw.datasets", "draw.k")
_NAME_KEYS = ("subject", "baseline", "draw.algorithms", "draw.datasets")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^(]*\))")


class Setting(NamedTuple):
    """One value for one key."""

    key: str
    value: Any
    """A Path if `dataset=` was given a file, and not the name of a config."""
    text: str
    prefix: str = ""
    """`+`, `++` or `~`, as in Hydra."""

    def __str__(self) -> str:
        if self.prefix == "~":
            return f"~{self.key}"
        return f"{self.prefix}{self.key}={self.text}"


def split(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The overrides, and Hydra's arguments. It only sets up the search path: `grid` composes."""
    flags, overrides = [], []
    for before, argument in pairwise(["", *arguments]):
        is_override = re.match(r"~|[^-].*=", argument) and before not in _FLAGS_WITH_PATHS
        if is_override and not argument.startswith("hydra.mode="):
            overrides.append(argument)
        elif not is_override and argument not in ("-m", "--multirun"):
            flags.append(argument)
    for name, (extra, plugin) in _EXTRAS.items():
        is_wanted = (override := f"hydra/launcher={name}") in overrides
        if is_wanted and not (find_spec("hydra_plugins") and find_spec(f"hydra_plugins.{plugin}")):
            raise missing_extra(extra, override)
    passed = list(filter(is_hydras, overrides))
    if any(flag.partition("=")[0] in _FLAGS_THAT_ONLY_SHOW for flag in flags):
        firsts = (settings(o, None)[0] for o in overrides if not is_hydras(o))
        passed += [text for setting in firsts for text in _spelled(setting)]
    return overrides, ["hydra.mode=RUN", "hydra.run.dir=.", *passed, *flags]


def is_hydras(override: str) -> bool:
    return override.lstrip("+~").startswith(("hydra.", "hydra/"))


def settings(override: str, loader: ConfigLoader | None) -> list[Setting]:
    """Hydra's grammar, except that it need not be escaped in paths, names and labels."""
    left, _, text = override.partition("=")
    key = left.lstrip("+~")
    prefix = left.removesuffix(key)
    if prefix == "~":
        return [Setting(key, None, "", prefix)]
    pairs: list[tuple[Any, str]] = [(part, part) for part in _plain(key, text)]
    pairs = pairs or _parsed(key, text, loader)
    if key in _LIST_KEYS and not isinstance(pairs[0][0], list | None):
        pairs = [([value for value, _ in pairs], text)]
    if key == "dataset":
        pairs = [(Path(v) if _names_a_file(str(v)) else v, shown) for v, shown in pairs]
    return [Setting(key, value, shown, prefix) for value, shown in pairs]


def _names_a_file(value: str) -> bool:
    return bool(re.search(r"[./\\]", value)) or Path(value).is_file()


def _plain(key: str, text: str) -> list[str]:
    """The values of a key that takes text, in which Hydra would find numbers or syntax."""
    if text.startswith(("'", '"', "${")) or text in ("null", "true", "false"):
        return []
    if key in _PATH_KEYS and os.path.exists(os.path.expanduser(text)):  # noqa: PTH110, PTH111
        return [text]
    if key != "results_dir" and re.match(r"\[.*\]$|(choice|glob|range)\(", text):
        return []
    if key in _WHOLE_KEYS or key.startswith("draw.labels."):
        return [text]
    if key in _PATH_KEYS or key.startswith("dataset.read."):
        return text.split(",")
    return _COMMA_OUTSIDE_BRACKETS.split(text) if key in _NAME_KEYS else []


def _parsed(key: str, text: str, loader: ConfigLoader | None) -> list[tuple[Any, str]]:
    parser = OverridesParser.create(config_loader=loader)
    try:
        override = parser.parse_overrides([f"{key if key.isascii() else 'key'}={text}"])[0]
        if not override.is_sweep_override():
            return [(override.value(), override.get_value_element_as_str())]
        texts = list(override.sweep_string_iterator())
        if not texts:
            raise InputError(f"{key}={text} gives no value")
        return [(parser.parse_override(f"key={shown}").value(), shown) for shown in texts]
    except HydraException as error:
        complaint = InputError(f"{key}={text}: {str(error).splitlines()[0]}")
    if re.match(r"\w+\(|['\"]", text):
        raise complaint
    # Hydra's grammar is ASCII alone.
    try:
        values = yaml.safe_load(f"[{text}]")
    except yaml.YAMLError:
        raise complaint from None
    return [(value, value_text(value)) for value in values]


def _spelled(setting: Setting) -> list[str]:
    if isinstance(setting.value, Path):
        return ["dataset=file", f"dataset.path={quoted(str(setting.value))}"]
    if setting.key == "algorithm" and "." in setting.text:
        return ["~algorithm", f"+algorithm._target_={quoted(setting.text)}"]
    if setting.prefix == "~" or setting.key in ("dataset", "algorithm", "experiment"):
        return [str(setting)]
    text = quoted(setting.value) if isinstance(setting.value, str) else value_text(setting.value)
    return [f"{'++' if '.' in setting.key else setting.prefix}{setting.key}={text}"]


def quoted(text: str) -> str:
    # Within Hydra's quotes, only the backslashes before a quote are special.
    return "'" + re.sub(r"(\\*)('|$)", r"\1\1\2", text).replace("'", r"\'") + "'"


@contextmanager
def help_as_text() -> Iterator[None]:
    """Lets Hydra 1.3 start on Python 3.14, whose argparse refuses help that is not text.

    Hydra gives `--shell-completion` an object for its help, which prints as that help.
    """
    add_argument = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *flags: str, **options: Any) -> Any:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add_argument(parser, *flags, **options)

    argparse.ArgumentParser.add_argument = add_with_text  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # It inherits the real one.
