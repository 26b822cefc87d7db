"""Write tkus/cli/sample_shop.csv: a generated coffee shop's log, with a few planted habits."""

import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import tkus
from tkus.core.files import write_atomically
from tkus.core.plain_text import csv_text

_PRODUCTS = {
    "001": ("Espresso machine", "249.00"),
    "002": ("Grinder", "89.90"),
    "003": ("Pour-over kettle", "39.50"),
    "004": ("Dripper", "18.00"),
    "005": ("Milk jug", "14.50"),
    "006": ("House beans", "12.40"),
    "007": ("Single-origin beans", "17.80"),
    "008": ("Paper filters", "4.20"),
    "009": ("Descaler", "8.90"),
    "010": ("Mug", "9.95"),
    "011": ("Green tea", "6.30"),
    "012": ("Biscotti", "3.10"),
}
_EVERYDAY = sorted(_PRODUCTS)[5:]
_HABITS = [
    [["001"], ["002", "006"], ["009"]],
    [["003", "004"], ["007", "008"], ["007"]],
    [["002"], ["007"], ["007"]],
    [["005"], ["006"]],
    [],
    [],
]


def _rows(rng: random.Random) -> Iterator[tuple[str, str, str, str, int, str]]:
    for number in range(1, 121):
        visits = [visit for visit in rng.choice(_HABITS) if rng.random() < 0.85]
        for _ in range(rng.randint(1, 2)):
            visits.insert(rng.randint(0, len(visits)), rng.sample(_EVERYDAY, rng.randint(1, 2)))
        when = datetime(2025, 1, 6) + timedelta(days=rng.randrange(120))
        for visit in visits:
            day = when + timedelta(days=rng.randint(3, 40))
            when = day.replace(hour=rng.randint(8, 18), minute=rng.randrange(60))
            customer = "" if rng.random() < 0.03 else f"C{number:03}"
            for code in visit:
                quantity = rng.randint(1, 3) if code in _EVERYDAY else 1
                name, price = _PRODUCTS[code]
                if rng.random() < 0.02:  # A return.
                    quantity = -1
                yield f"{when:%Y-%m-%d %H:%M}", customer, code, name, quantity, price


def main() -> None:
    header = ("Date", "Customer", "SKU", "Description", "Quantity", "Price")
    text = csv_text([header, *sorted(_rows(random.Random(0)))])
    write_atomically(Path(tkus.__file__).parent / "cli" / "sample_shop.csv", text)


if __name__ == "__main__":
    main()
