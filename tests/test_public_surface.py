"""What the first release offered still works as it did. The stored list is never rewritten."""

import inspect
import json
import pydoc
from pkgutil import resolve_name

import pytest
import yaml
from support import ROOT

import tkus
from tkus.cli.commands import commands

SURFACE = json.loads((ROOT / "tests" / "stored" / "public-surface.json").read_text())


def parameters(signature_text):
    """Read `(a, *, b=1)` back. A dataclass shows a default that it makes as <factory>."""
    source = signature_text[1:-1].replace("<factory>", "...")
    return inspect.signature(eval(f"lambda {source}: None")).parameters


@pytest.mark.parametrize("name", SURFACE["calls"])
def test_every_call_takes_the_same_arguments(name):
    old, new = parameters(SURFACE["calls"][name]), inspect.signature(resolve_name(name)).parameters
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


def test_every_attribute_and_target_is_there():
    for name, attributes in SURFACE["attributes"].items():
        assert set(attributes.split()) <= set(dir(resolve_name(name)))
    assert all(inspect.isclass(resolve_name(target)) for target in SURFACE["targets"])
    assert issubclass(tkus.InputError, ValueError)
    assert issubclass(tkus.DataWarning, UserWarning)
    assert all(getattr(tkus, name) for name in tkus.__all__)


def test_every_flag_is_there():
    for name, flags in SURFACE["commands"].items():
        offered = {flag for option in commands.commands[name].params for flag in option.opts}
        assert set(flags.split()) <= offered


def test_every_config_has_its_keys():
    for name, keys in SURFACE["configs"].items():
        assert set(keys.split()) <= set(yaml.safe_load((ROOT / "conf" / name).read_text()))


@pytest.mark.parametrize(
    ("owner", "method"), [("Database", "from_frame"), ("Result", "save"), ("Result", "plot")]
)
def test_help_shows_the_methods_that_higher_layers_carry_out(owner, method):
    page = pydoc.render_doc(getattr(tkus, owner), renderer=pydoc.plaintext)
    assert f"{method}(" in page
    assert inspect.getdoc(getattr(getattr(tkus, owner), method)).splitlines()[0] in page
