"""The `tkus` command as a process: its pipes, signals, imports and encodings."""

import io
import json
import os
import re
import signal
import socket
import subprocess
from unittest.mock import Mock

import pandas as pd
import pytest
from support import (
    ROOT,
    RUNNING_EXAMPLE,
    command_line,
    endless_database,
    environment,
    run_python,
)

import tkus
from tkus.analysis import measuring
from tkus.cli.searching import progress_display
from tkus.io.formats.spmf_writing import spmf_lines
from tkus.miners import mining

pytestmark = pytest.mark.slow

SHOP = ROOT / "tkus" / "cli" / "sample_shop.csv"


def start(*arguments, **options):
    return run_python("-m", "tkus", *arguments, **options)


@pytest.fixture
def endless(tmp_path):
    (tmp_path / "endless.txt").write_bytes(b"".join(spmf_lines(endless_database())))
    return tmp_path / "endless.txt"


def test_standard_input_to_spmf(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(RUNNING_EXAMPLE.encode())))
    code, text, _ = run("mine", "-", "-k", 2, "--format", "spmf", "--threads", 1)
    assert (code, text) == (0, "a -1 a -1 #UTIL: 75\na d -1 a e -1 b c d e -1 b d -1 #UTIL: 68\n")


def test_help_loads_no_heavy_library():
    done = run_python("-X", "importtime", "-m", "tkus", "mine", "--help")
    assert "--max-length" in done.stdout
    assert not re.search(r"\b(numpy|numba|pandas|rich)\b", done.stderr)


