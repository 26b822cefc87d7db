"""Kernels as cached object code. Each process here imports a small kernel of its own."""

import re
import sys

import pytest
from support import ROOT, run_python

pytestmark = pytest.mark.slow

STEPS = """
from tkus.jit import step

@step
def scaled(value):
    return {factor} * value
"""
KERNEL = """
import numpy as np
from tkus.jit import Feature, kernel
from scaling import scaled

SQUARED = Feature("squared")

@kernel
def total(values):
    result = 0
    for value in values:
        result += value * value if SQUARED else scaled(value)
    return result
"""
PROGRAM = """
import sys, numpy as np, summing
{before}
print(summing.total(np.arange(4, dtype=np.uint8)), "numba" in sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "scaling.py").write_text(STEPS.format(factor=100))
    (tmp_path / "summing.py").write_text(KERNEL)

    def run(before="", cache=tmp_path / "cache"):
        done = run_python(
            "-B", "-c", PROGRAM.format(before=before), cwd=tmp_path, TKUS_CACHE_DIR=cache
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr.splitlines()

    return run


def test_only_a_child_compiles_without_numbas_config_and_damage_costs_one_compile(run, tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\ndump_llvm: 1\n")
    output, said = run()
    assert output == ["600", "False"]
    assert [line[:9] for line in said] == ["Compiling"]
    assert run() == (output, [])

    (entry,) = tmp_path.glob("cache/kernels/*")
    entry.write_bytes(b"")
    assert run() == (output, said)
    assert run() == (output, [])


def test_an_unwritable_cache_gives_one_warning_and_leaves_nothing_elsewhere(run, tmp_path):
    (tmp_path / "file").touch()
    squares = "assert summing.total.having([summing.SQUARED])(np.arange(4)) == 14"
    output, said = run(squares, cache=tmp_path / "file" / "cache")
    assert output == ["600", "False"]
    assert [line[:9] for line in said] == ["Compiling", "warning: "]
    assert {path.name for path in tmp_path.iterdir()} == {"file", "scaling.py", "summing.py"}


def test_an_edit_costs_one_compile_and_misleads_no_run_even_if_made_during_one(run, tmp_path):
    edit = f"open('scaling.py', 'w').write({STEPS.format(factor=200)!r})"
    assert run(edit)[0][0] == "600"
    assert run()[0] == ["1200", "False"]
    (tmp_path / "scaling.py").write_text(STEPS.format(factor=100))
    assert run() == (["600", "False"], [])


def test_a_frozen_program_compiles_in_its_own_process_once_and_needs_no_sources(run):
    frozen = "sys.frozen = True; sys.modules['scaling'].__file__ = 'not there'"
    assert run(frozen)[0] == ["600", "True"]
    assert run(frozen) == (["600", "False"], [])


def test_a_numba_config_file_stops_the_fallback_clearly(run, tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\n")
    code = PROGRAM.format(before="sys.executable = ''")
    done = run_python("-c", code, cwd=tmp_path, TKUS_CACHE_DIR=tmp_path / "other")
    assert "InputError: tkus has to compile in this process" in done.stderr
    assert "Take disable_jit out of .numba_config.yaml" in done.stderr


@pytest.mark.parametrize(
    ("line", "words", "compiles"),
    [
        ("print(value)", "scaled calls print, but a kernel cannot print", 0),
        ("value += np.zeros(3)[0]", "calls np.zeros, but a kernel allocates nothing", 0),
        ("value = [value][0]", "builds a list or a function, but a kernel allocates nothing", 0),
        ("value = plain(value)", "calls plain, but a kernel calls only functions under @step", 0),
        ("assert value", "a kernel cannot raise", 0),
        ("value = value.bit_length()", "bit_length", 1),
    ],
)
def test_a_broken_rule_is_named_with_its_line_and_is_not_compiled_twice(
    line, words, compiles, run, tmp_path
):
    steps = STEPS.format(factor=1).replace("    return", f"    {line}\n    return")
    (tmp_path / "scaling.py").write_text(f"{steps}\nimport numpy as np\nplain = lambda x: x\n")
    twice = """
