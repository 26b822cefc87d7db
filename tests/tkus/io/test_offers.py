"""What the reader offers, and the flags for orders, one person's log and spending."""

import inspect
import random
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from support import from_text

import tkus
from tkus.core import flags
from tkus.io import event_log
from tkus.io.asking import Unclear
from tkus.io.options import DECLARED

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


def lines(orders=60):
    """Of orders with one to three lines, each with all that a till or a shop might write."""
    rng, balance = random.Random(2), 9000
    prices = {f"p{n}": Decimal(rng.randrange(300, 2500)) / 100 for n in range(12)}
    for order in range(orders):
        who, when = rng.randrange(12), datetime(2024, 3, 1, 9) + timedelta(minutes=437 * order)
        basket = [(item, rng.randint(1, 4)) for item in rng.sample(list(prices), rng.randint(1, 3))]
        for line, (item, qty) in enumerate(basket):
            gross, off = qty * prices[item], rng.choice([0, 10, 20])
            balance -= gross
            yield {
                **{"who": f"c{who}", "when": when, "item": item, "order": 700 + order, "qty": qty},
                **{"price": prices[item], "gross": gross, "cost": round(gross * 6 / 10, 2)},
                **{"percent": off, "off": round(gross * off / 100, 2), "balance": balance},
                **{"net": gross - round(gross * off / 100, 2), "whole": int(gross), "out": -gross},
                **{"phone": f"+49170{who:02}55512", "zip": 10115 + 4111 * who, "text": "EUR"},
                **{"day": when.date(), "clock": when.time(), "end": when + timedelta(qty)},
                **{"when1": "" if line else when, "order1": "" if line else 700 + order},
                **{"who1": "" if line else f"c{who}", "screen": f"d{rng.randrange(9)}"},
                "sum1": "" if line else sum(n * prices[i] for i, n in basket),
                "state": rng.choice(["open", "waiting", "solved", "closed", "moved"]),
                "paid": rng.choice(["posted", "pending"]),
            }


def log(columns, orders=60):
    """`columns` are titles, each with its content after a colon unless that has the same name."""
    pairs = [column.split(":") for column in columns.split(",")]
    rows = ([line[pair[-1]] for pair in pairs] for line in lines(orders))
    return "\n".join(",".join(map(str, row)) for row in [[pair[0] for pair in pairs], *rows])


def total(key):
    return sum(line[key] for line in lines())


def question(text, **options):
    with pytest.raises(Unclear) as error:
        from_text(text, **options)
    assert len(error.value.answers) == len(error.value.shown) <= 3
    return error.value


KNOWN = "customer:who,date:when,item,"


@pytest.mark.parametrize(
    ("columns", "worth"),
    [
        ("cena:price,ilosc:qty", "gross"),
        ("A:price,B:gross,C:qty", "gross"),
        ("A:qty,B:gross", "gross"),
        ("qty,A:cost,B:gross", "gross"),
        ("A:gross,B:off,C:net", "net"),
        ("qty,price,Rabatt:percent,Netto:net", "net"),
        ("qty,price,Subtotal:net", "net"),
        ("Saldo:balance,Wert:gross", "gross"),
        ("Endsumme:sum1,Zeilenwert:gross", "gross"),
        ("fee_paid:whole", "whole"),
        ("winning_bid:whole", "whole"),
        ("monthly_fee:gross", "gross"),
        ("Tel:phone,PLZ:zip,Beleg:order,Zusatz:text,Wert:gross", "gross"),
    ],
)
def test_the_first_offer_has_the_money_that_the_cells_show(columns, worth):
    asked = question(log(KNOWN + columns))
    assert from_text(log(KNOWN + columns), **asked.answers[0]).total_utility == total(worth)
    assert not any(title in str(asked.answers) for title in ("Tel", "PLZ", "Beleg", "Zusatz"))


@pytest.mark.parametrize("discount", ["Discount:off", "Discount %:percent"])
@pytest.mark.parametrize("gross", ["qty,price", "sales:gross", "gross_amount:gross"])
def test_what_was_paid_wins_over_the_amount_before_a_discount(gross, discount):
    assert from_text(log(f"{KNOWN}{gross},{discount},net_amount:net")).total_utility == total("net")


def test_a_cost_or_a_profit_is_no_discounted_amount():
    assert from_text(log(KNOWN + "qty,price,margin:cost")).total_utility == total("gross")


def test_a_message_names_only_values_that_have_an_offer():
    asked = question(log(KNOWN + "Aa:gross,Bb:cost,Cc:price,Dd:whole"))
    for title in ("Aa", "Bb", "Cc", "Dd"):
        assert (title in asked.question) == (title in str(asked.answers))


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        ("Geraet:screen,Profil:who,date:when,item", {"sequence": "Profil"}),
        ("Device Type:screen,Profile Name:who,date:day,item", {"sequence": "Profile Name"}),
        ("Bon:order,Wer:who,date:when,item", {"sequence": "Wer"}),
        ("Was:item,Bon:order,Kasse:screen,date:when", {"sequence": "Bon", "item": "Was"}),
        ("customer:who,date:when,status:paid,Was:item,amount:gross", {"item": "Was"}),
        ("customer:who,item,Am:day,Um:when", {"time": "Um"}),
        ("customer:who,item,End Date:end,Start Date:when", {"time": "Start Date"}),
        ("customer:who,item,Bis:end,Von:when", {"time": "Von"}),
        (KNOWN + "gross_amount:gross,Promo:off,net_amount:net", {"utility": "net_amount"}),
        ("customer:who,date:when,artistName:paid,trackName:item", {"item": "trackName"}),
        ("date:when,item", {"one_sequence": True}),
        (KNOWN + "amount:out", {"negatives": "spending"}),
    ],
)
def test_the_first_offer_for_the_other_roles(columns, first):
    assert question(log(columns)).answers[0] == first


