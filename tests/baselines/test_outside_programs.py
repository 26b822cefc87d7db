import sys

import pytest
from support import RUNNING_EXAMPLE, from_text

import tkus
from baselines import BruteForce, Command


def python(code):
    return Command([sys.executable, "-c", code, "{input}", "{output}", "{k}"])


@pytest.mark.slow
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


def test_other_lines_are_passed_over_and_the_programs_own_figures_taken():
    lines = "Loading 4 sequences", "1 -1 #UTIL: 9", "=== STATS ===", "2 -1 #UTIL: 8", "Seconds: 2.5"
    code = f"import sys; print(*{lines}, sep='\\n'); print('candidates: 41', file=sys.stderr)"
    result = tkus.mine(from_text(RUNNING_EXAMPLE), 2, miner=Command([sys.executable, "-c", code]))
    assert ([p.utility for p in result], result.seconds, result.candidates) == ([9, 8], 2.5, 41)


def test_a_threshold_and_options_are_handed_over_in_the_programs_units():
    code = "import sys; print('1 -1 #UTIL:', sys.argv[1], '#SUP:', sys.argv[2])"
    miner = Command([sys.executable, "-c", code, "{threshold}", "{max_length}"])
    db = tkus.read([[{"tea": "0.10", "jam": 2}, {"bun": "0.25"}]])
    (pattern,) = tkus.mine(db, 2, miner=miner, max_length=1)
    assert (str(pattern.utility), pattern.support, miner.options) == (
        "0.25",
        1,
        {"max_length", "min_utility"},
    )


@pytest.mark.parametrize(
    ("miner", "message"),
    [
        (Command(["no-such-program"]), "cannot run no-such-program"),
        (python("raise SystemExit('broken')"), "exited with code 1: broken"),
        (python("import sys; open(sys.argv[2], 'w').write('1 -1 #UTIL: 2\\n2 -1 #UT')"), "line 2"),
        (python("pass"), "wrote no output file"),
        (python("import sys; open(sys.argv[2], 'w').write('hello')"), "line 1: expected"),
        (python("import sys; open(sys.argv[2], 'w').write('99 -1 #UTIL: 1')"), "no item 99"),
    ],
)
def test_faults_are_explained(miner, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.mine(from_text(RUNNING_EXAMPLE), 1, miner=miner)
