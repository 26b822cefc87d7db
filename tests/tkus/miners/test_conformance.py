import pytest
from conformance import Conformance
from support import run_python

import tkus
from baselines import TKHUSSpan
from tkus.miners.plus import rules, threaded
from tkus.miners.plus.workers import indexing

MINERS = {
    "tkus": tkus.TKUS(),
    "tkus_no_tde": tkus.TKUS(tde=False),
    "tkus_no_eui": tkus.TKUS(eui=False),
    "tkus_plain": tkus.PlainTKUS(),
    "tkhus_span": TKHUSSpan(),  # This is TKUS without SUR too.
    "tkhus_span_bfs": TKHUSSpan("bfs"),
    # A budget of 40 entries, so that small databases see both phases.
    "tkhus_span_hybrid": TKHUSSpan("hybrid", memory_budget_mb=40 * 16 / 2**20),
    "tkus_plus_1": tkus.TKUSPlus(threads=1),
    "tkus_plus_3": tkus.TKUSPlus(threads=3),
}


class TestMiners(Conformance):
    @pytest.fixture(params=MINERS)
    def miner(self, request):
        return MINERS[request.param]


class TestTKUSPlusSuspendedAtEveryNode(Conformance):
    """Small searches end within one slice, so this forces the splitting and resuming."""

    examples = 40

    @pytest.fixture
    def miner(self, monkeypatch):
        monkeypatch.setattr(threaded, "_SLICE_WORK", 1)
        monkeypatch.setattr(rules, "_LONG_SEQUENCE", 2)
        monkeypatch.setattr(indexing, "_LEAST_PART", 1)
        return tkus.TKUSPlus(threads=4)


@pytest.mark.slow
@pytest.mark.longest
def test_kernels_stay_within_their_arrays():
    miners = "TestMiners and (hybrid or no_eui or plain or plus_3)"
    selection = f"(({miners}) or Suspended or dominance or deep or fuzz) and not within"
    done = run_python("-m", "pytest", "-q", "-k", selection, "tests/tkus", NUMBA_BOUNDSCHECK=1)
    assert done.returncode == 0, done.stdout[-3000:]


@pytest.mark.slow
def test_kernels_run_as_plain_python():
    selection = "TestMiners and (hybrid or no_eui or plus_1) and (ties or copies)"
    done = run_python("-m", "pytest", "-q", "-k", selection, __file__, NUMBA_DISABLE_JIT=1)
    assert done.returncode == 0, done.stdout[-3000:]