def test_an_unreachable_scheduler_is_a_clear_error(run, monkeypatch):
    monkeypatch.setattr("tkus.miners.plus.cluster.dask_miner._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, _, messages = run("mine", SHOP, "--scheduler", address)
    assert code == 2
    assert f"error: cannot reach a Dask scheduler at {address}" in messages


def test_a_missing_extra_gives_the_install_command():
    code = "import sys; sys.modules['distributed'] = None; import tkus.__main__"
    done = run_python("-c", code, "mine", SHOP, "--scheduler", "127.0.0.1:1")
    assert done.returncode == 2
    assert 'pip install ".[dask]"' in done.stderr


def test_a_timeout_exits_with_3(run, endless):
    code, text, messages = run("mine", endless, "--timeout", 0.1, "--format", "json")
    assert (code, json.loads(text)["complete"], "PARTIAL" in messages) == (3, False, True)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one child")
def test_a_long_search_gives_hints_and_ctrl_c_the_best_so_far(endless):
    impatient = "import tkus.cli.searching as p; p._HINT_SECONDS = 0.3; import tkus.__main__"
    with subprocess.Popen(
        command_line("-c", impatient, "mine", endless, "--threads", 1),
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs, such as a CI run, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        hint = next(line for line in process.stderr if "taking a while" in line)
        process.send_signal(signal.SIGINT)
        table, _ = process.communicate(timeout=120)
    assert all(flag in hint for flag in ("--max-length", "--min-support", "--timeout"))
    assert process.returncode == 3
    assert table.startswith("Rank")
    assert "PARTIAL" in table


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("TERM", "xterm")
    with progress_display({}, 1) as update:
        update(tkus.Progress(elapsed=1, nodes=1234, threshold=56, done=0.5))
    shown = capsys.readouterr()
    assert "1,234 nodes, threshold 56" in shown.err
    assert shown.out == ""


@pytest.mark.parametrize("arguments", [["mine", "-"], ["describe", "-"], ["--help"]])
def test_a_closed_pipe_ends_quietly(arguments):
    tkus.mine(tkus.read([[{1: 1}]]), 1)
    read_end, write_end = os.pipe()
    os.close(read_end)
    done = subprocess.run(
        command_line("-m", "tkus", *arguments),
        env=environment(),
        input=b"1[2] -1 2[3] -1 -2",
        stdout=write_end,
        stderr=subprocess.PIPE,
    )
    os.close(write_end)
    assert done.returncode == 0
    assert b"Error" not in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="it needs a POSIX shell")
@pytest.mark.parametrize(
    ("ending", "code"),
    [
        ("-o out.csv 2>&-", 0),
        ("--format csv 2>&- >out.csv", 0),
        ("-o out.csv <&- >&-", 0),
        (">&-", 2),
    ],
)
def test_a_closed_stream_loses_no_result_and_mixes_in_no_message(tmp_path, ending, code):
    (tmp_path / "a.txt").write_text("1[2] -1 -2")  # Its one pattern gets a note.
    command = ["sh", "-c", f'"$@" {ending}', "sh", *command_line("-m", "tkus", "mine", "a.txt")]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == code
    if code:
        assert "standard output: cannot write" in done.stderr
    else:
        assert (tmp_path / "out.csv").read_text().splitlines()[1:] == ["1,{1},2,1.0,1,1"]


@pytest.mark.filterwarnings("ignore::tkus.DataWarning")
def test_a_converted_log_mines_the_same(run, tmp_path):
    assert run("convert", SHOP, "--name", "Description", "-o", "s.txt")[0] == 0
    table = (tmp_path / "s.txt.labels.csv").read_text().splitlines()
    assert table[:2] == ["id,label,name", "1,001,Espresso machine"]
    labels = {int(line.split(",")[0]): line.split(",")[1] for line in table[1:]}
    converted = [
        [{labels[item]: utility for item, utility in itemset.items()} for itemset in sequence]
        for sequence in tkus.read(tmp_path / "s.txt")
    ]
    assert converted == list(tkus.read(SHOP))


def test_convert_keeps_formulas_out_of_the_table_of_labels(run, tmp_path):
    (tmp_path / "log.csv").write_text("user,time,item,value\na,1,=1+1,2\n")
    run("convert", "log.csv", "-o", "s.txt")
    assert (tmp_path / "s.txt.labels.csv").read_text() == "id,label,name\n1,'=1+1,\n"


def test_a_name_that_the_console_cannot_show_is_spelled_out(tmp_path):
    (tmp_path / "销售.txt").write_text("茶[2] -1 -2", "utf-8")
    done = start("convert", "销售.txt", "-o", "结果.txt", cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert (done.returncode, r"Wrote \u7ed3\u679c.txt" in done.stderr) == (0, True)
    done = start("mine", "销售.txt", cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert (done.returncode, "{茶}" in done.stdout) == (0, True)
    done = start("mine", "不存在.txt", cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert (done.returncode, r"\u4e0d\u5b58\u5728.txt: cannot read" in done.stderr) == (2, True)


def test_mining_an_spmf_file_loads_no_heavy_library():
    tkus.mine(tkus.read([[{1: 1}]]), 1)
    done = run_python("-X", "importtime", "-m", "tkus", "mine", "-", stdin=RUNNING_EXAMPLE)
    assert done.stdout.startswith("Rank")
    assert not re.search(r"\| +(numba|pandas|rich|matplotlib|psutil)\b", done.stderr)


def test_bad_input_does_not_wait_for_the_warm_up():
    code = (
        "import tkus, threading; tkus.TKUSPlus.warm_up = lambda _: threading.Event().wait();"
        "import tkus.__main__"
    )
    assert run_python("-c", code, "mine", "nowhere.txt").returncode == 2


def test_describe_shows_how_sequences_start(run):
    assert "{a 10, c 6} -> " in run("describe", "plain.txt")[1]


def test_parquet_holds_the_columns_of_csv(run):
    for name in "top.csv", "top.parquet":
        assert run("mine", "plain.txt", "--measures", "-o", name)[0] == 0
    columns = ["pattern", "utility", "support", "adjusted_lift"]
    stored, text = pd.read_parquet("top.parquet"), pd.read_csv("top.csv")
    assert list(stored) == list(text)
    pd.testing.assert_frame_equal(stored[columns], text[columns])
    assert "needs -o FILE" in run("mine", "plain.txt", "--format", "parquet")[2]


def test_a_stored_parquet_table_says_its_version_and_has_todays_columns(run):
    stored = pd.read_parquet(ROOT / "tests" / "stored" / "table-v1.parquet")
    run("mine", "plain.txt", "--measures", "-o", "top.parquet")
    assert (stored.attrs["format"], stored.attrs["version"]) == ("tkus-table", 1)
    assert stored.utility.tolist() == [75, 68]
    assert set(stored) <= set(pd.read_parquet("top.parquet"))


def test_measures_that_miss_the_deadline_are_left_empty(run, monkeypatch):
    monkeypatch.setattr(mining, "seconds_left", lambda *_: 1e-9)
    code, table, messages = run("mine", "plain.txt", "-k", 1, "--measures", "--timeout", 60)
    assert (code, table.split()[-4:]) == (3, 4 * ["-"])
    assert "no time to measure 1 of" in messages


def test_ctrl_c_while_measuring_loses_no_pattern(run, monkeypatch):
    monkeypatch.setattr(measuring, "measure", Mock(side_effect=KeyboardInterrupt))
    code, table, messages = run("mine", "plain.txt", "-k", 1, "--measures")
    assert (code, table.split()[-4:]) == (3, 4 * ["-"])
    assert "no time to measure 1 of" in messages


@pytest.mark.parametrize(("seconds", "kept"), [(5, 5_000), (30, 20_000)])
def test_a_list_is_cut_to_what_can_be_written_in_time(monkeypatch, seconds, kept):
    written = []  # Each pattern takes a millisecond.
    monkeypatch.setattr(mining, "time", Mock(perf_counter=lambda: len(written) / 1000))
    patterns = [tkus.Pattern(((n,),), 20_000 - n, 1) for n in range(20_000)]
    result = mining.cut_to_fit(tkus.Result(patterns), written.extend, seconds + 1e-6)
    assert result.patterns == patterns[:kept]
    assert (result.complete, result.upper_bound) == (kept == 20_000, 20_000 - kept or None)
