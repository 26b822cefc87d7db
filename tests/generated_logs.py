"""Generates logs whose right reading is known by construction, with columns that could mislead.

`python tests/generated_logs.py COUNT PYTHON...` compares this tkus with that of other
interpreters, such as one that has the last release. It fails if one reads a log right and we don't.
"""

import csv
import io
import logging
import random
import subprocess
import sys
import warnings
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

import tkus

TITLES = {
    "sequence": ["customer", "Customer ID", "user_id", "MemberNo", "card_number", "Email"],
    "date": ["date", "Order Date", "InvoiceDate", "purchase_date", "sold_on"],
    "item": ["item", "product_id", "SKU", "StockCode", "Product Name", "service"],
    "total": ["revenue", "utility", "amount", "sales", "total", "value", "Net Sales"],
    "quantity": ["quantity", "qty", "Units", "Quantity Ordered"],
    "price": ["price", "unit_price", "Price Each", "Selling Price"],
}
WORTHS = [
    "total",
    "product",
    "both",
    "subtotal",
    "member's rate",
    "item's rate",
    "day's rate",
    "count",
]
TIMES = ["date", "timestamp", "date and clock"]
ITEMS = ["yoga", "swim", "spin", "climb", "sauna", "box", "row", "dance"]
# What each would be mistaken for: a clock, a time, an item, a sequence, or a row's worth.
EXTRAS = {
    "session_time": lambda rng, line: f"00:{rng.randrange(60):02}:{rng.randrange(60):02}",
    "payment_time": lambda rng, line: rng.choice(["", f"{rng.randrange(8, 20)}:15"]),
    "delivery_time": lambda rng, line: f"{rng.randrange(8, 20)}:{rng.randrange(60):02}",
    "hour": lambda rng, line: rng.randrange(24),
    "ship_date": lambda rng, line: f"{line['when'] + timedelta(rng.randrange(9)):%Y-%m-%d}",
    "category": lambda rng, line: "wet" if line["item"] in ("swim", "sauna") else "dry",
    "status": lambda rng, line: "Paid",
    "barcode": lambda rng, line: "NA",
    "order_id": lambda rng, line: line["order"],
    "line_no": lambda rng, line: line["line"],
    "store": lambda rng, line: rng.choice(["north", "south"]),
    "rating": lambda rng, line: rng.randint(1, 5),
    "cost": lambda rng, line: line["price"] / 2,
    "order_total": lambda rng, line: line["order total"],
    "Telefon": lambda rng, line: 4917000000 + 7919 * int(line["customer"][1:] or 99),
    "notes": lambda rng, line: rng.choice(["", "late, again", 'said "thanks"']),
}

# Each is drawn apart from the others and from all of the above, so that they come together.
TRAITS = ["first lines only", "unknown order", "walk-in", "return", "end", "spending"]


class Generated(NamedTuple):
    text: str
    options: dict
    expected: list
    """The sequences in the order of their ids, as a Database lists them."""
    traits: str


