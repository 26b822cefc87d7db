import re
import subprocess
import sys

import pytest
from support import ROOT, command_line, environment


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    shown = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "text":
            assert [line for line in block.splitlines() if line not in [*shown, "..."]] == []
            continue
        script = f'tkus() {{ "{sys.executable}" -m tkus "$@"; }}\n{block}'
        command = ["bash", "-ec", script] if language == "sh" else command_line("-c", block)
        done = subprocess.run(
            command, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        shown = (done.stderr + done.stdout).splitlines()
    assert (tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")
