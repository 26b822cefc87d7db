"""The notebooks of the manual run from top to bottom, in a real Jupyter kernel."""

import base64
import os
import sysconfig

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

pytestmark = pytest.mark.slow

# They follow the analyst's cells, which saves starting another kernel.
DISPLAYS = [
    """
db = tkus.read([[{"<b>tea</b>": 3}, {"$jam$": 2}], [{"<b>tea</b>": 1}]])
result = tkus.mine(db, 2, max_length=2)
result
""",
    "result.plot()",
    "result.plot(kind='flow')",
    "tkus.measures(db, result)",
]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))

    def run(name, more_cells=()):
        """The outputs of each code cell."""
        notebook = nbformat.read(ROOT / "docs" / "notebooks" / f"{name}.ipynb", as_version=4)
        assert not any(cell.get("outputs") for cell in notebook.cells), "clear its outputs"
        notebook.cells += map(nbformat.v4.new_code_cell, more_cells)
        folder = {"metadata": {"path": str(tmp_path)}}
        NotebookClient(notebook, timeout=400, startup_timeout=400, resources=folder).execute()
        return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    return run


def text_of(cells):
    outputs = (output for outputs in cells for output in outputs)
    return "\n".join(each.get("text") or each.data["text/plain"] for each in outputs)


def test_the_analysts_notebook_and_the_displays_of_a_result(run, tmp_path):
    cells = run("analyst", DISPLAYS)
    assert "Espresso machine is worth most" in text_of(cells)
    assert "{Espresso machine} -> {Grinder}" in text_of(cells)
    assert all((tmp_path / name).exists() for name in ("shop.html", "patterns.csv"))

    shown = [[each.data for each in outputs if "data" in each] for outputs in cells[-4:]]
    (table,), (bars,), (flow,), (measures,) = shown
    assert "{&lt;b&gt;tea&lt;/b&gt;} -&gt; {$jam$}" in table["text/html"]
    assert "2 of 2 patterns, with max_length=2." in table["text/html"]
    assert all(base64.b64decode(c["image/png"]).startswith(b"\x89PNG") for c in (bars, flow))
    assert "confidence" in measures["text/html"]


@pytest.mark.longest
def test_the_researchers_notebook(run):
    *cells, runs = run("researcher")
    assert "ByUtility agrees with brute force on 30 cases" in text_of(cells)
    assert "Missing:\n  {1} -> {2} -> {2}" in text_of(cells)
    assert [line.split()[3:5] for line in text_of([runs]).splitlines()[1:]] == 2 * [["ok", "True"]]