from tkus import InputError
children = []
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and children.append(1))
for _ in range(2):
    try:
        summing.total(np.arange(4))
    except InputError as error:
        print(error, file=sys.stderr)
sys.exit(print(len(children), "numba" in sys.modules))
"""
    output, (*_, message) = run(twice)
    assert output == [str(compiles), "False"]
    assert "scaling.py, line 6: " in message and words in message
    assert "NUMBA_DISABLE_JIT=1" in message


EVERY_OPERATION = """
import sys
from typing import NamedTuple
import numpy as np
from tkus.jit import kernel, prefetch

class Space(NamedTuple):
    rows: np.ndarray
    small: np.ndarray
    limit: int

@kernel
def work(space, stride):
    total = 0
    for value in space.small[1:]:
        total += space.small[0] - value  # Unsigned, so it must be widened.
    for index in range(0, len(space.rows) - 1, stride):  # A stride of 0 would raise.
        prefetch(space.rows, index + 9)
        space.rows[index].weight += space.limit
        space.rows[index + 1] = space.rows[index]
    for row in space.rows:
        total += row.weight * 100 if row.is_on else 0
    return total

def main():
    rows = np.array([(1, True), (2, False), (3, False)], np.dtype("u4, ?", align=True))
    rows.dtype.names = "weight", "is_on"
    print(work(Space(rows, np.array([1, 2, 4], np.uint32), 5), 2), "numba" in sys.modules)
"""


def test_the_fallback_gives_the_same_results_as_the_child_and_as_python(tmp_path):
    (tmp_path / "working.py").write_text(EVERY_OPERATION)

    def result(cache, before="", **switches):
        code = f"import sys, working; {before}working.main()"
        done = run_python("-c", code, cwd=tmp_path, TKUS_CACHE_DIR=tmp_path / cache, **switches)
        return done.stdout.strip() or done.stderr

    assert result("a") == result("b", NUMBA_DISABLE_JIT=1) == "1196 False"
    no_python = "sys.executable = 'no such program'; "
    assert [result("b", no_python), result("b", no_python)] == ["1196 True", "1196 False"]


def test_only_the_childs_shortcuts_use_private_interfaces_of_numba():
    private = (
        r"numba\.(?!(extending|cfunc|config|\w+Error)\b)\w+|_nrt|no_c\w+_wrapper|ExecutionEngine"
    )
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "tkus/jit").rglob("*.py")}
    assert [name for name in sources if re.search(private, sources[name])] == ["shortcuts.py"]
    assert [name for name in sources if "import shortcuts" in sources[name]] == ["__main__.py"]


def test_the_childs_shortcuts_still_take_effect():
    code = """if True:
        from tkus.jit.compiler import shortcuts
        shortcuts.apply()
        from tkus.jit.compiler.codegen import OPTIONS
        import numba, numpy as np
        one, two = (numba.cfunc("int64()", **OPTIONS)(f) for f in (lambda: 1, lambda: 2))
        print("no machine code:", one.address == two.address)
        try:
            numba.cfunc("int64()", **OPTIONS)(lambda: np.empty(3).size)
        except Exception:
            allowed = numba.cfunc("int64()")(lambda: np.empty(3).size)
            print("no allocation:", bool(allowed))
    """
    done = run_python("-c", code, NUMBA_DISABLE_JIT=0)
    assert done.stdout.splitlines() == ["no machine code: True", "no allocation: True"], done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the switch is Linux's")
def test_without_executable_memory_the_command_says_what_to_do():
    code = """if True:
        import ctypes, sys
        SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
        if ctypes.CDLL(None).prctl(SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0):
            sys.exit(77)
        import tkus.__main__
    """
    arguments = "-c", code, "mine", "-", "-k", 1
    done = run_python(*arguments, stdin="1[2] -1 -2")
    if done.returncode == 77:
        pytest.skip("Linux has PR_SET_MDWE from version 6.3")
    assert done.returncode == 2
    assert "MemoryDenyWriteExecute=no" in done.stderr
    assert "Traceback" not in done.stderr
    assert run_python(*arguments, stdin="1[2] -1 -2", NUMBA_DISABLE_JIT=1).returncode == 0
