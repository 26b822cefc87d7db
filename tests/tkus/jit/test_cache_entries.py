"""The kernel cache's folder, its keys and its files. Nothing here compiles."""

import errno
import mmap
import os
import sys
from types import ModuleType

import llvmlite
import numba
import pytest

from tkus.jit import cache, fingerprints, lazy_zeros

STEPS = """
from tkus.jit import inlined, step
FACTOR, UNUSED, TABLE = 2, 5, (1, 2)
@step
def scaled(value):
    return FACTOR * value + TABLE[0]
"""
KERNEL = """
def total(values):
    return steps.scaled(values[0]) + 1
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TKUS_CACHE_DIR", str(tmp_path))


def fingerprint(old="", new=""):
    steps, summing = ModuleType("steps"), ModuleType("summing")
    summing.steps = steps
    exec(STEPS.replace(old, new), vars(steps))
    exec(KERNEL.replace(old, new), vars(summing))
    return fingerprints.of_kernel(steps.step(summing.total))


@pytest.mark.parametrize(
    ("old", "new"),
    [("+ 1", "- 1"), ("= 2", "= 3"), ("(1, 2)", "(3, 2)"), ("[0]", "[1]"), ("@step", "@inlined")],
)
def test_whatever_a_kernel_uses_is_in_its_key(old, new):
    assert fingerprint(old, new) != fingerprint()


@pytest.mark.parametrize(
    ("old", "new"), [(", 5,", ", 6,"), ("    return", "    # Why\n    return")]
)
def test_a_comment_or_an_unused_constant_costs_no_compile(old, new):
    assert fingerprint(old, new) == fingerprint()


@pytest.mark.parametrize("part", range(3), ids=["platform", "model", "instructions"])
def test_another_processor_has_another_key(part, monkeypatch):
    ours, other = fingerprints.of_toolchain(), list(fingerprints.processor())
    other[part] += "2"
    monkeypatch.setattr(fingerprints, "processor", lambda: tuple(other))
    assert fingerprints.of_toolchain() != ours


def test_the_versions_of_numba_and_llvmlite_are_in_the_key(tmp_path, monkeypatch):
    assert numba.__version__ in fingerprints.numba_version()
    keys = {fingerprints.of_toolchain()}
    (tmp_path / "numba-9.0.dist-info").mkdir()
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    keys.add(fingerprints.of_toolchain())
    monkeypatch.setattr(llvmlite, "__version__", "9.0")
    assert len(keys | {fingerprints.of_toolchain()}) == 3


def test_tkus_cache_dir_wins_over_numba_cache_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    assert cache.entry_for("key").parent == tmp_path / "kernels"
    monkeypatch.delenv("TKUS_CACHE_DIR")
    assert cache.entry_for("key").parent == tmp_path / "numba"


def test_no_damaged_or_misplaced_code_is_loaded():
    entry, other = cache.entry_for("one"), cache.entry_for("two")
    assert cache.write(entry, b"machine code")
    assert cache.read(entry) == b"machine code"
    whole = entry.read_bytes()
    other.write_bytes(whole)
    assert cache.read(other) is None
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            entry.write_bytes(damaged)
            assert cache.read(entry) is None
    entry.unlink()
    entry.mkdir()
    assert (cache.read(entry), cache.write(entry, b"code")) == (None, False)


def test_writing_deletes_the_entries_that_nothing_has_used_for_a_month():
    used, unused, new = map(cache.entry_for, "abc")
    foreign = used.with_name("notes.txt")
    for entry in used, unused, foreign:
        cache.write(entry, b"code")
    for entry in used, unused, foreign:
        os.utime(entry, (0, 0))
    cache.read(used)
    cache.write(new, b"code")
    assert set(used.parent.iterdir()) == {used, new, foreign}


def test_a_full_disk_leaves_no_entry(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert not cache.write(cache.entry_for("request"), b"code")
    assert list(tmp_path.glob("kernels/*")) == []


def test_memory_that_cannot_be_mapped_is_a_memory_error(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    assert lazy_zeros("int32", 3).tolist() == [0, 0, 0]
    monkeypatch.setattr(mmap, "mmap", refuse)
    with pytest.raises(MemoryError, match="cannot reserve 12 bytes"):
        lazy_zeros("int32", 3)
