import csv
import io
import json
from datetime import date, timedelta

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


@pytest.mark.parametrize("version", [1, 2])
def test_json_keeps_every_field_of_each_version(run, tmp_path, version):
    run("order-effects", *SHOP, "--max-wait", "30d", "-o", "now.json")
    files = ROOT / "tests" / "stored" / f"order-effects-v{version}.json", tmp_path / "now.json"
    old, new = (json.loads(file.read_text()) for file in files)
    for was, now in (old, new), (old["effects"][0], new["effects"][0]):
        assert all(type(now[name]) is type(value) for name, value in was.items())


def test_json_names_what_comes_first_and_the_flag_that_joins_lines(run, tmp_path):
    lines = ["customer,time,product,price"]
    for customer in range(0, 120, 3):
        for visit, product in enumerate(["gift", "tea", "tea"]):
            day = date(2025, 3, 1) + timedelta(customer + 4 * visit)
            lines.append(f"c{customer},{day} 10:00:00,{product},2")
            lines.append(f"c{customer},{day} 10:00:02,jam,3")
    (tmp_path / "log.csv").write_text("\n".join(lines))
    _, text, messages = run("order-effects", "log.csv", "--format", "json")
    stored = json.loads(text)
    assert stored["comes_first"] == [{"item": "gift", "name": "gift", "in_first": 40, "in_all": 40}]
    assert (stored["group_by"], stored["effects"]) == ("day", []) and "--group-by day" in messages
    assert "--group-by" not in run("order-effects", "log.csv", "--group-by", "day")[1]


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
