"""What an install holds, and that it works beside a user's own `experiments` folder."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT, RUNNING_EXAMPLE, command_line, source_files

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OURS = {"baselines", "experiments", "tkus"}


def imported_by(path):
    """The first part of every absolute import, inside functions too."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def names(requirements):
    """With the extras of each, as `dask[distributed]` brings `distributed`."""
    parsed = map(Requirement, requirements)
    return {canonicalize_name(name) for each in parsed for name in (each.name, *each.extras)}


def test_every_library_that_is_imported_is_declared():
    extras = PROJECT["optional-dependencies"]
    required = names(PROJECT["dependencies"])
    optional = names(line for extra in extras if extra != "dev" for line in extras[extra])
    providers, undeclared = packages_distributions(), {}
    for path in source_files():
        allowed = required | (optional if "cluster" in path.name + path.parent.name else set())
        for module in set(imported_by(path)) - OURS - sys.stdlib_module_names:
            if allowed.isdisjoint(map(canonicalize_name, providers.get(module, [module]))):
                undeclared[module] = path.relative_to(ROOT).as_posix()
    assert undeclared == {}


def test_the_harness_never_names_itself():
    by_name = re.compile(r"""(from|import) experiments\b|["']experiments\.""")
    paths = (ROOT / "experiments").rglob("*.py")
    assert [path.name for path in paths if by_name.search(path.read_text("utf-8"))] == []


MINER = """
import baselines
class Mine(baselines.BruteForce):
    pass
"""
OLD_CALLBACK = "  callbacks: {sweep: {_target_: experiments.cli.SweepStarter}}\n  output_subdir:"


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "has_init"), [("standard", False), ("editable", True)])
def test_an_install_leaves_a_users_experiments_folder_working(kind, has_init, tmp_path):
    site, project = tmp_path / "site", tmp_path / "project"
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=[kind])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert list(site.rglob("*.pyc")) == []
    installed = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert installed == {"baselines", "tkus", "tkus_experiments"}

    config = (ROOT / "conf/config.yaml").read_text("utf-8")
    files = {
        "experiments/train.py": "import tkus, baselines; print('trained')",
        "experiments/data/mine.py": MINER,
        "conf/algorithm/mine.yaml": "_target_: experiments.data.mine.Mine",
        "conf/old.yaml": config.replace("  output_subdir:", OLD_CALLBACK),
        "data.txt": RUNNING_EXAMPLE,
    } | ({"experiments/__init__.py": ""} if has_init else {})
    for name, text in files.items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text, "utf-8")

    # An environment with our libraries, but without the tkus that these tests run under.
    libraries = [folder for folder in sys.path if folder.endswith("-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *libraries])}
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run(command_line("-m", "venv", "--without-pip", tmp_path / "venv"), check=True)

    def run(*arguments):
        command = [python, *arguments]
        done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run("-m", "experiments.train") == "trained\n"
    module, function = PROJECT["scripts"]["tkus-run"].split(":")
    without_drawing = f"import {module} as cli; cli._publish = lambda *_: 0; cli.{function}()"
    sweep = ["-cd", "conf", "--config-name", "old", "dataset=data.txt", "k=1", "algorithm=mine"]
    run("-P", "-c", without_drawing, *sweep, "check_miners=false")
    (record,) = project.glob("results/records/run-*.json")
    used = re.findall(r'"((?:module|file):[^"]+)"', record.read_text("utf-8"))
    assert set(used) == {f"module:{name}" for name in files if re.search("__|mine.py", name)}
