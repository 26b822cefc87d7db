"""Records on which a claim is known to be false, or unfounded, must not earn it."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest
from recording import claims, copies, publish, read_csv, repeats, run, tables, verdicts

from experiments.records.schema import Check, ConformanceRecord, MinerRecord
from experiments.records.store import Store
from experiments.reporting.judging.growth import fit_growth
from experiments.reporting.points import Flaw
from experiments.reporting.typesetting import is_winner

pytestmark = pytest.mark.usefixtures("no_figures")
FASTER, SMALLER = "TKUS is faster than TKHUS-Span", "TKUS uses less memory than TKHUS-Span"
FEWER = "TKUS has fewer candidates than TKHUS-Span"
SAME, LINEAR = "All algorithms return the same patterns", "The time of TKUS grows linearly"
SIZES = (1, 2, 4, 6, 8, 10, 12)


def quick(**others):
    return repeats("tkus", [1.0] * 5, memory_growth_mb=10.0, candidates=50, **others)


def slow(**others):
    return repeats("tkhus_span", [2.5] * 5, **others)


def published_claims(folder):
    return {row["Claim"]: row for row in read_csv(folder / "tables/claims.csv")}


@pytest.mark.parametrize(
    ("elsewhere", "why"),
    [({"sweep": "tuesday"}, "not measured together"), ({"host": "theirs"}, "different machines")],
)
def test_a_quieter_machine_is_no_speed_up(tmp_path, elsewhere, why):
    assert verdicts(*quick(), *slow())[FASTER] == "holds"
    publish(tmp_path, *quick(**elsewhere), *slow())
    found = published_claims(tmp_path)
    assert [found[text]["Verdict"] for text in (FASTER, SMALLER, FEWER)] == [
        *("withheld", "withheld", "holds")
    ]
    assert why in found[FASTER]["Evidence"]
    assert {row["speedup"] for row in read_csv(tmp_path / "runs.csv")} == {""}
    (row,) = read_csv(tmp_path / "tables/speedup.csv")
    assert (row["Speed-up"], row["Verdict"]) == ("", "withheld")


def test_only_the_repeats_that_ran_together_are_compared():
    later = [run("tkus", repeat=n, mine_s=0.5, sweep="tuesday") for n in range(4, 12)]
    claim = claims(*repeats("tkus", [2.5] * 3), *later, *slow())[FASTER]
    assert claim.verdict == "no difference"
    assert claim.figures[-1] == "The ratio to the baseline is 1.00"


@pytest.mark.parametrize(("alternate", "verdict"), [(True, "holds"), (False, "withheld")])
def test_records_without_a_batch_compare_only_if_their_repeats_alternated(alternate, verdict):
    runs = [*quick(sweep=None), *slow(sweep=None)]
    runs.sort(key=lambda record: record.repeat * alternate)
    timed = [replace(record, finished=f"2026-01-01T00:00:{n:02}") for n, record in enumerate(runs)]
    assert verdicts(*timed)[FASTER] == verdict


def test_a_miner_that_two_sweeps_ran_is_compared_within_each(tmp_path):
    later = [*repeats("tkus", [3.0] * 5, sweep="b"), *repeats("tkus_no_sur", [6.0] * 5, sweep="b")]
    publish(tmp_path, *quick(), *slow(), *later)
    assert read_csv(tmp_path / "tables/speedup.csv")[0]["Speed-up"] == "2.5"
    times = read_csv(tmp_path / "tables/ablation.csv")[0]
    assert (times["TKUS"], times["without SUR"]) == ("3.0", "6.0")
    assert [row["drawn"] for row in read_csv(tmp_path / "runs.csv")].count("false") == 5


def test_the_evidence_counts_only_the_cases_that_it_used():
    apart = [record for k in (1, 2) for record in [*quick(k=k, sweep="tuesday"), *slow(k=k)]]
    assert claims(*quick(), *slow(), *apart)[FASTER].evidence.startswith(
        "Of 1 case: faster in 1. The ratio to the baseline is 0.40. Left out: 2 more, because"
    )


def test_a_wrong_miner_does_not_beat_a_baseline_that_timed_out(tmp_path):
    check = Check(
        agrees=False, by="tkus_plus", pattern="{a}", difference="it lacks {a}", missing=7, surplus=6
    )
    runs = *quick(check=check), run("tkhus_span", status="timeout"), *quick(k=1), *slow(k=1)
    assert publish(tmp_path, *runs).wrong == ["tkus is wrong on sign k=500: it lacks {a}"]
    assert published_claims(tmp_path)[FASTER]["Verdict"] == "withheld"
    assert {row["Verdict"] for row in read_csv(tmp_path / "tables/speedup.csv")} == {"withheld"}
    assert [(r["Wins"], r["Note"]) for r in read_csv(tmp_path / "tables/summary.csv")] == [
        ("", "withheld")
    ]
    assert {(r["k"], r["verified"], r["wrong"]) for r in read_csv(tmp_path / "runs.csv")} == {
        *(("1", "true", "false"), ("500", "false", "true"), ("500", "", "false"))
    }
    missed = read_csv(tmp_path / "tables/missed.csv")
    assert [(row["k"], row["Missed"]) for row in missed] == [("1", "0"), ("500", "7")]


def test_an_unverified_run_says_so_wherever_it_supports_a_verdict():
    runs = *quick(check=None), *slow(), *quick(k=1), *slow(k=1)
    for claim in claims(*runs).values():
        assert claim.verdict == "holds (unverified)"
        assert "not verified" in claim.evidence
    found = tables(*runs)
    assert [row[-2] for row in found["speedup"].rows] == ["faster", "faster (unverified)"]
    assert found["summary"].rows[0][-1] == "unverified"


@pytest.mark.parametrize("failure", [None, "1[1] -1 -2\nMissing:\n  <b>"])
def test_the_report_cites_conformance_and_a_failure_there_withholds(tmp_path, failure):
    runs = *quick(), *slow()
    Store(tmp_path).save(
        ConformanceRecord(
            miner=MinerRecord.of(runs[0]),
            cases=300,
            seed=4,
            passed=not failure,
            failure=failure,
            code={},
        )
    )
    publish(tmp_path, *runs)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert f"with seed 4: TKUS {'failed' if failure else 'passed on 300 test databases'}." in report
    assert "no conformance record of TKHUS-Span" in report
    assert ("<pre>1[1] -1 -2\nMissing:\n  &lt;b&gt;</pre>" in report) == bool(failure)
    assert published_claims(tmp_path)[FASTER]["Verdict"] == ("withheld" if failure else "holds")
    if failure:  # As a baseline, it is still judged on its verified runs.
        publish(tmp_path, subject="tkhus_span", baseline="tkus")
        claim = published_claims(tmp_path)["TKHUS-Span is faster than TKUS"]
        assert claim["Verdict"] == "does not hold"
        assert claim["Evidence"].endswith("TKUS failed its conformance check")
        assert read_csv(tmp_path / "tables/missed.csv")[0]["Missed"] == "0"


def growing(cost, count=5, sweep=lambda size: "monday"):
    rng = random.Random(0)
    return [
        record
        for n in SIZES
        for seconds in [[cost(n) * rng.lognormvariate(0, 0.02) for _ in range(count)]]
        for record in repeats("tkus", seconds, data=copies(n), sweep=sweep(n))
    ]


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [
        (lambda n: n, "holds"),
        (lambda n: 2 + n, "holds"),
        (lambda n: 10 * n - 7, "holds"),
        (lambda n: n**0.5, "does not hold"),
        (lambda n: n**1.5, "does not hold"),
        (lambda n: 6 + n**1.5, "does not hold"),  # Its plain log-log slope is under 1.
        (lambda n: 1000 + n, "inconclusive"),
    ],
)
def test_a_curve_is_not_certified_as_linear(cost, verdict):
    assert verdicts(*growing(cost))[LINEAR] == verdict


@pytest.mark.parametrize(
    ("cost", "exponent", "linear"),
    [
        (lambda n: n, 1, range(17, 21)),
        (lambda n: n * math.log(10_000 * n, 10_000), 1.09, range(17, 21)),
        (lambda n: n**1.5, 1.5, [0]),
        (lambda n: n**2, 2, [0]),
    ],
)
def test_known_costs_with_noise_give_their_exponent(cost, exponent, linear):
    rng = random.Random(1)
    fits = [
        fit_growth(
            {n: [(0.5 + cost(n)) * rng.lognormvariate(0, 0.03) for _ in range(5)] for n in SIZES}
        )
        for _ in range(20)
    ]
    assert sum(fit.exponent.low <= exponent <= fit.exponent.high for fit in fits) >= 17
    assert Counter(fit.is_linear for fit in fits)[True] in linear


def test_growth_needs_repeats_and_sizes_that_were_measured_together():
    assert verdicts(*growing(lambda n: n, count=1))[LINEAR] == "not tested"
    assert verdicts(*growing(lambda n: n, sweep=lambda n: f"day {n}:"))[LINEAR] == "withheld"


def test_the_claim_on_growth_keeps_its_row_when_every_size_is_wrong():
    runs = [run("tkus", data=copies(n)) for n in (1, 2, 3)]
    wrong = [(record, Flaw("wrong", None, "it lacks {a}")) for record in runs]
    assert verdicts(*runs, wrong=wrong)[LINEAR] == "withheld"


def test_one_run_a_cell_supports_no_verdict_on_time_or_memory(tmp_path, capsys):
    publish(tmp_path, quick()[0], slow()[0])
    found = published_claims(tmp_path)
    for text in (FASTER, SMALLER):
        assert found[text]["Verdict"] == "not tested"
        assert "repeats=5" in found[text]["Evidence"]
    assert found[FEWER]["Verdict"] == "holds"
    assert "repeats=5" in capsys.readouterr().out


def test_a_crashed_run_does_not_return_the_same_patterns():
    agreeing = [run(name, k) for name in ("tkus", "tkhus_span") for k in (1, 2)]
    claim = claims(*agreeing, run("mine", 1), run("mine", 2, status="error"))[SAME]
    assert claim.verdict == "withheld"
    assert claim.evidence.startswith("They do in 1 of 1 case. mine gave no answer to compare in 1")
    assert verdicts(run("tkus"), run("mine", status="timeout"))[SAME] == "not tested"


def test_a_miner_that_crashes_in_some_cases_is_faster_only_in_part():
    runs = *quick(), *slow(), run("tkus", 1, status="error"), *slow(k=1)
    assert verdicts(*runs)[FASTER] == "holds in part"


def test_a_programs_memory_and_candidates_are_not_set_against_a_python_miners(tmp_path):
    java = slow(memory_kind="whole", candidate_kind="own", peak_memory_mb=100.0)
    publish(tmp_path, *quick(), *java)
    found = published_claims(tmp_path)
    assert [found[text]["Verdict"] for text in (FASTER, SMALLER, FEWER)] == [
        *("holds", "not tested", "not tested")
    ]
    assert "whole memory" in found[SMALLER]["Evidence"]
    assert "do not count the same thing" in found[FEWER]["Evidence"]
    assert {row["sssr"] for row in read_csv(tmp_path / "runs.csv")} == {""}
    assert r"\textbf" not in (tmp_path / "tables/candidates.tex").read_text("utf-8")
    assert "**100" not in (tmp_path / "tables/efficiency.md").read_text("utf-8")
    memory = read_csv(tmp_path / "tables/efficiency.csv")[1]
    assert [memory[n] for n in ("Result", "TKUS", "TKHUS-Span")] == [
        *("Peak memory (MB)", "200.0", "100.0")
    ]


@pytest.mark.parametrize("count", [2, 5])
def test_measured_lines_that_bend_a_little_are_not_called_curves(count):
    def verdict(costs):
        runs = [r for n in costs for r in repeats("tkus", [costs[n]] * count, data=copies(n))]
        return verdicts(*runs)[LINEAR]

    assert verdict({1: 10.0, 2: 17.9, 4: 37.0, 8: 77.1}) == "holds"
    seconds = 1.90, 2.60, 4.73, 7.18, 9.00, 12.0, 15.2
    assert verdict(dict(zip(SIZES, seconds, strict=True))) != "does not hold"


USERS = {"_target_": "mine.Mine"}
PROGRAM = {"_target_": "baselines.Command", "arguments": ["java"]}


@pytest.mark.parametrize(
    ("config", "check", "holds"),
    [
        (USERS, None, False),
        (PROGRAM, None, False),
        (USERS, {"cases": 1}, False),
        (USERS, {"cases": 300, "stopped_after": 20}, False),
        (USERS, {"cases": 300, "used": {"file:mine.py": "before an edit"}}, False),
        (USERS, {"cases": 300}, True),
        ({"_target_": "tkus.TKUS"}, None, True),
    ],
)
def test_a_users_miner_wins_nothing_until_it_conforms(tmp_path, capsys, config, check, holds):
    runs = [replace(record, used={"file:mine.py": "now"}) for record in quick(config=config)]
    if check:
        miner = replace(MinerRecord.of(runs[0]), used=check.pop("used", runs[0].used))
        Store(tmp_path).save(ConformanceRecord(miner=miner, seed=0, passed=True, code={}, **check))
    publish(tmp_path, *runs, *slow())
    found = published_claims(tmp_path)
    assert {row["Verdict"] for row in found.values()} == {"holds" if holds else "withheld"}
    assert ("conformance" in found[FEWER]["Evidence"]) != holds
    assert ("has not passed the full conformance check" in capsys.readouterr().out) != holds
    assert ("**50**" in (tmp_path / "tables/candidates.md").read_text("utf-8")) == holds


@pytest.mark.parametrize(
    ("threads", "verdict"), [(1, "withheld"), (None, "withheld"), (2, "holds")]
)
def test_counts_that_differ_between_repeats_are_a_range(tmp_path, capsys, threads, verdict):
    counts = enumerate([36_504, 29_522, 29_522], 1)
    runs = [run("tkus", repeat=n, candidates=count, threads=threads) for n, count in counts]
    publish(tmp_path, *runs, *slow(candidates=50_000))
    claim = published_claims(tmp_path)[FEWER]
    assert claim["Verdict"] == verdict
    assert ("differ between repeats" in claim["Evidence"]) == (verdict == "withheld")
    for text in (capsys.readouterr().out, (tmp_path / "tables/candidates.md").read_text("utf-8")):
        assert "(29,522–36,504)" in text
    listed = {row["Result"]: row["Test 1"] for row in read_csv(tmp_path / "tables/candidates.csv")}
    assert (listed["TKUS low"], listed["TKUS high"]) == ("29522", "36504")


def test_a_varying_counter_withholds_unless_it_may_be_a_time():
    def verdict(*values):
        runs = [
            run("tkus", repeat=n, candidates=1, counters={"x": v}) for n, v in enumerate(values, 1)
        ]
        return verdicts(*runs, *slow())[FEWER]

    assert [verdict(3, 4), verdict(0.3, 0.4)] == ["withheld", "holds"]


def test_picked_cases_are_counted_wherever_the_verdict_is_shown(tmp_path, capsys):
    ties = [r for k in (1, 2, 3) for r in [*repeats("tkus", [2.5] * 5, k=k), *slow(k=k)]]
    wins = [r for k in (13, 14) for r in [*quick(k=k), *slow(k=k)]]
    assert "leaves out" not in claims(*ties, *wins)[FASTER].evidence
    publish(tmp_path, *ties, *wins, k=(13, 14))
    sentence = "This selection leaves out 3 recorded cases"
    assert all(sentence in row["Evidence"] for row in published_claims(tmp_path).values())
    assert f"holds. {sentence}" in capsys.readouterr().out
    for name in ("speedup", "summary", "claims"):
        assert sentence in (tmp_path / f"tables/{name}.md").read_text("utf-8")


def test_a_subclass_is_set_against_its_parent_and_plain_python_is_named():
    plain = {"is_plain": True, "config": {"_target_": "tkus.PlainTKUS"}}
    runs = [*repeats("mine", [4.0] * 5, is_plain=True, parent="tkus_plain"), *slow()]
    runs += repeats("tkus_plain", [8.0] * 5, **plain)
    for view in ({}, {"subject": "mine"}):
        found = claims(*runs, **view)
        assert found["mine is faster than Plain TKUS"].verdict == "holds"
        assert "compiled" not in found["mine is faster than Plain TKUS"].evidence
        assert "against compiled code" in found["mine is faster than TKHUS-Span"].evidence
        made = tables(*runs, **view)
        assert made["speedup"].rows[0][-3] == 2
        assert made["ablation"].columns[3:] == ["Plain TKUS", "mine"]
        assert is_winner(made["ablation"].rows[0][-1])
        assert "against compiled code" in made["efficiency"].caption


def test_a_subclass_beside_a_subject_that_did_not_run_is_still_drawn(tmp_path):
    published = publish(tmp_path, run("mine", parent="tkus"), run("tkus"), subject="other")
    assert published.unknown == ["subject: no run has other. There are: tkus, mine"]