@pytest.mark.parametrize("sequence", ["claim_id:who,Wer:screen", "customer:who"])
def test_a_status_that_moves_on_is_the_step(sequence):
    assert "solved" in from_text(log(f"{sequence},date:when,status:state,amount:gross")).labels


@pytest.mark.parametrize(
    "columns",
    [
        "Beleg:order,customer:who,date:when1",
        "Beleg:order1,customer:who1,date:when1",
        "Beleg:order,customer:who1,date:when",
        "customer:who,date:when1",
    ],
)
def test_later_lines_of_an_order_are_asked_about_and_filled_down(columns):
    text = log(f"{columns},Total:sum1,item,qty,price")
    first = question(text).answers[0]
    assert list(first) == ["order"]
    assert list(from_text(text, **first)) == list(from_text(log(KNOWN + "total:gross")))


def test_times_that_are_missing_here_and_there_are_no_later_lines():
    rows = [f"c{n // 9},{'' if n % 7 == 2 else n},p{n % 5}" for n in range(90)]
    assert from_text("\n".join(["user,ts,item", *rows])).origin.kept_rows == 77


def test_a_sequence_stands_under_each_command(command, tmp_path):
    (tmp_path / "log.csv").write_text("user,ts,item,Sales,Profit\nana,1,tea,130,9\nana,2,cup,55,4")
    assert command("describe", "log.csv").err.splitlines()[1:3] == [
        "  tkus describe log.csv --utility Sales",
        "      ana: {tea 130} -> {cup 55}",
    ]


def test_offers_are_tried_on_some_whole_sequences(monkeypatch):
    text = "\n".join(f"u{n % 4000},{n},p{n % 7},{n % 9 + 2},1" for n in range(32_000))
    text, sizes, assemble = f"user,ts,item,Sales,Profit\n{text}", [], event_log.assemble
    monkeypatch.setattr(event_log, "assemble", lambda e: sizes.append(len(e.items)) or assemble(e))
    assert question(text).shown[0].startswith("u0: {p0 2} -> {p3 6} -> ")
    assert sizes and max(sizes) < 12_000


def test_one_sequence_and_its_sessions():
    text = "ts,track\n1,a\n2,b\n90,a\n"
    assert list(from_text(text, one_sequence=True)) == [[{"a": 1}, {"b": 1}, {"a": 1}]]
    assert from_text(text, one_sequence=True, session_gap=30).sequence_ids == ("all|1", "all|2")
    with pytest.raises(tkus.InputError, match="not both"):
        from_text(text, one_sequence=True, sequence="track")


def test_spending_counts_by_its_size_and_income_is_left_out():
    text = "user,ts,item,amount\na,1,rent,-500.5\na,2,salary,900\n"
    with pytest.warns(tkus.DataWarning, match="1 row with a positive amount.*worth 900"):
        assert list(from_text(text, negatives="spending")) == [[{"rent": Decimal("500.5")}]]


@pytest.mark.parametrize(("title", "has_returns"), [("total", True), ("profit", False)])
def test_the_origin_has_the_worth_of_what_was_left_out(title, has_returns):
    origin = from_text(f"user,ts,item,{title}\na,1,x,5\na,2,x,-2\n,3,x,1.25\n,4,x,?\n").origin
    assert [part[1:] for part in origin.left_out] == [(2, Decimal("1.25")), (1, -2)]
    assert origin.has_returns == has_returns


def test_a_month_can_be_one_itemset():
    text = "user,date,item\na,2024-02-01,x\na,2024-02-29,y\na,2024-03-01,x\n"
    assert list(from_text(text, group_by="month")) == [[{"x": 1, "y": 1}, {"x": 1}]]


@pytest.mark.parametrize(("order", "day"), [(None, "2022-03-24"), ("ymd", "2024-03-22")])
def test_the_year_comes_before_a_months_name_only_if_the_user_says_so(order, day):
    assert from_text("user,date,item\na,24-Mar-22,x", date_order=order).times[0].startswith(day)


@pytest.mark.parametrize("word", ["lakh", "Cr", "MIO", "MIL", "dozen", "juta", "млн"])
def test_a_word_that_multiplies_is_never_dropped(word):
    with pytest.raises(tkus.InputError, match=word):
        from_text(f"user,ts,item,revenue\na,1,x,1.5 {word}\na,2,y,2 {word}\n")


def test_hints_have_quotes_that_sh_and_cmd_both_read(monkeypatch):
    words = ["--where", "qty>=0", "a!=b c", "it's", "plain.csv"]
    assert flags.shell_text(words) == """--where "qty>=0" "a!=b c" "it's" plain.csv"""
    assert flags.shell_text(["Total $"]) == "'Total $'"
    monkeypatch.setattr(flags, "os", type("Windows", (), {"name": "nt"}))
    assert flags.shell_text(["Total $", '7" pot', "a b\\"]) == r'"Total $" "7"" pot" "a b\\"'


def test_a_repeated_delimiter_warns(command, tmp_path):
    (tmp_path / "log.csv").write_text("user\tts\titem\na\t1\tx\n")
    run = command("describe", "log.csv", "--delimiter", ",", "--delimiter", "tab")
    assert run.code == 0 and "--delimiter takes one value" in run.err


def test_each_option_is_an_argument_of_read():
    assert {"source", *DECLARED} == set(inspect.signature(tkus.read).parameters)
