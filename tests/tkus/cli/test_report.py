"""The report: what it says about logs of each kind, and how a real browser shows it."""

import html
import re
import shlex
import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support import ROOT, shared

import tkus
from scripts import measure_order_effects as controls
from scripts.measure_order_effects import ADDED, Shop
from tkus.analysis import overview
from tkus.analysis.overview import investigate
from tkus.core.database import sample_sequences

SHOP = ROOT / "tkus" / "cli" / "sample_shop.csv"
ODD_NAMES = ["<script>alert(1)</script>", '<img src="x.png">', "$5 & {{ 7 * 7 }} $6", 150 * "W"]
HEBREW = ["קומקום", "ספל"]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::tkus.DataWarning")]


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", markup)).split())


def sections(page):
    """Each section's recipe, and the cells of its tables' rows."""
    recipes = map(html.unescape, re.findall(r"<code>(.*?)</code>", page))
    for recipe, section in zip(
        recipes, re.findall(r"(?s)<section>(.*?)</section>", page), strict=True
    ):
        rows = (re.findall(r"(?s)<td.*?>(.*?)</td>", row) for row in section.split("<tr>"))
        yield recipe, [list(map(text_of, row)) for row in rows if row]


def sales(baskets, pause=timedelta(days=2)):
    """A log in which every customer has the same products, a day after the one before."""
    start = datetime(2025, 1, 1)
    rows = [
        (f"c{customer}", start + timedelta(days=customer) + step * pause, product, 2.5)
        for customer in range(40)
        for step, product in enumerate(baskets)
    ]
    return pd.DataFrame(rows, columns=["customer", "date", "product", "revenue"])


