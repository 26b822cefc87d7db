"""Every `>>>` example in a docstring prints what it shows, and docs/api.md follows the docstrings.

An example starts in an empty folder that holds `shop.csv`, the log that `tkus sample` prints.
It sees `tkus` and the names of its own module.
"""

import doctest
import shutil
from importlib import import_module

import pytest
from support import ROOT, source_files

import tkus
from scripts import api_reference

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in source_files()
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_print_what_they_show(module, tmp_path_factory, monkeypatch):
    found = doctest.DocTestFinder().find(import_module(module), extraglobs={"tkus": tkus})
    docstrings = [docstring for docstring in found if docstring.examples]
    assert docstrings, "doctest finds examples only in modules, classes and functions"
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    for docstring in docstrings:
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        shutil.copy(ROOT / "tkus" / "cli" / "sample_shop.csv", "shop.csv")
        runner.run(docstring, out=report.append)
    if runner.failures:
        pytest.fail("".join(report), pytrace=False)


def test_the_api_reference_is_current():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page(), "run `make docs`"
