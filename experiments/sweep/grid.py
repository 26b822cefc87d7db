"""Composes the config of each combination of the swept values.

Hydra's own sweeper gives every override to every job. Here `algorithm.*` and `dataset.*` go only
to those that have the key, so that one miner's parameter can be swept beside another miner.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from itertools import filterfalse, product
from pathlib import Path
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
from .command_line import Setting, is_hydras, settings

_SWITCHES = ("redraw", "verify", "check_miners", "with_parent")
_FOR_THE_WHOLE_SWEEP = ("subject", "baseline", "results_dir", "draw", *_SWITCHES)
_SCOPES = ("dataset", "algorithm")
# A subject may be named with its changes, as in `tkus_plus(threads=2)`.
_CHANGES = re.compile(r"(?<!^glob)(?<!^range)(?<!^choice)\(\w+=.*?\)")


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
        self.loader = loader = GlobalHydra.instance().config_loader()
        self._config_name = HydraConfig.get().job.config_name
        self._hydras = [override for override in overrides if is_hydras(override)]
        self._groups = self.loader.list_groups("")
        self.config_names = cache(lambda group: loader.get_group_options(group, ObjectType.CONFIG))
        self._composed: dict[tuple[str, ...], DictConfig] = {}
        self._given = self._by_key([o for o in overrides if not is_hydras(o)])
        for key, values in self._given.items():
            if key.partition(".")[0] in _FOR_THE_WHOLE_SWEEP and len(values) > 1:
                raise InputError(f"{key} holds for the whole sweep: give one value")
        if len(self._given.get("experiment", ())) > 1:
            raise InputError("give one experiment at a time. experiment=paper runs them all")
        common = [each[0] for key, each in self._given.items() if key.split(".")[0] not in _SCOPES]
        self.group_overrides = [str(setting) for setting in common if self._is_group(setting)]
        self.config = self._with(self._compose(common), common)
        """With the `hydra` node, and with the default dataset and algorithm."""
        ours = _without_hydra(self.config)
        self.values = _plain(ours, resolve=True)
        # Keys of the user's own are checked in each combination, whose configs may use them.
        own = self.values.keys() - schema.defaults().keys()
        referred = schema.interpolated(_plain(ours, resolve=False))
        self.common = schema.read_config(self.values, referred | own)
        """What holds for the whole sweep."""

    def was_given(self, key: str) -> bool:
        return any(given == key or given.startswith(f"{key}.") for given in self._given)

    def combinations(self, with_parent: bool = False) -> list[Combination]:
        """`with_parent` adds `tkus_plain` to the algorithms, if one of them is derived from it."""
        with _explained():
            params = self.config.hydra.sweeper.get("params") or {}
            defaults = [f"{key}={_CHANGES.sub('', str(params[key]))}" for key in params]
        swept = self._by_key(defaults) | self._given
        combinations = [self._combine(chosen) for chosen in product(*swept.values())]
        if with_parent and "algorithm._target_" not in swept and _lack_their_parent(combinations):
            names = dict.fromkeys([*(each.choices["algorithm"] for each in combinations), PLAIN])
            swept["algorithm"] = [Setting("algorithm", name, name) for name in names]
            combinations = [self._combine(chosen) for chosen in product(*swept.values())]
        applied = {setting.key for each in combinations for setting in each.applied}
        if unused := swept.keys() - applied:
            for key in sorted(unused):
                is_added = swept[key][0].prefix.startswith("+")
                schema.refuse_unused(key, is_added, [each.values for each in combinations])
            combinations = [self._combine(chosen, unused) for chosen in product(*swept.values())]
        return combinations

    def _by_key(self, overrides: list[str]) -> dict[str, list[Setting]]:
        aliased = (re.sub(r"^\+*query\.k=", "k=", override) for override in overrides)
        lists = (settings(override, self.loader) for override in aliased)
        return {each[0].key: list({s.text: s for s in each}.values()) for each in lists}

    def _combine(self, chosen: Sequence[Setting], forced: Collection[str] = ()) -> Combination:
        if file := next((setting for setting in chosen if isinstance(setting.value, Path)), None):
            path = Setting("dataset.path", str(file.value), str(file.value))
            chosen = [Setting("dataset", "file", "file"), path, *(s for s in chosen if s != file)]
        # A class, as in `algorithm=my_file.MyMiner`, needs no config.
        dotted = (s for s in chosen if s.key == "algorithm" and "." in str(s.value))
        own = next((s for s in dotted if s.value not in self.config_names("algorithm")), None)
        whole = self._compose([setting for setting in chosen if setting is not own])
        choices, composed = dict(whole.hydra.runtime.choices), _without_hydra(whole)
        if own:
            if problem := schema.description(own.value).get("error"):
                raise InputError(
                    f"algorithm={own.value}: {problem}. For the class MyMiner in my_file.py, in "
                    "the current folder, write algorithm=my_file.MyMiner"
                )
            choices["algorithm"], composed.algorithm = own.value, {"_target_": own.value}
        retargeted = self._with(composed, [s for s in chosen if s.key == "algorithm._target_"])
        before = _plain(retargeted, resolve=False)
        applied = [s for s in chosen if s.key in forced or schema.applies(s.key, before)]
        config = self._with(composed, applied)
        values, unresolved = _plain(config, resolve=True), _plain(config, resolve=False)
        return Combination(values, unresolved, choices, applied)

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

    def _require_config(self, choice: Setting) -> None:
        group = choice.key.partition("@")[0]
        name, options = choice.value, self.config_names(group)
        if isinstance(name, str) and name not in options:
            hint = f"There are: {', '.join(options)}."
            if near := get_close_matches(name, options, 1):
                hint = f"Did you mean {group}={near[0]}?"
            own = f"Your own goes in FOLDER/{group}/{name}.yaml, with --config-dir FOLDER"
            if group == "algorithm":
                own += ", or name its class, as in algorithm=my_file.MyMiner"
            raise InputError(f"Could not find '{group}/{name}'. {hint} {own}")

    def _with(self, composed: DictConfig, chosen: list[Setting]) -> DictConfig:
        config = deepcopy(composed)
        OmegaConf.set_struct(config, False)
        for setting in filterfalse(self._is_group, chosen):
            with _explained(f"{setting}: "):
                if setting.prefix == "~":
                    parent, _, last = setting.key.rpartition(".")
                    (OmegaConf.select(config, parent) or {}).pop(last, None)
                else:
                    OmegaConf.update(config, setting.key, setting.value, force_add=True)
        return config


def _lack_their_parent(combinations: list[Combination]) -> bool:
    targets = {str(each.values["algorithm"].get("_target_")) for each in combinations}
    has_child = any(schema.description(target).get("parent") == PLAIN for target in targets)
    return has_child and all(each.choices["algorithm"] != PLAIN for each in combinations)


def _without_hydra(config: DictConfig) -> DictConfig:
    """Hydra's own node is most of a config, and would be copied twice for each combination."""
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _plain(config: DictConfig, resolve: bool) -> dict[str, Any]:
    with _explained():
        own = OmegaConf.to_container(config, resolve=resolve, throw_on_missing=resolve)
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
