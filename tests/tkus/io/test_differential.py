"""Generated logs against their right reading, and the two ways of parsing against each other."""

import io
import random
from pathlib import Path

import pytest
from generated_logs import generate
from generated_logs import outcome as generated_outcome
from support import from_text

import tkus
from tkus.io import source
from tkus.io.formats import delimited, plain_blocks

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


@pytest.mark.slow
def test_a_generated_log_is_read_right_and_unasked_if_the_last_release_did_so():
    released = Path(__file__).with_name("right_in_c6945d8.txt").read_text().split()
    outcomes = [generated_outcome(generate(seed)) for seed in range(100)]
    assert [seed for seed in map(int, released) if outcomes[seed] != "right"] == []
    assert "misread" not in outcomes and outcomes.count("refused") <= 1


HEADER = "note,user,time,item,total"
ODD_LINES = [
    *(
        "",
        ",,,,",
        " , ,\u00a0,,",
        HEADER,
        "(3 rows)",
        "(3 rows),,,,",
        "```",
        "n,a,1,x,1,,",
        "n,a,1",
    ),
    *(
        '"two\nlines",a,1,x,1',
        'n,a,1,"two\r\nlines",1',
        'n,a,1, "x,y",1',
        ' "n,m",a,1,x',
        'n,a,1,"x',
    ),
    *(
        'n,a,1,7" x,1',
        'n,a,1,"x"y,1',
        'n,a,1,"x ""y"", z",1',
        "n,a,1,x,?",
        "n,,1,x,1",
        "n,a,1,é ,1",
    ),
    *("n,a,1,x,1,extra", "\ufeffn,a,1,x,1", 'n,a,1,"",1', "n,a,1,x,1\rn,a,2,y,1", 'n,a,1,x,"1'),
]


def outcome(content):
    try:
        db = tkus.read(io.BytesIO(content))
    except tkus.InputError as error:
        return str(error)
    return list(db), db.sequence_ids, db.times, db.notes


def test_odd_files_give_the_same_result_by_either_path(monkeypatch):
    rng, encoded, by_arrow = random.Random(0), plain_blocks.encoded, []
    monkeypatch.setattr(plain_blocks, "encoded", lambda *a: by_arrow.append(a) or encoded(*a))
    for odd in ODD_LINES * 2:
        lines = [f"n,{rng.choice('ab')},{n % 7},{rng.choice('xyz')},{n}.5" for n in range(40)]
        for line in [odd, *rng.sample(ODD_LINES, rng.randrange(2))]:
            lines.insert(rng.randint(10, len(lines)), line)
        end = rng.choice(["\n", "\r\n", "\r"])
        text = end.join([HEADER, *lines]) + rng.choice([end, ""])
        content = text.encode(rng.choice(["utf-8", "utf-8-sig", "cp1252"]), "ignore")
        in_one_piece = outcome(content)
        with monkeypatch.context() as patch:
            patch.setattr(source, "_CHUNK_BYTES", rng.randint(60, 200))
            assert outcome(content) == in_one_piece, content
            patch.setattr(delimited, "_WORTH_IMPORTING_ARROW", 0)
            assert outcome(content) == in_one_piece, content
    assert len(by_arrow) > 2 * len(ODD_LINES)


@pytest.mark.parametrize("zone", ["", "Z"])
def test_the_shortcut_for_iso_times_agrees_with_the_long_way(zone):
    times = [
        "2024-03-01T09:00",
        "2024-03-01 09:00:00",
        "1969-12-31 23:59:59.25",
        "2024-02-29 00:00",
    ]
    text = "user,time,item\n" + "".join(f"a,{time}{zone},{n}\n" for n, time in enumerate(times))
    short, long = from_text(text), from_text(text.replace("-", "/"))
    assert (list(short), short.times) == (list(long), long.times)
    assert short.clock.ticks.tolist() == long.clock.ticks.tolist()
    assert short.clock.decimals == long.clock.decimals == 2
