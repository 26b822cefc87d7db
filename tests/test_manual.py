"""Runs every example of the manual. docs/contributing.md says how a page marks its blocks."""

import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest
from support import ROOT, command_line, environment

from tkus.cli.commands import commands

# The examples of docs/api.md come from docstrings, and run as such.
PAGES = ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md") if p.stem != "api")]
BLOCK = re.compile(r"(?ms)(?:^<!-- ([^\n]*) -->\n+)?^```(\w*)\n(.*?)^```$|^#+ [^\n]*$")
SETUP = re.compile(r"(\S*python\S* -m )?(pip|make|git|venv)\b")
SHELL = """
python() { if [ -e "$ROOT/$1" ]; then set -- "$ROOT/$1" "${@:2}"; fi; "$PYTHON" "$@"; }
tkus() { "$PYTHON" -m tkus "$@"; }
tkus-run() { "$PYTHON" "$ROOT/run.py" "$@"; }
"""
# One process runs all of a page's Python, so that its blocks share their names.
SESSION = """
import sys
names = {"__name__": "__main__"}
for line in iter(sys.stdin.readline, ""):
    exec(eval(line), names)
    print(flush=True, end="\\n<end of block>\\n")
"""


class Block(NamedTuple):
    mark: str
    language: str
    text: str

    @property
    def file(self):
        named = re.match(r"file: (\S+)", self.mark) or re.match(r"# (\S+\.(py|yaml))\n", self.text)
        return named and named[1]

    @property
    def lines(self):
        return self.text.replace("\\\n", " ").splitlines()

    @property
    def runs(self):
        return self.language in ("sh", "python") and not self.mark.startswith("not run:")


def blocks_of(page):
    """A heading is a block with no language, so that no output is looked for across it."""
    return [Block(*found) for found in BLOCK.findall((ROOT / page).read_text("utf-8"))]


def run_shell(block, folder):
    script = SHELL + "\n".join(line for line in block.lines if not SETUP.match(line))
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=environment(ROOT=ROOT, PYTHON=sys.executable),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, f"{block.text}\n{done.stderr}"
    return (done.stderr + done.stdout).splitlines()


def run_python(block, session):
    print(repr(block.text), file=session.stdin, flush=True)
    shown = []
    while (line := session.stdout.readline()) != "<end of block>\n":
        assert line, "\n".join([block.text, *shown])
        shown.append(line.rstrip())
    return shown


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize("page", [p for p in PAGES if any(block.runs for block in blocks_of(p))])
def test_a_page_runs_as_written(page, tmp_path):
    shutil.copy(ROOT / "tkus" / "cli" / "sample_shop.csv", tmp_path / "shop.csv")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        command_line("-c", SESSION), cwd=tmp_path, env=environment(), text=True, **pipes
    ) as session:
        shown = None
        for block in blocks_of(page):
            if block.file:
                (tmp_path / block.file).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / block.file).write_text(block.text, "utf-8")
            elif block.language == "text" and shown is not None:
                missing = [
                    line for line in block.text.splitlines() if line not in [*shown, "...", ""]
                ]
                assert not missing, "\n".join(shown)
            shown = None
            if block.runs and block.language == "sh":
                shown = run_shell(block, tmp_path)
            elif block.runs:
                shown = run_python(block, session)


@pytest.mark.parametrize("page", PAGES)
def test_even_an_example_that_cannot_run_here_is_well_formed(page):
    for block in blocks_of(page):
        if block.language == "python":
            compile(block.text, page, "exec")
        for line in block.lines if block.language == "sh" else ():
            if line.startswith("tkus "):
                _, name, *words = shlex.split(line, comments=True)
                known = {flag for option in commands.commands[name].params for flag in option.opts}
                assert {w.partition("=")[0] for w in words if w.startswith("--")} <= known, line


def test_the_map_of_the_paper_names_code_that_exists():
    table = (ROOT / "docs" / "changing-tkus.md").read_text("utf-8").partition("| In the paper |")[2]
    names = re.findall(r"`(\w+)\.([\w.]+)`", table)
    assert len(names) > 15
    for module, name in names:
        pkgutil.resolve_name(f"tkus.miners.published.{module}:{name}")


@pytest.mark.parametrize("page", [*PAGES, "docs/api.md"])
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text("utf-8")
    ):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
