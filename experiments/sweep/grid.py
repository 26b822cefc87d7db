"""Composes the config of each combination of the swept values.

Hydra's own sweeper gives every override to every job. Here `algorithm.*` and `dataset.*` go only
to those that have the key, so that one miner's parameter can be swept beside another miner.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import product
from typing import Any, cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from tkus import InputError

from ..process.measurement import PLAIN
from . import config as schema
from .command_line import Setting, is_hydras, is_path, settings

_FOR_THE_WHOLE_SWEEP = (
    "experiment",
    "subject",
    "baseline",
    "redraw",
    "verify",
    "results_dir",
    "draw",
    "check_miners",
    "with_parent",
)
_SCOPES = ("dataset", "algorithm")


@dataclass(frozen=True)
class Combination:
    values: dict[str, Any]
    unresolved: dict[str, Any]
    choices: dict[str, str]
    """The names of the chosen configs, by group."""
    applied: list[Setting]

    @cached_property
    def config(self) -> schema.SweepConfig:
        return schema.read_config(self.values, schema.interpolated(self.unresolved))


class Grid:
    """Made while Hydra runs, since it composes with Hydra's search path."""

    def __init__(self, overrides: list[str]) -> None:
        self.loader = GlobalHydra.instance().config_loader()
        self._config_name = HydraConfig.get().job.config_name
        self._hydras = [override for override in overrides if is_hydras(override)]
        self._groups = self.loader.list_groups("")
        self._options: dict[str, list[str]] = {}
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._given = self._by_key([o for o in overrides if not is_hydras(o)])
        for key, values in self._given.items():
            if key.partition(".")[0] in _FOR_THE_WHOLE_SWEEP[1:] and len(values) > 1:
                raise InputError(f"{key} holds for the whole sweep: give one value")
        if len(self._given.get("experiment", ())) > 1:
            raise InputError("give one experiment at a time. experiment=paper runs them all")
        common = [
            values[0]
            for key, values in self._given.items()
            if not key.startswith(tuple(f"{scope}." for scope in _SCOPES)) and key not in _SCOPES
        ]
        self.group_overrides = [str(setting) for setting in common if self._is_group(setting)]
        self.config = self._with(self._compose(common), common)
        """With the `hydra` node, and with the default dataset and algorithm."""

    def was_given(self, key: str) -> bool:
        return any(given == key or given.startswith(f"{key}.") for given in self._given)

    def common_values(self) -> dict[str, Any]:
        """What holds for the whole sweep."""
        return _plain(self.config, resolve=True)

    def common_config(self) -> schema.SweepConfig:
        """Keys of the user's own are checked in each combination, whose configs may use them."""
        values = self.common_values()
        referred = schema.interpolated(_plain(self.config, resolve=False))
        return schema.read_config(values, referred | (values.keys() - schema.defaults().keys()))

    def combinations(self, with_parent: bool = False) -> list[Combination]:
        """`with_parent` adds `tkus_plain` to the algorithms, if one of them is derived from it."""
        with _explained():
            params = self.config.hydra.sweeper.get("params") or {}
            # A subject may be named with its changes, as in `tkus_plus(threads=2)`.
            defaults = [f"{key}={_without_changes(str(params[key]))}" for key in params]
        swept = self._by_key(defaults) | self._given
        combinations = self._combine_all(swept, forced=set())
        if with_parent and "algorithm._target_" not in swept and _lack_their_parent(combinations):
            names = dict.fromkeys([*(each.choices["algorithm"] for each in combinations), PLAIN])
            swept["algorithm"] = [Setting("algorithm", name, name) for name in names]
            combinations = self._combine_all(swept, forced=set())
        applied = {setting.key for each in combinations for setting in each.applied}
        if unused := swept.keys() - applied:
            for key in sorted(unused):
                if not (swept[key][0].prefix.startswith("+") and schema.any_dataset_reads(key)):
                    schema.refuse_unused(key, [each.values for each in combinations])
            combinations = self._combine_all(swept, forced=unused)
        return combinations

    def _combine_all(self, swept: dict[str, list[Setting]], forced: set[str]) -> list[Combination]:
        return [self._combine(list(chosen), forced) for chosen in product(*swept.values())]

    def _by_key(self, overrides: list[str]) -> dict[str, list[Setting]]:
        aliased = (re.sub(r"^\+*query\.k=", "k=", override) for override in overrides)
        lists = (settings(override, self.loader) for override in aliased)
        return {each[0].key: list({s.text: s for s in each}.values()) for each in lists}

    def _combine(self, chosen: list[Setting], forced: set[str]) -> Combination:
        files = [setting for setting in chosen if is_path(setting.value)]
        if files:
            chosen = [setting for setting in chosen if setting is not files[0]]
            path = str(files[0].value)
            chosen[:0] = [Setting("dataset", "file", "file"), Setting("dataset.path", path, path)]
        classes = [setting for setting in chosen if self._names_a_class(setting)]
        whole = self._compose([setting for setting in chosen if setting not in classes])
        choices = dict(whole.hydra.runtime.choices)
        # Hydra's own node is most of a config, and would be copied twice for each combination.
        composed = OmegaConf.masked_copy(whole, [str(key) for key in whole if key != "hydra"])
        if classes:
            choices["algorithm"] = _require_class(classes[0].value)
            composed.algorithm = {"_target_": classes[0].value}
        retargeted = self._with(composed, [s for s in chosen if s.key == "algorithm._target_"])
        before = _plain(retargeted, resolve=False)
        applied = [s for s in chosen if s.key in forced or schema.applies(s.key, before)]
        config = self._with(composed, applied)
        return Combination(
            values=_plain(config, resolve=True),
            unresolved=_plain(config, resolve=False),
            choices=choices,
            applied=applied,
        )

    def _names_a_class(self, setting: Setting) -> bool:
        """As in `algorithm=my_file.MyMiner`, which needs no config."""
        is_dotted = setting.key == "algorithm" and "." in str(setting.value)
        return is_dotted and setting.value not in self.config_names("algorithm")

    def _is_group(self, setting: Setting) -> bool:
        return re.split("[/@]", setting.key)[0] in self._groups

    def _compose(self, chosen: list[Setting]) -> DictConfig:
        groups = [setting for setting in chosen if self._is_group(setting)]
        overrides = tuple(str(s).lstrip("+") if s.key in _SCOPES else str(s) for s in groups)
        if overrides not in self._composed:
            for group in groups:
                self._require_config(group)
            with _explained():
                self._composed[overrides] = hydra.compose(
                    self._config_name, [*self._hydras, *overrides], return_hydra_config=True
                )
        return self._composed[overrides]

    def config_names(self, group: str) -> list[str]:
        if group not in self._options:
            self._options[group] = self.loader.get_group_options(group, ObjectType.CONFIG)
        return self._options[group]

    def _require_config(self, choice: Setting) -> None:
        group = choice.key.partition("@")[0]
        name, options = choice.value, self.config_names(group)
        if isinstance(name, str) and name not in options:
            near = get_close_matches(name, options, 1)
            hint = f"There are: {', '.join(options)}."
            if near:
                hint = f"Did you mean {group}={near[0]}?"
            own = f"Your own goes in FOLDER/{group}/{name}.yaml, with --config-dir FOLDER"
            if group == "algorithm":
                own += ", or name its class, as in algorithm=my_file.MyMiner"
            raise InputError(f"Could not find '{group}/{name}'. {hint} {own}")

    def _with(self, composed: DictConfig, chosen: list[Setting]) -> DictConfig:
        changes = [setting for setting in chosen if not self._is_group(setting)]
        config = deepcopy(composed)
        OmegaConf.set_struct(config, False)
        for setting in changes:
            with _explained(f"{setting}: "):
                if setting.prefix == "~":
                    parent, _, last = setting.key.rpartition(".")
                    (OmegaConf.select(config, parent) or {}).pop(last, None)
                else:
                    OmegaConf.update(config, setting.key, setting.value, force_add=True)
        return config


