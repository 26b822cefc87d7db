"""Which of a user's files make a run stale."""

import os
import sys
from pathlib import Path

import pytest

from experiments.records.provenance import is_unchanged, named_in, traced_in

WRITTEN = 1_000_000_000
FILES = {
    "bin/prog": "binary",
    "bin/wrapper": '#!/bin/sh\n# see notes.py\n"$(dirname "$0")/inner" "$@" > out.txt\nprog\n',
    "bin/inner": "binary",
    "miner.jar": "",
    "lib/extra.jar": "",
    "classes/a/Main.class": "",
    "weights.txt": "",
    "tools/script.py": "import json\nfrom parts import first\n",
    "tools/parts/first.py": "from . import second\n",
    "tools/parts/second.py": "",
    "pack/__main__.py": "import helper",
    "helper.py": "",
    "notes.py": "",
    "out.txt": "",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
        Path(name).chmod(0o755 if name.startswith("bin") else 0o644)
        os.utime(name, (WRITTEN, WRITTEN))


def that_matter(used):
    def matters(name):
        Path(name).write_text(FILES[name] + "\n# edited")
        is_stale = not is_unchanged(used)
        Path(name).write_text(FILES[name])
        return is_stale

    return " ".join(filter(matters, FILES))


@pytest.mark.skipif(os.name == "nt", reason="these programs have no suffix")
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["prog", "{input}", "weights.txt"], "bin/prog weights.txt"),
        (["wrapper"], "bin/prog bin/wrapper bin/inner"),
        (["sh", "-c", "./bin/prog {input} >out.txt"], "bin/prog"),
        (
            ["java", "-cp", "miner.jar:classes:lib/*"],
            "miner.jar lib/extra.jar classes/a/Main.class",
        ),
        (
            [sys.executable, "tools/script.py"],
            "tools/script.py tools/parts/first.py tools/parts/second.py",
        ),
        ([sys.executable, "-m", "pack"], "pack/__main__.py helper.py"),
        (["x" * 5000, "\0", "/", ""], ""),
    ],
)
def test_what_a_command_names(arguments, expected):
    used = named_in({"_target_": "baselines.Command", "arguments": arguments})
    assert that_matter(used) == expected


def seen(kind, name, when=WRITTEN + 60):
    return {"kind": kind, "name": str(name), "time": when}


def test_what_a_worker_was_seen_to_use():
    names = [Path("helper.py").absolute(), os.__file__]
    sightings = [seen("file", name) for name in names]
    used = traced_in([*sightings, seen("command", "miner.jar"), seen("command", "out.txt")])
    assert list(used) == ["module:helper.py", "file:miner.jar"]
    assert that_matter(used) == "miner.jar helper.py"


def test_a_file_edited_during_its_run_never_matches():
    assert not is_unchanged(traced_in([seen("file", "helper.py", when=WRITTEN - 60)]))
