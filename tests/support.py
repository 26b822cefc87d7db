"""What several test files need: small databases, the shared files, and comparable results."""

import io
import os
import random
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path

import pytest

import tkus

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("TKUS_DATA_DIR") or ROOT.parent / "shared" / "data")

RUNNING_EXAMPLE = """
a[10] c[6] -1 a[15] b[4] c[4] -1 e[9] -1 -2
a[15] d[2] -1 a[5] e[9] -1 b[20] c[4] d[1] e[3] -1 b[4] d[5] -1 -2
d[2] e[6] -1 a[5] b[12] -1 a[10] d[4] e[3] -1 f[5] -1 -2
f[10] -1 a[5] d[3] -1 d[2] -1 a[10] -1 -2
"""


def source_files():
    """Of the three packages."""
    packages = "baselines", "experiments", "tkus"
    return sorted(path for package in packages for path in (ROOT / package).rglob("*.py"))


def shared(folder, name):
    path = DATA / name if folder == "data" else DATA.parent / folder / name
    if not path.exists():
        pytest.skip(f"{folder}/{name} is not here: point TKUS_DATA_DIR at the shared data")
    return path


def spmf_text(sequences):
    return "".join(
        "".join(
            "".join(f"{item}[{utility}] " for item, utility in itemset.items()) + "-1 "
            for itemset in sequence
        )
        + "-2\n"
        for sequence in sequences
    )


def from_text(text, **options):
    return tkus.read(io.StringIO(text), **options)


def database(sequences):
    return from_text(spmf_text(sequences))


def random_sequences(seed, sequences, itemsets, items, width=2, top_utility=9):
    rng = random.Random(seed)
    return [
        [
            {
                i: rng.randint(1, top_utility)
                for i in rng.sample(range(items), rng.randint(1, width))
            }
            for _ in range(rng.randint(1, itemsets))
        ]
        for _ in range(sequences)
    ]


def endless_database():
    """Dense and repetitive: no miner finishes it in the time of a test."""
    return database(random_sequences(1, sequences=60, itemsets=300, items=12))


def true_score(database, itemsets):
    """A pattern's utility and support, straight from the definition."""
    total = support = 0
    for sequence in database:
        best = [0] + [None] * len(itemsets)
        for itemset in sequence:
            for index in reversed(range(len(itemsets))):
                if best[index] is not None and set(itemsets[index]) <= set(itemset):
                    utility = best[index] + sum(itemset[item] for item in itemsets[index])
                    best[index + 1] = max(best[index + 1] or 0, utility)
        total += best[-1] or 0
        support += best[-1] is not None
    return total, support


def pairs(result):
    return {
        (tuple(frozenset(map(str, itemset)) for itemset in p.itemsets), p.utility) for p in result
    }


def expected_pairs(name):
    lines = (line.split("#UTIL:") for line in shared("expected", name).read_text().splitlines())
    return {
        (tuple(frozenset(part.split()) for part in pattern.split(" -1")[:-1]), Decimal(utility))
        for pattern, utility in lines
    }


def command_line(*arguments):
    return [sys.executable, *map(str, arguments)]


def environment(**extra):
    """Finds the checkout's code from any folder."""
    return os.environ | {"PYTHONPATH": str(ROOT)} | {k: str(v) for k, v in extra.items()}


def run_python(*arguments, cwd=ROOT, stdin=None, **extra):
    return subprocess.run(
        command_line(*arguments),
        cwd=cwd,
        env=environment(**extra),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=400,
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value