def report_on(run, tmp_path, *arguments):
    code, _, messages = run("report", *arguments, "-o", "page.html")
    assert code == 0, messages
    return (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("flags", [[], ["--where", "Quantity<3", "--negatives", "cancel"]])
def test_each_command_on_the_page_gives_its_section(run, tmp_path, flags):
    shutil.copy(SHOP, tmp_path / "Ann's shop.csv")
    page = report_on(run, tmp_path, "Ann's shop.csv", *flags)
    found = list(sections(page))
    assert len(found) == 4
    for number, (command, rows) in enumerate(found, 1):
        code, out, _ = run(*shlex.split(command)[1:])
        assert code == 0 and (rows or number == 4)
        lines = iter(out.splitlines())
        for row in rows:
            cells = [*re.split(" [→+] ", row[0]), *row[1:4]] if number == 3 else row
            assert any(re.search(".*".join(map(re.escape, cells)), line) for line in lines), row


def test_each_call_on_a_page_from_python_gives_its_section():
    db = tkus.read(SHOP, name="Description")
    page = tkus.report(db)
    calls, tables = zip(*sections(page.html), strict=True)
    items, effects, patterns, counts = (eval(call, {"tkus": tkus, "db": db}) for call in calls)
    assert f"{counts['sequences']} customers" in text_of(page.html)
    assert [row[1] for row in tables[0][:8]] == [f"{r.utility:,}" for r in items["worth_most"]]
    assert [row[0] for row in tables[1]] == effects["first_name"].tolist()
    assert [int(row[2]) for row in tables[2]] == patterns["support"].tolist()
    assert page._repr_html_() in page.html and "<head>" not in page._repr_html_()


def test_the_top_items_agree_with_pandas():
    log = pd.read_csv(SHOP, dtype={"SKU": str}, parse_dates=["Date"]).dropna().query("Quantity > 0")
    top = tkus.describe(tkus.read(SHOP), top=3)
    totals = (log["Quantity"] * log["Price"]).groupby(log["SKU"]).sum().nlargest(3)
    assert {r.item: float(r.utility) for r in top["worth_most"]} == pytest.approx(dict(totals))
    pairs = log.merge(log, on=["Customer", "Date"]).query("SKU_x < SKU_y")
    buyers = pairs.groupby(["SKU_x", "SKU_y"])["Customer"].nunique().nlargest(3)
    assert {(r.item, r.other): r.support for r in top["together"]} == dict(buyers)
    baskets = log.groupby(["Customer", "Date"])["SKU"].agg(set)
    for row, baseline in zip(top["together"], top["baselines"], strict=True):
        a, b = (baskets.map(lambda basket, x=x: x in basket) for x in row[:2])
        assert baseline.itemsets == (a & b).sum()
        assert baseline.by_chance >= a.sum() * b.mean() - 1e-9
    for row in top["again"]:
        dates = log[log["SKU"] == row.item].groupby("Customer")["Date"].unique()
        waits = pd.Series([each[1] - each[0] for each in dates if len(each) > 1])
        assert (row.support, row.share) == (len(waits), len(waits) / len(dates))
        assert row.median_wait == waits.median()


def test_with_no_flag_the_sample_shop_has_names_and_its_habits(run, tmp_path):
    text = text_of(report_on(run, tmp_path, SHOP))
    assert "Espresso machine comes before Grinder" in text
    assert "13 rows with no Customer" in text and "at least 10 of the 120 customers" in text
    assert "Cautions" not in text and "not a recommender" in text and "Median first wait" in text
    assert "bought Pour-over kettle and Dripper in one basket" in text
    assert text.index("Order matters") < text.index("--")  # The findings come before any flag.
    database = tkus.read(SHOP, name="Description", negatives="cancel")
    assert all(start in text for start in sample_sequences(database))


def test_returns_are_taken_off_and_the_money_left_out_is_stated(run, tmp_path):
    log = sales("ab").rename(columns={"revenue": "price"}).assign(quantity=1)
    log.loc[80] = "c0", datetime(2025, 2, 1, 9, 0), "kite", 2.5, 1000
    log.loc[81] = "c0", datetime(2025, 2, 1, 9, 12), "kite", 2.5, -1000
    log.loc[82] = None, datetime(2025, 2, 2), "a", 2.5, 30
    log.to_csv(tmp_path / "log.csv", index=False)
    text = text_of(report_on(run, tmp_path, "log.csv"))
    assert "kite" not in text and "200.00 value" in text and "purchases: 2,500.00 in all" in text
    assert "75.00 on 1 row with no customer" in text and "--negatives cancel" in text
    page = tkus.report(tkus.read(log))
    assert page.summary[0].startswith("a is worth most of the products that no single customer")
    assert "Returns are not taken off" in repr(page) and "negatives='cancel'" in text_of(page.html)


def test_a_loss_is_not_taken_for_a_return(run, tmp_path):
    log = sales("aba").rename(columns={"revenue": "profit"})
    log.loc[2, "profit"] = -2
    log.to_csv(tmp_path / "log.csv", index=False)
    text = text_of(report_on(run, tmp_path, "log.csv"))
    assert "Returns are" not in text and "297.50 value" in text and "-2.00 on 1 row" in text


def test_the_picture_of_time_adds_up_and_marks_a_month_that_is_cut_short():
    log = sales("ab", timedelta(days=150))
    page = tkus.report(tkus.read(log)).html
    bars = re.findall(r'opacity="(.*?)"><title>(.*?): (.*?)</title>', page)
    months = log.groupby(log["date"].dt.strftime("%Y-%m"))["revenue"].sum()
    assert {month: int(value) for _, month, value in bars if value != "0"} == dict(months.round())
    assert [opacity for opacity, *_ in bars] == [*6 * ["1"], "0.4"]


@pytest.mark.parametrize("control", controls.CONTROLS)
def test_the_page_concludes_nothing_from_a_control(control):
    rng = np.random.default_rng(0)
    page = tkus.report(control(Shop(customers=400, items=60).generate(rng), rng))
    summary, text = repr(page), text_of(page.html)
    assert "No order stands out" in summary and "order is shown to matter in none" in summary
    assert "as often as by chance" not in summary and "Maybe" not in text
    assert (f"{ADDED} comes first" in summary) == (control is controls.welcome_gift)
    assert ("probably one basket" in text) == (control is controls.scanned)


def test_seasons_do_not_make_order_matter():
    seasonal = Shop(customers=500, items=30, seasonal=0.8).generate(np.random.default_rng(0))
    assert {row.order_matters for row in investigate(seasonal, print).patterns} == {False}


def test_one_large_customer_is_named_and_its_pattern_does_not_rest_on_many():
    log = sales("ab")
    assert investigate(tkus.read(log), print).patterns[0].rests_on_many
    log.loc[0, "revenue"] = 300
    assert not investigate(tkus.read(log), print).patterns[0].rests_on_many
    assert "Customer c0, one of 40, accounts for 60.8%" in tkus.report(tkus.read(log)).html


def test_lines_of_one_basket_are_noticed_and_the_flag_groups_them(run, tmp_path):
    sales("abc", timedelta(milliseconds=40)).to_csv(tmp_path / "log.csv", index=False)
    text = text_of(report_on(run, tmp_path, "log.csv"))
    assert "probably one basket" in text and "--group-by hour" in text
    text = text_of(report_on(run, tmp_path, "log.csv", "--group-by", "hour"))
    assert "probably one basket" not in text and "40 baskets" in text


def test_a_choice_between_two_values_is_made_and_said(run, tmp_path):
    log = sales("ab").rename(columns={"revenue": "Sales"}).assign(Profit=0.5)
    log.loc[:19, "customer"] = None
    log.to_csv(tmp_path / "log.csv", index=False)
    text = text_of(report_on(run, tmp_path, "log.csv"))
    assert "the column 'Sales'" in text and "tkus describe log.csv --utility Sales" in text
    assert "25% of the 80 rows were left out" in text


def test_visits_that_pauses_split_are_called_sessions():
    assert "80 sessions" in text_of(tkus.report(tkus.read(sales("ab"), session_gap="1d")).html)


def test_a_search_that_runs_out_of_time_still_gives_a_page(monkeypatch):
    monkeypatch.setattr(overview, "_TIMEOUT", 0)
    assert "did not finish in time" in tkus.report(tkus.read(SHOP)).html


def test_a_process_has_cases_and_no_money():
    text = text_of(tkus.report(tkus.read(shared("logs", "road_fines.xes"))).html)
    assert "100 cases" in text and "Create Fine comes before Send Fine" in text
    assert not re.search(r"(?i)customer|product|basket|bought|sells|valuable|worth most", text)


@pytest.mark.parametrize(
    "sequences",
    [[[{"a": 1}]], 9 * [[{"a": 1, "b": 2}]], 9 * [[{"a": -5}, {"b": 1}]], [[{1: 0}, {1: 0}]]],
    ids=["one item", "one step", "losses", "zeros"],
)
def test_any_database_gets_a_page(sequences):
    text = text_of(tkus.report(tkus.read(sequences, negatives="keep", zeros="keep")).html)
    assert "much of this may be chance" in text and "no calendar" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_a_report_does_not_overwrite_its_log_or_pass_for_another_format(run):
    assert "will not overwrite" in run("report", "plain.txt", "-o", "plain.txt")[2]
    assert "end its name with .html" in run("report", "plain.txt", "-o", "page.pdf")[2]


def test_in_a_browser_text_stays_text_nothing_is_loaded_and_all_fits(run, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH: install it, as with apt-get install chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    sales(HEBREW).to_csv(tmp_path / "hebrew.csv", index=False)
    hebrew = report_on(run, tmp_path, "hebrew.csv")
    sales(ODD_NAMES).to_csv(tmp_path / "a&b.csv", index=False)
    report_on(run, tmp_path, "a&b.csv")
    address, requests, complaints = (tmp_path / "page.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        ).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        assert (requests, complaints) == ([address], [])
        assert page.locator("script, img, a").count() == 0
        assert set(ODD_NAMES) <= set(page.locator("td.name").all_inner_texts())
        for media, width in ("screen", 1200), ("screen", 720), ("screen", 320), ("print", 680):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("thead").first.is_visible()
        assert page.pdf().startswith(b"%PDF")
        page.set_content(hebrew)
        for place in ".bars span", "td.name:has(.item)":
            first, then = (
                page.locator(f"{place} >> text={name}").bounding_box() for name in HEBREW
            )
            assert first["y"] == then["y"] and first["x"] < then["x"]
