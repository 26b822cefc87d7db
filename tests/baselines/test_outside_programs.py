import sys

import pytest
from support import RUNNING_EXAMPLE, from_text

import tkus
from baselines import BruteForce, Command


def python(code):
    return Command([sys.executable, "-c", code, "{input}", "{output}", "{k}"])


def test_labels_and_money_survive_the_round_trip():
    db = tkus.read([[{"tea; ls": "0.10", "jam": 2}, {"bun": "0.25"}], [{"jam": 1}]])
    miner = Command(
        [
            sys.executable,
            "-m",
            "tkus",
            "mine",
            "{input}",
            "-k{k}",
            "-o",
            "{output}",
            "--format=spmf",
        ]
    )
    expected = [(p.itemsets, p.utility) for p in tkus.mine(db, 4, miner=BruteForce())]
    assert [(p.itemsets, p.utility) for p in tkus.mine(db, 4, miner=miner)] == expected


def test_spmfs_own_spacing_and_support_are_read():
    miner = python("import sys; open(sys.argv[2], 'w').write('5 1 -1 2 -1 -2\\t#UTIL: 9 #SUP: 3')")
    (pattern,) = tkus.mine(from_text(RUNNING_EXAMPLE), 1, miner=miner)
    assert pattern == tkus.Pattern((("a", "e"), ("b",)), 9, 3)


@pytest.mark.parametrize(
    ("miner", "message"),
    [
        (Command(["no-such-program"]), "cannot run no-such-program"),
        (python("raise SystemExit('broken')"), "exited with code 1: broken"),
        (python("pass"), "wrote no output file"),
        (python("import sys; open(sys.argv[2], 'w').write('hello')"), "line 1: expected"),
        (python("import sys; open(sys.argv[2], 'w').write('99 -1 #UTIL: 1')"), "no item 99"),
    ],
)
def test_faults_are_explained(miner, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.mine(from_text(RUNNING_EXAMPLE), 1, miner=miner)