def generate(seed):
    rng = random.Random(seed)
    worth, time = rng.choice(WORTHS), rng.choice(TIMES)
    traits = {trait for trait in TRAITS if rng.random() < 0.25}
    if worth == "count":
        traits -= {"return", "spending"}
    title = {role: rng.choice(choices) for role, choices in TITLES.items()}
    lines = _lines(rng, worth, time)
    expected, options, sign = _sequences(lines), {}, 1
    last = lines[-1] | {"line": 1}
    if "walk-in" in traits:
        lines.append(last | {"customer": "", "order": 9001, "when": last["when"] + timedelta(1)})
    if "return" in traits:
        back = {"quantity": -last["quantity"], "worth": -last["worth"], "order": 9002}
        lines.append(last | back | {"when": last["when"] + timedelta(2), "discount": 0})
    if "spending" in traits and worth not in ("product", "both", "subtotal"):
        options["negatives"], sign = "spending", -1

    form = rng.choice(["%Y-%m-%d", "%d %b %Y", "%Y/%m/%d"])
    form += " %H:%M" if time == "timestamp" else ""
    date = "Start Date" if "end" in traits and time == "timestamp" else title["date"]
    columns = {
        title["sequence"]: [line["customer"] for line in lines],
        date: [f"{line['when']:{form}}" for line in lines],
        title["item"]: [line["item"] for line in lines],
    }
    if date == "Start Date":
        ends = (line["when"] + timedelta(rng.randrange(30)) for line in lines)
        columns["End Date"] = [f"{end:{form}}" for end in ends]
    if time == "date and clock":
        columns["time"] = [f"{line['when']:%H:%M}" for line in lines]
    if worth in ("product", "both", "subtotal"):
        columns |= {title[role]: [line[role] for line in lines] for role in ("quantity", "price")}
    if worth == "subtotal":
        title["total"], columns["Discount"] = "Subtotal", [line["discount"] for line in lines]
    if worth not in ("product", "count"):
        columns[title["total"]] = [sign * line["worth"] for line in lines]
    for extra in rng.sample(list(EXTRAS), rng.randint(0, 4)):
        if worth != "count" or extra not in ("cost", "order_total"):
            columns[extra] = [EXTRAS[extra](rng, line) for line in lines]
    if "first lines only" in traits:
        order = "Beleg" if "unknown order" in traits else "order_id"
        columns[order] = [line["order"] for line in lines]
        of_order = [date, "time", "order_total", rng.choice([title["sequence"], None])]
        for name in columns.keys() & of_order:
            cells = zip(lines, columns[name], strict=True)
            columns[name] = [cell if line["line"] == 1 else "" for line, cell in cells]

    if title["total"] in columns and rng.random() < 0.2:
        options["utility"] = title["total"]
    header = rng.sample(list(columns), len(columns)) if rng.random() < 0.5 else list(columns)
    rows = list(zip(*map(columns.get, header), strict=True))
    if rng.random() < 0.3 and "first lines only" not in traits:
        rng.shuffle(rows)
    file = io.StringIO()
    csv.writer(file, delimiter=rng.choice(",,;\t")).writerows([header, *rows])
    return Generated(file.getvalue(), options, expected, f"{worth}, {sorted(traits)}: {header}")


def _lines(rng, worth, time):
    prices = {item: Decimal(rng.randrange(200, 3000, 2)) / 100 for item in ITEMS}
    day_rates = defaultdict(lambda: rng.randint(5, 40))
    lines = []
    for customer in range(rng.randint(6, 14)):
        rate = rng.randint(10, 40)
        for day in rng.sample(range(20), rng.randint(2, 4)):
            when = datetime(2024, 3, 5) + timedelta(day)
            for hour in [0] if time == "date" else rng.sample(range(8, 20), rng.randint(1, 2)):
                basket = []
                for number, item in enumerate(rng.sample(ITEMS, rng.randint(1, 3)), start=1):
                    quantity, price = rng.randint(1, 4), prices[item]
                    discount = rng.choice([0, Decimal("0.5"), 1])
                    rates = {
                        "subtotal": quantity * price - discount,
                        "member's rate": rate,
                        "item's rate": price,
                        "day's rate": day_rates[day],
                    }
                    basket.append(
                        {
                            "customer": f"C{customer:02}",
                            "when": when + timedelta(hours=hour, minutes=5 * hour % 60),
                            "item": item,
                            "quantity": quantity,
                            "price": price,
                            "discount": discount,
                            "worth": (rates | {"count": 1}).get(worth, quantity * price),
                            "order": 1000 + len(lines),
                            "line": number,
                        }
                    )
                total = sum(line["worth"] for line in basket)
                lines += [line | {"order total": total} for line in basket]
    return lines


def _sequences(lines):
    customers = defaultdict(lambda: defaultdict(dict))
    for line in sorted(lines, key=lambda line: (line["customer"], line["when"])):
        customers[line["customer"]][line["when"]][line["item"]] = line["worth"]
    return [list(baskets.values()) for baskets in customers.values()]


def outcome(log):
    """Right, right by the first offer, misread, or else refused. A crash is raised."""

    def is_right(answer):
        return list(tkus.read(io.StringIO(log.text), **{**log.options, **answer})) == log.expected

    try:
        return "right" if is_right({}) else "misread"
    except tkus.InputError as error:
        answers = getattr(error, "answers", ())
        return "first offer" if answers and is_right(answers[0]) else "refused"


def _outcomes(count):
    warnings.simplefilter("ignore")
    logging.disable()
    for log in map(generate, range(count)):
        try:
            yield outcome(log)
        except Exception:
            yield "crashed"


if __name__ == "__main__":
    count, *pythons = sys.argv[1:]
    ours = list(_outcomes(int(count)))
    print(*(ours if not pythons else [f"this tkus: {Counter(ours)}"]), sep="\n")
    for python in pythons:
        theirs = subprocess.check_output([python, __file__, count], text=True).splitlines()
        print(f"{python}: {Counter(theirs)}")
        if lost := [n for n, one in enumerate(theirs) if one == "right" != ours[n]]:
            sys.exit(f"It reads these seeds right, and this tkus does not: {lost}")
