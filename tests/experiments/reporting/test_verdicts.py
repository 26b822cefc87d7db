"""Noise is no finding, and the verdicts follow the records."""

import random

import pytest
from recording import claims, copies, repeats, run, verdicts

from experiments.reporting.comparing import t_critical, t_tail
from experiments.reporting.points import Flaw

FASTER = "TKUS is faster than TKHUS-Span"


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ([1.0, 1.5], [1.9, 3.0], "no difference"),
        ([1.0, 1.1, 1.0], [1.2, 1.2, 1.25], "no difference"),
        ([1.0, 1.1, 1.0], [2.0, 2.2, 2.1], "holds"),
        ([1.0, 1.02, 1.04, 1.01, 1.0], [1.15, 1.2, 1.18, 1.16, 1.3], "holds"),
        ([1.0, 1.02, 1.04, 1.01, 1.4], [1.15, 1.2, 1.18, 1.16, 1.3], "no difference"),
        ([1.0] * 5, [1.05] * 5, "no difference"),
        ([1.0] * 9 + [9.0], [1.5] * 10, "holds"),
        ([0.001] * 5, [0.003] * 5, "no difference"),
        ([2.0] * 5, [1.0] * 5, "does not hold"),
    ],
)
def test_a_difference_must_stand_out_from_the_spread(ours, theirs, verdict):
    assert verdicts(*repeats("tkus", ours), *repeats("tkhus_span", theirs))[FASTER] == verdict


@pytest.mark.parametrize(("count", "cases"), [(2, 1), (3, 3), (5, 1), (5, 10)])
def test_identical_miners_almost_never_win_even_in_part(count, cases):
    rng = random.Random(count)

    def verdict():
        runs = [
            record
            for k in range(1, cases + 1)
            for name in ("tkus", "tkhus_span")
            for record in repeats(name, [rng.lognormvariate(0, 0.3) for _ in range(count)], k=k)
        ]
        return verdicts(*runs)[FASTER]

    assert sum(verdict().startswith("holds") for _ in range(100)) <= 2


def test_one_narrow_win_among_many_cases_is_put_down_to_chance():
    ties = [
        r for n in ("tkus", "tkhus_span") for k in range(1, 25) for r in repeats(n, [1.0] * 5, k=k)
    ]
    theirs = repeats("tkhus_span", [1.0, 1.0, 1.1, 1.3, 1.5])
    lucky = claims(*ties, *theirs, *repeats("tkus", [0.7, 0.8, 0.9, 0.95, 0.99]))[FASTER]
    assert lucky.verdict == "no difference"
    assert "faster in 1, no difference in 24" in lucky.evidence
    assert "chance" in lucky.evidence
    clear = repeats("tkus", [0.1, 0.1, 0.11, 0.12, 0.13])
    assert verdicts(*ties, *theirs, *clear)[FASTER] == "holds in part"


def test_students_t_agrees_with_its_printed_table():
    critical = [t_critical(freedom) for freedom in (1, 2, 3, 4, 9, 30)]
    assert critical == pytest.approx([12.706, 4.303, 3.182, 2.776, 2.262, 2.042], abs=1e-3)
    assert [t_tail(3.365, 5), t_tail(-2.896, 8)] == pytest.approx([0.01, 0.99], abs=1e-4)


def test_a_limit_loses_only_to_a_run_that_stayed_well_under_it():
    timed_out = run("tkhus_span", status="timeout", timeout=10)
    assert verdicts(*repeats("tkus", [1, 1]), timed_out)[FASTER] == "holds"
    assert verdicts(*repeats("tkus", [50, 50]), timed_out)[FASTER] == "not tested"
    assert verdicts(run("tkus"), run("tkhus_span", status="error"))[FASTER] == "not tested"
    found = verdicts(*repeats("tkus", [1, 1]), run("tkhus_span", status="out_of_memory"))
    assert (found[FASTER], found["TKUS uses less memory than TKHUS-Span"]) == (
        "not tested",
        "holds",
    )


def test_a_miner_that_is_wrong_anywhere_wins_nothing():
    bad = run("tkus", k=2, mine_s=0.1)
    runs = run("tkus", mine_s=0.1), run("tkhus_span"), bad, run("tkhus_span", k=2)
    wrong = [(bad, Flaw("wrong", "{a}", "it lacks {a}"))]
    assert verdicts(*runs, wrong=wrong, k=(500,))[FASTER] == "withheld"


def test_any_miner_can_be_the_subject_and_each_of_its_configs_is_judged():
    runs = run("mine(n=10)", candidates=5), run("mine(n=2)", candidates=500), run("tkus")
    found = verdicts(*runs, subject="mine", baseline="tkus", labels={"mine": "Mine"})
    assert [item for item in found.items() if "candidates" in item[0]] == [
        ("Mine (n=2) has fewer candidates than TKUS", "does not hold"),
        ("Mine (n=10) has fewer candidates than TKUS", "holds"),
    ]


def test_tde_is_judged_on_candidates_and_on_time():
    found = verdicts(
        *repeats("tkus_no_sur", [1.0, 1.0]),
        *repeats("tkus_no_eui", [9.0, 9.0]),
        *repeats("tkus_no_tde", [2.0, 2.0], candidates=900),
        run("tkus"),
    )
    assert found["TDE matters most for candidates"] == "holds"
    assert found["TDE matters most for time"] == "does not hold"


def test_a_verdict_says_where_our_search_is_not_the_papers():
    counts = {"tkus": 170_000, "tkhus_span": 194_895, "tkus_no_tde": 626_471}
    found = claims(
        *(
            run(name, candidates=counts.get(name, 193_477))
            for name in [*counts, "tkus_no_sur", "tkus_no_eui"]
        )
    )
    assert (
        "is not the paper's variant: on Sign it has up to 262 times fewer"
        in found["TDE matters most for time"].evidence
    )
    assert found["TKUS has fewer candidates than TKHUS-Span"].cautions == [
        "On Sign, TKUS's counts are up to 12% off the paper's"
    ]


def test_the_scaling_of_both_subject_and_baseline_is_judged():
    runs = [
        record
        for name, power in (("tkus", 1), ("tkhus_span", 4))
        for n in (1, 2, 4, 8)
        for record in repeats(name, [n**power] * 2, data=copies(n))
    ]
    assert {text: verdict for text, verdict in verdicts(*runs).items() if "linear" in text} == {
        "The time of TKUS grows linearly": "holds",
        "The memory of TKUS grows linearly": "inconclusive",
        "The time of TKHUS-Span grows linearly": "does not hold",
        "The memory of TKHUS-Span grows linearly": "inconclusive",
    }


def test_a_fit_that_only_noise_spoils_is_inconclusive():
    times = {1: [0.44, 0.53], 2: [1.04, 1.37], 3: [0.93, 0.99]}
    runs = [record for n in times for record in repeats("tkus", times[n], data=copies(n))]
    assert verdicts(*runs)["The time of TKUS grows linearly"] == "inconclusive"
