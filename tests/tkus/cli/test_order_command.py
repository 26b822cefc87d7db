import csv
import io
import json

import pytest
from support import ROOT

SHOP = [ROOT / "tkus" / "cli" / "sample_shop.csv", "--name", "Description"]
pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


def test_every_format_gives_the_same_pairs(run):
    code, table, _ = run("order-effects", *SHOP)
    _, text, messages = run("order-effects", *SHOP, "--format", "csv")
    pairs = [(row["first"], row["then"]) for row in csv.DictReader(io.StringIO(text))]
    stored = json.loads(run("order-effects", *SHOP, "--format", "json")[1])
    spmf = run("order-effects", *SHOP, "--format", "spmf")[1]
    assert code == 0 and ("001", "002") in pairs
    assert [(effect["first"], effect["then"]) for effect in stored["effects"]] == pairs
    assert [tuple(line.split()[:3:2]) for line in spmf.splitlines()] == pairs
    assert "Espresso machine  Grinder" in table
    assert all(f"Of {stored['tested']} pairs tested" in each for each in (table, messages))


def test_json_keeps_every_field_of_version_1(run, tmp_path):
    run("order-effects", *SHOP, "--max-wait", "30d", "-o", "now.json")
    files = ROOT / "tests" / "stored" / "order-effects-v1.json", tmp_path / "now.json"
    old, new = (json.loads(file.read_text()) for file in files)
    for was, now in (old, new), (old["effects"][0], new["effects"][0]):
        assert all(type(now[name]) is type(value) for name, value in was.items())


def test_no_effect_is_an_answer(run):
    code, out, _ = run("order-effects", "plain.txt")
    assert (code, out.startswith("No order could be tested"), "no calendar" in out) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(("wait", "message"), [("soon", "a span of time"), ("3", "needs a unit")])
def test_a_bad_wait_names_its_flag(run, wait, message):
    code, _, err = run("order-effects", *SHOP, "--max-wait", wait)
    assert (code, "--max-wait" in err, message in err) == (2, True, True)
