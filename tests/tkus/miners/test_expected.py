"""The known answers on public data. TKUS_ALL_CELLS=1 checks every count in the paper's table."""

import csv
import os
from functools import cache

import pytest
from support import ROOT, RUNNING_EXAMPLE, expected_pairs, from_text, pairs, shared

import tkus
from baselines import TKHUSSpan

ALL = os.environ.get("TKUS_ALL_CELLS")
FILES = {"kosarak": "Kosarak10k.txt", "leviathan": "Leviathan.txt", "sign": "SIGN.txt"}
MINERS = {
    "tkus": tkus.TKUS(),
    "tkus_no_sur": tkus.TKUS(sur=False),
    "tkus_no_eui": tkus.TKUS(eui=False),
    "tkhus_span": TKHUSSpan(),
}
# docs/reproduction.md discusses these two, the counts without TDE, and those of Bible.
OUR_COUNTS = {("sign", 2000, "tkhus_span"): 458_920, ("sign", 3000, "tkhus_span"): 694_643}
PAPER_LISTS = [("Kosarak10k", 14), ("Leviathan", 500), ("SIGN", 500), ("Scalability_10K", 500)]


@cache
def load(file):
    return tkus.read(shared("data", file))


def printed_counts():
    (path,) = (ROOT / "experiments").rglob("printed_numbers.csv")
    rows = csv.DictReader(path.read_text().splitlines()[1:])
    counts = {
        (row["dataset"], int(row["k"]), row["algorithm"]): int(row["value"])
        for row in rows
        if row["measure"] == "candidates" and row["dataset"] in FILES and row["algorithm"] in MINERS
    }
    return [(*case, count) for case, count in counts.items() if ALL or case[1] in (9, 10, 11, 100)]


@pytest.mark.slow
@pytest.mark.parametrize(("dataset", "k", "algorithm", "printed"), printed_counts())
def test_candidate_counts_are_the_papers(dataset, k, algorithm, printed):
    db = load(FILES[dataset])
    result = tkus.mine(db, k, miner=MINERS[algorithm])
    assert result.candidates == OUR_COUNTS.get((dataset, k, algorithm), printed)
    assert result.patterns == tkus.mine(db, k).patterns


@pytest.mark.parametrize(("sur", "printed"), [(True, 2001), (False, 2470)])
def test_the_plain_search_counts_as_the_paper_does(sur, printed):
    db = load("Kosarak10k.txt")
    assert tkus.mine(db, 9, miner=tkus.PlainTKUS(sur=sur)).candidates == printed


@pytest.mark.slow
def test_the_answers_at_the_papers_k_have_the_known_size_threshold_and_sum():
    rows = csv.DictReader(shared("expected", "paper_cells.csv").read_text().splitlines())
    for row in (row for row in rows if ALL or row["k"] in ("9", "10", "11", "100")):
        result = tkus.mine(load(row["file"]), int(row["k"]))
        found = len(result), result.min_utility, sum(pattern.utility for pattern in result)
        assert found == (int(row["patterns"]), int(row["min_utility"]), int(row["utility_sum"]))


def test_running_example():
    result = tkus.mine(from_text(RUNNING_EXAMPLE), 10, miner=tkus.TKUS())
    assert pairs(result) == expected_pairs("running_example.k10.txt")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "k"), PAPER_LISTS)
def test_tkus_lists(name, k):
    result = tkus.mine(load(f"{name}.txt"), k, miner=tkus.TKUS())
    assert pairs(result) == expected_pairs(f"{name}.k{k}.txt")


@pytest.mark.parametrize(("name", "k"), [*PAPER_LISTS, ("Kosarak10k", 80), ("BMS", 5)])
def test_tkus_plus_lists_on_any_number_of_threads(name, k):
    db = load(f"{name}.txt")
    one, two, five = (tkus.mine(db, k, miner=tkus.TKUSPlus(threads)) for threads in (1, 2, 5))
    assert one.patterns == two.patterns == five.patterns
    assert pairs(one) == expected_pairs(f"{name}.k{k}.txt")
