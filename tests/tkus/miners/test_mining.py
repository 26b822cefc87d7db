"""`tkus.mine`: its arguments, the order of patterns, limits, and stopping early."""

import pickle
import signal
import threading
from itertools import count
from types import SimpleNamespace

import pytest
from support import (
    ROOT,
    RUNNING_EXAMPLE,
    database,
    endless_database,
    from_text,
    random_sequences,
    run_python,
    true_score,
)

import tkus
from baselines import BruteForce, TKHUSSpan
from tkus.core import limits
from tkus.miners.common import watch
from tkus.miners.common.watch import Watch
from tkus.miners.plus.passes import ranking
from tkus.miners.plus.workers import searcher
from tkus.miners.published import compiled

each_miner = pytest.mark.parametrize(
    "miner", [tkus.TKUS(), TKHUSSpan("bfs"), tkus.TKUSPlus(2)], ids=["tkus", "bfs", "plus"]
)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 0}, "k must be a whole number"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"k": True}, "k must be a whole number"),
        ({"k": 10**9}, "the limit is 10,000,000"),
        ({"k": 1, "max_length": 0}, "max_length must be"),
        ({"k": 1, "min_support": 0.5}, "min_support must be"),
        ({"k": 1, "timeout": float("nan")}, "timeout must be"),
        ({"k": 1, "miner": tkus.TKUS}, "instance of tkus.Miner"),
        ({"k": 1, "miner": BruteForce(), "timeout": 1}, "BruteForce does not support timeout"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.mine(from_text(RUNNING_EXAMPLE), **arguments)


def test_huge_constraints_are_no_fault():
    db = from_text(RUNNING_EXAMPLE)
    assert tkus.mine(db, 3, min_support=10**30).patterns == []
    assert tkus.mine(db, 3, max_length=10**30).patterns == tkus.mine(db, 3).patterns


def test_max_length_one_gives_the_items():
    result = tkus.mine(from_text(RUNNING_EXAMPLE), 2, max_length=1)
    assert [(str(p), p.utility) for p in result] == [("{a}", 50), ("{b}", 36)]


def test_ties_come_shortest_first_and_then_by_label():
    result = tkus.mine(database([[{10: 2}], [{9: 2}], [{1: 1}, {2: 1}], [{3: 1, 4: 1}]]), 1)
    assert [str(p) for p in result] == ["{9}", "{10}", "{1} -> {2}", "{3, 4}"]


def test_tied_numbers_come_before_text():
    result = tkus.mine(tkus.read([[{"b": 1}], [{10: 1}], [{"a": 1}], [{9: 1}]]), 1)
    assert [p.itemsets for p in result] == [((9,),), ((10,),), (("a",),), (("b",),)]


def test_a_pickled_database_mines_the_same():
    db = from_text(RUNNING_EXAMPLE)
    assert tkus.mine(pickle.loads(pickle.dumps(db)), 5).patterns == tkus.mine(db, 5).patterns


@pytest.mark.slow
@pytest.mark.parametrize("miner", [tkus.TKUS(), tkus.TKUSPlus(2)], ids=["tkus", "plus"])
@pytest.mark.parametrize(("copies", "length"), [(1, 5000), (2, 2000)])
def test_a_deep_pattern_overflows_no_stack(miner, copies, length):
    db = database(copies * [[{item: 1} for item in range(length)]])
    (pattern,) = tkus.mine(db, 1, miner=miner)
    assert (pattern.length, pattern.utility) == (length, length * copies)


@each_miner
def test_too_many_ties_are_refused(miner, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TIED_PATTERNS", 20)
    singles = [[{item: 1}] for item in range(50)]
    with pytest.raises(tkus.InputError, match=r"tie at utility 1.*Use k=1 or less"):
        tkus.mine(database([*singles, [{99: 5}]]), 2, miner=miner)


@each_miner
def test_ties_that_are_later_beaten_are_not_refused(miner, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TIED_PATTERNS", 20)
    singles = [[{item: 3}] for item in range(50)]
    db = database([*singles, *2 * [[{97: 1}, {98: 1}, {99: 1}]]])
    assert [p.utility for p in tkus.mine(db, 2, miner=miner)] == [6, 4, 4, 4]


@pytest.mark.slow
@each_miner
def test_a_timeout_returns_true_utilities(miner, monkeypatch):
    db = endless_database()
    monkeypatch.setattr(compiled, "_SLICE_POSITIONS", 500_000)
    # Each look at the clock takes 0.05 s, however busy the machine is.
    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=count(step=0.05).__next__))
    result = tkus.mine(db, 5, miner=miner, timeout=2)
    assert not result.complete
    assert len(result) >= 5
    assert result.upper_bound >= result.min_utility
    assert all(true_score(db, p.itemsets) == (p.utility, p.support) for p in result.patterns[:5])


@each_miner
@pytest.mark.parametrize("checks", [0, 1, 2, 3, 5, 8, 13, 21, 34])
def test_nothing_unseen_exceeds_the_upper_bound(miner, checks, monkeypatch):
    db = database(random_sequences(checks, sequences=12, itemsets=6, items=6))
    everything = tkus.mine(db, 10**6, miner=BruteForce())
    miner.warm_up()
    monkeypatch.setattr(miner, "warm_up", lambda: None)
    answers = iter(checks * [False])
    monkeypatch.setattr(Watch, "expired", property(lambda _: next(answers, True)))
    result = tkus.mine(db, 10, miner=miner)
    assert set(result) <= set(everything)
    bound = result.min_utility - 1 if result.complete else result.upper_bound
    assert all(pattern.utility <= bound for pattern in set(everything) - set(result))


@each_miner
def test_ctrl_c_returns_the_best_so_far(miner):
    def press_once(progress):
        if progress.nodes and not presses:
            presses.append(progress)
            signal.raise_signal(signal.SIGINT)

    # A shell starts background jobs, such as a CI run, with Ctrl-C ignored.
    presses, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = tkus.mine(endless_database(), 5, miner=miner, progress=press_once)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not result.complete
    assert len(result) >= 5


@pytest.mark.slow
def test_progress_rises_and_reaches_one_only_when_complete():
    reports = []
    result = tkus.mine(from_text(RUNNING_EXAMPLE), 4, progress=reports.append)
    assert (reports[-1].done, reports[-1].threshold) == (1, 66)
    assert reports[-1].nodes == result.candidates

    def note(progress):
        reports.append(progress)
        if len(reports) >= 5:
            raise KeyboardInterrupt

    reports.clear()
    tkus.mine(endless_database(), 5, progress=note)
    for name in ("elapsed", "nodes", "threshold", "done"):
        values = [getattr(report, name) for report in reports]
        assert values == sorted(values)
    assert 0 <= reports[-1].done < 1


def test_progress_does_not_count_a_pass_that_has_not_started(monkeypatch):
    monkeypatch.setattr(watch, "_REPORT_SECONDS", 0)
    reports = []
    # The whole sequence lifts the threshold past the first guess before any node is built.
    tkus.mine(database([[{item: 1} for item in range(20)]]), 1, progress=reports.append)
    assert {report.done for report in reports if report.nodes == 0} == {0}


def test_failures_in_workers_and_callbacks_reach_the_caller(monkeypatch):
    def fail(*arguments):
        raise ZeroDivisionError

    tkus.TKUSPlus().warm_up()
    with pytest.raises(ZeroDivisionError):
        tkus.mine(endless_database(), 5, progress=fail)
    monkeypatch.setattr(searcher.Searcher, "run", fail)
    with pytest.raises(ZeroDivisionError):
        tkus.mine(endless_database(), 5)
    assert not any(thread.name.startswith("tkus-search") for thread in threading.enumerate())


def test_recovery_in_mid_pass_changes_nothing(monkeypatch):
    db = database(random_sequences(2, sequences=40, itemsets=25, items=15))
    expected = tkus.mine(db, 50, miner=tkus.TKUS()).patterns
    monkeypatch.setattr(ranking, "_FIRST_RECOVERY_WORK", 1)
    monkeypatch.setattr(ranking, "_POLL_SECONDS", 0)
    assert tkus.mine(db, 50).patterns == expected


def test_the_warm_up_loads_every_kernel():
    """Otherwise a search would be timed while it compiles, on another thread."""
    code = """if True:
        import sys, support, tkus
        from tkus.jit.machine import _ENGINES
        def loaded():
            return len(_ENGINES)
        db = support.database(3 * support.random_sequences(0, 9, 20, 30))
        miners = tkus.TKUSPlus(), tkus.TKUS()
        [miner.warm_up() for miner in miners]
        before = loaded()
        [tkus.mine(db, 50, miner=m, timeout=t) for m in miners for t in (0, 1)]
        assert loaded() == before
        tkus.mine(db, 5, max_gap=2)
        assert loaded() == before + 1
        assert "numba" not in sys.modules
    """
    assert run_python("-c", code, PYTHONPATH=ROOT / "tests").returncode == 0


def test_importing_and_mining_load_no_heavy_library():
    code = (
        "import sys, tkus; assert 'numpy' not in sys.modules; tkus.mine, tkus.read;"
        "assert not {'hydra', 'matplotlib', 'pandas', 'distributed'} & set(sys.modules)"
    )
    assert run_python("-c", code).returncode == 0


def test_a_second_ctrl_c_hurries_the_result_and_only_a_third_breaks_off():
    clock = Watch(from_text(RUNNING_EXAMPLE), tkus.Query(k=1))
    clock._interrupt(signal.SIGINT, None)
    assert clock.expired
    clock._interrupt(signal.SIGINT, None)
    assert clock.overdue
    with pytest.raises(KeyboardInterrupt):
        clock._interrupt(signal.SIGINT, None)


@pytest.mark.parametrize("caution", [0.01, 0.8, 3, 10**30])
@pytest.mark.parametrize("question", [{"max_length": 3}, {"max_gap": 2, "min_support": 30}])
def test_what_a_sample_suggests_never_changes_the_answer(caution, question, monkeypatch):
    db = database(random_sequences(1, sequences=400, itemsets=6, items=5))
    right, guesses = tkus.mine(db, 20, **question), []

    def spy(*arguments, estimate=ranking.sampled_threshold):
        guesses.append(estimate(*arguments))
        return guesses[-1]

    monkeypatch.setattr(ranking, "sampled_threshold", spy)
    monkeypatch.setattr(ranking, "_SAMPLE_POSITIONS", len(db.items) // 10)
    monkeypatch.setattr(ranking, "_LEAST_SAMPLING", 1)
    monkeypatch.setattr(ranking, "_CAUTION", caution)
    assert tkus.mine(db, 20, **question).patterns == right.patterns
    assert (guesses[0] > right.min_utility) == (caution > 1)
