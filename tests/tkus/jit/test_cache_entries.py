import errno
import os

import pytest

from tkus.jit import cache

MODULE = "tkus.miners.common.heap"


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    __import__(MODULE)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("part", range(3), ids=["platform", "model", "instructions"])
def test_another_processor_has_another_entry(part, monkeypatch):
    ours, other = cache.entry_for(MODULE, "request"), list(cache.processor())
    other[part] += "2"
    monkeypatch.setattr(cache, "processor", lambda: tuple(other))
    assert cache.entry_for(MODULE, "request") != ours


def test_no_damaged_or_misplaced_code_is_loaded():
    entry, other = cache.entry_for(MODULE, "one"), cache.entry_for(MODULE, "two")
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


def test_a_full_disk_leaves_no_entry(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert not cache.write(cache.entry_for(MODULE, "request"), b"code")
    assert list(tmp_path.iterdir()) == []
