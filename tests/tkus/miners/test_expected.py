"""The known answers on public data. TKUS_ALL_CELLS=1 checks every cell of the paper's table."""

import csv
import os
from functools import cache

import pytest
from support import RUNNING_EXAMPLE, expected_pairs, from_text, pairs, shared

import tkus
from baselines import TKHUSSpan

CELLS = [("Kosarak10k.txt", k) for k in range(9, 15)] + [
    (file, k) for file in ("Leviathan.txt", "SIGN.txt") for k in (100, 200, 500, 1000, 2000, 3000)
]
QUICK_CELLS = [*CELLS[:3], ("Leviathan.txt", 100), ("SIGN.txt", 100)]
# docs/reproduction.md discusses these two.
OUR_SPAN_COUNTS = {("SIGN.txt", 2000): 458_920, ("SIGN.txt", 3000): 694_643}
PAPER_LISTS = [("Kosarak10k", 14), ("Leviathan", 500), ("SIGN", 500), ("Scalability_10K", 500)]


@cache
def load(file):
    return tkus.read(shared("data", file))


@pytest.mark.slow
@pytest.mark.parametrize(("file", "k"), CELLS if os.environ.get("TKUS_ALL_CELLS") else QUICK_CELLS)
def test_candidate_counts_are_the_papers(file, k):
    rows = csv.DictReader(shared("expected", "paper_cells.csv").read_text().splitlines())
    (row,) = (row for row in rows if (row["file"], row["k"]) == (file, str(k)))
    ours, span = (tkus.mine(load(file), k, miner=miner) for miner in (tkus.TKUS(), TKHUSSpan()))
    assert ours.candidates == int(row["paper_tkus_candidates"])
    assert span.candidates == OUR_SPAN_COUNTS.get(
        (file, k), int(row["paper_tkhus_span_candidates"])
    )
    assert ours.patterns == span.patterns == tkus.mine(load(file), k).patterns
    assert len(ours) == int(row["patterns"])
    assert ours.min_utility == int(row["min_utility"])
    assert sum(pattern.utility for pattern in ours) == int(row["utility_sum"])


def test_running_example():
    db = from_text(RUNNING_EXAMPLE)
    assert tkus.mine(db, 4, miner=tkus.TKUS()).initial_threshold == 50
    assert pairs(tkus.mine(db, 10, miner=tkus.TKUS())) == expected_pairs("running_example.k10.txt")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "k"), PAPER_LISTS)
def test_tkus_lists(name, k):
    result = tkus.mine(load(f"{name}.txt"), k, miner=tkus.TKUS())
    assert pairs(result) == expected_pairs(f"{name}.k{k}.txt")


@pytest.mark.parametrize(("name", "k"), [*PAPER_LISTS, ("Kosarak10k", 80), ("BMS", 5)])
def test_tkus_plus_lists_on_any_number_of_threads(name, k):
    db = load(f"{name}.txt")
    one, several = (tkus.mine(db, k, miner=tkus.TKUSPlus(threads)) for threads in (1, 5))
    assert one.patterns == several.patterns
    assert pairs(one) == expected_pairs(f"{name}.k{k}.txt")
