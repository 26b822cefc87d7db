"""SUR's threshold is the k-th best of all its patterns, however many it skips."""

from collections import Counter
from itertools import combinations, product

import pytest
from support import database, random_sequences, shared, true_score

import tkus
from tkus.miners.published import sur


def ranked_without_skipping(db):
    short = [[[item]] for item in db.labels]
    short += [[list(pair)] for pair in combinations(db.labels, 2)]
    short += [[[first], [second]] for first, second in product(db.labels, repeat=2)]
    whole = Counter()
    for sequence in db:
        if sum(map(len, sequence)) > 2:
            whole[tuple(map(tuple, sequence))] += sum(sum(step.values()) for step in sequence)
    sequences = list(db)
    return sorted([*(true_score(sequences, p)[0] for p in short), *whole.values()], reverse=True)


@pytest.mark.parametrize("seed", range(24))
def test_the_threshold_is_that_of_scoring_everything(seed, monkeypatch):
    monkeypatch.setattr(sur, "_SLICE_POSITIONS", 1 + 10 * (seed % 3))
    sequences = random_sequences(seed, 8, 4, items=2 + seed % 5, top_utility=[2, 99][seed % 2])
    db = database(sequences + sequences[: seed % 4])
    ranked = [*ranked_without_skipping(db), 0]
    for k in sorted({1, 2, 3, 5, 8, 13, 21, len(ranked)} & {*range(len(ranked) + 1)}):
        assert tkus.mine(db, k, miner=tkus.TKUS()).initial_threshold == ranked[k - 1]


@pytest.mark.slow
@pytest.mark.parametrize(("k", "threshold"), [(9, 28_720), (14, 21_520)])
def test_thresholds_on_kosarak(k, threshold):
    db = tkus.read(shared("data", "Kosarak10k.txt"))
    assert tkus.mine(db, k, miner=tkus.TKUS()).initial_threshold == threshold