def _require_class(target: str) -> str:
    if problem := schema.description(target).get("error"):
        raise InputError(
            f"algorithm={target}: {problem}. For the class MyMiner in my_file.py, in the current "
            "folder, write algorithm=my_file.MyMiner"
        )
    return target


def _lack_their_parent(combinations: list[Combination]) -> bool:
    targets = {str(each.values["algorithm"].get("_target_")) for each in combinations}
    has_child = any(schema.description(target).get("parent") == PLAIN for target in targets)
    return has_child and all(each.choices["algorithm"] != PLAIN for each in combinations)


def _without_changes(names: str) -> str:
    return re.sub(r"(?<!^glob)(?<!^range)(?<!^choice)\(\w+=.*?\)", "", names)


def _plain(config: DictConfig, resolve: bool) -> dict[str, Any]:
    with _explained():
        own = {
            key: OmegaConf.to_container(node, resolve=resolve, throw_on_missing=resolve)
            if OmegaConf.is_config(node)
            else node
            for key, node in config.items_ex(resolve=resolve)
            if key != "hydra"
        }
    return schema.defaults() | cast(dict[str, Any], own)


@contextmanager
def _explained(place: str = "") -> Iterator[None]:
    try:
        yield
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} needs a value") from None
    except (OmegaConfBaseException, MissingConfigException) as error:
        raise InputError(place + str(error).splitlines()[0]) from None
    except (HydraException, YAMLError, ValueError) as error:
        raise InputError(place + " ".join(str(error).split())) from None
