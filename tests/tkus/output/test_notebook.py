"""A result's displays, in a real Jupyter kernel."""

import base64

import pytest
from support import ROOT

CELLS = [
    """
import tkus
db = tkus.read([[{"<b>tea</b>": 3}, {"$jam$": 2}], [{"<b>tea</b>": 1}]])
result = tkus.mine(db, 2, max_length=2)
result
""",
    "result.plot()",
    "result.plot(kind='flow')",
    "tkus.measures(db, result)",
]


@pytest.mark.slow
def test_a_notebook_shows_tables_and_charts(tmp_path, monkeypatch):
    nbclient, nbformat = map(pytest.importorskip, ["nbclient", "nbformat"])
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    nbclient.NotebookClient(notebook, timeout=400, startup_timeout=400).execute()

    shown = [[output.data for output in c.outputs if "data" in output] for c in notebook.cells]
    (table,), (bars,), (flow,), (measures,) = shown
    assert "{&lt;b&gt;tea&lt;/b&gt;} -&gt; {$jam$}" in table["text/html"]
    assert "2 of 2 patterns, with max_length=2." in table["text/html"]
    assert all(base64.b64decode(c["image/png"]).startswith(b"\x89PNG") for c in (bars, flow))
    assert "confidence" in measures["text/html"]
