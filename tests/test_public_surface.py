"""What each release offered still works as it did. The stored lists are never rewritten."""

import inspect
import json
import pydoc
import re
from functools import cache, reduce
from operator import getitem
from pkgutil import resolve_name

import pytest
import yaml
from support import ROOT, run_python

import tkus
from tkus.cli.commands import commands

SNAPSHOTS = sorted((ROOT / "tests" / "stored").glob("public-surface*.json"))


def released(part):
    """The entries of one part of every snapshot."""
    return [
        pytest.param(name, entry, id=f"{path.stem}:{name}")
        for path in SNAPSHOTS
        for name, entry in json.loads(path.read_text()).get(part, {}).items()
    ]


def parameters(signature_text):
    """Read `(a, *, b=1)` back. A dataclass shows a default that it makes as <factory>."""
    source = signature_text[1:-1].replace("<factory>", "...")
    return inspect.signature(eval(f"lambda {source}: None")).parameters


@pytest.mark.parametrize(("name", "signature"), released("calls"))
def test_every_call_takes_the_same_arguments(name, signature):
    old, new = parameters(signature), inspect.signature(resolve_name(name)).parameters
    for position, (argument, was) in enumerate(old.items()):
        now = new[argument]
        if was.kind is was.POSITIONAL_OR_KEYWORD:
            assert (list(new).index(argument), now.kind) == (position, was.kind)
        if was.default is ...:
            assert now.default is not now.empty
        elif was.default is not was.empty:
            assert now.default == was.default
    for added in (new[argument] for argument in new.keys() - old.keys()):
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD


@pytest.mark.parametrize(("name", "attributes"), released("attributes"))
def test_every_attribute_is_there(name, attributes):
    assert set(attributes.split()) <= set(dir(resolve_name(name)))


def test_every_target_and_error_is_there():
    for path in SNAPSHOTS:
        for target in json.loads(path.read_text())["targets"]:
            assert inspect.isclass(resolve_name(target))
    assert issubclass(tkus.InputError, ValueError)
    assert issubclass(tkus.DataWarning, UserWarning)
    assert all(getattr(tkus, name) for name in tkus.__all__)


@pytest.mark.parametrize(("name", "flags"), released("commands"))
def test_every_flag_is_there(name, flags):
    offered = {flag for option in commands.commands[name].params for flag in option.opts}
    assert set(flags.split()) <= offered


@cache
def help_of(script):
    return run_python(ROOT / "scripts" / script, "--help").stdout


@pytest.mark.slow
@pytest.mark.parametrize(("name", "flags"), released("scripts"))
def test_every_script_has_its_flags(name, flags):
    assert set(flags.split()) <= set(re.findall(r"--[\w-]+", help_of(name)))


@pytest.mark.parametrize(("name", "keys"), released("configs"))
def test_every_config_has_its_keys(name, keys):
    config = yaml.safe_load((ROOT / "conf" / name).read_text())
    for key in keys.split():
        *parents, last = key.split(".")
        assert last in reduce(getitem, parents, config)


@pytest.mark.parametrize(
    ("owner", "method"), [("Database", "from_frame"), ("Result", "save"), ("Result", "plot")]
)
def test_help_shows_the_methods_that_higher_layers_carry_out(owner, method):
    page = pydoc.render_doc(getattr(tkus, owner), renderer=pydoc.plaintext)
    assert f"{method}(" in page
    assert inspect.getdoc(getattr(getattr(tkus, owner), method)).splitlines()[0] in page
