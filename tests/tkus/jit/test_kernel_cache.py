"""Kernels as cached object code. Each process here imports a small kernel of its own."""

import os
import subprocess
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
            "-B", "-c", PROGRAM.format(before=before), cwd=tmp_path, NUMBA_CACHE_DIR=cache
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr.splitlines()

    return run


def test_only_a_child_compiles_and_damage_or_an_edit_costs_one_compile(run, tmp_path):
    output, said = run()
    assert output == ["600", "False"]
    assert [line[:9] for line in said] == ["Compiling"]
    assert run() == (output, [])

    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(b"")
    assert run() == (output, said)
    assert run() == (output, [])

    (tmp_path / "scaling.py").write_text(STEPS.format(factor=200))
    assert run()[0] == ["1200", "False"]


def test_an_unwritable_cache_gives_one_warning_and_leaves_nothing_elsewhere(run, tmp_path):
    (tmp_path / "file").touch()
    squares = "assert summing.total.having([summing.SQUARED])(np.arange(4)) == 14"
    output, said = run(squares, cache=tmp_path / "file" / "cache")
    assert output == ["600", "False"]
    assert [line[:9] for line in said] == ["Compiling", "warning: "]
    assert {path.name for path in tmp_path.iterdir()} == {"file", "scaling.py", "summing.py"}


def test_without_a_python_to_start_it_compiles_in_the_process(run):
    assert run("sys.executable = 'no such program'")[0] == ["600", "True"]


def test_numba_still_has_the_private_option_that_bars_allocation():
    code = """if True:
        import numba, numpy as np
        from tkus.jit.compiler.translating import OPTIONS
        assert numba.njit(**OPTIONS)(lambda: 1)() == 1
        assert numba.njit(**OPTIONS | {"_nrt": True})(lambda: np.empty(3).size)() == 3
        try:
            numba.njit(**OPTIONS)(lambda: np.empty(3).size)()
        except Exception:
            print(True)
    """
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_DISABLE_JIT": "0"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=environment)
    assert done.stdout.strip() == b"True", (
        f"Numba has dropped or changed `_nrt`: update OPTIONS in translating.py. {done.stderr}"
    )


def test_the_child_makes_no_machine_code_that_it_would_not_run():
    code = """if True:
        from tkus.jit.compiler.__main__ import compiler_that_runs_nothing
        compiler_that_runs_nothing()
        import numba
        one, two = (numba.cfunc("int64()", _nrt=False)(f) for f in (lambda: 1, lambda: 2))
        print(one.address == two.address)
    """
    done = run_python("-c", code, NUMBA_DISABLE_JIT=0)
    assert done.stdout.strip() == "True", done.stderr
