"""Measure the power, the false alarms or the speed of order effects. Prints Markdown.

A LOG may go on with arguments of tkus.read, as in sales.xlsx:utility=Sales.
Except for speed, it needs dates. With no LOG, generated shops are used. The trials are seeded.
"""

import argparse
import sys
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng

import tkus
from tkus.analysis.order.effects import find_order_effects

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `scripts`.

from scripts import order_controls as controls

Logs = dict[str, tkus.Database]
Rows = Iterator[list[object]]
_WAIT, _WAIT_IN_ITEMSETS, _CUSTOMERS = "30d", 2, (40, 20)


def power(logs: Logs, seeds: range) -> Rows:
    """Found of 10 planted pairs, on average"""
    yield ["Log", "Wait", *(f"In {n} customers" for n in _CUSTOMERS), "Other new pairs, in all"]
    for name, log in logs.items():
        for wait in _WAIT, None:
            own, means, others = _pairs(log, wait), [], 0
            for customers in _CUSTOMERS:
                hits = 0
                for seed in seeds:
                    database, pairs = controls.planted(log, default_rng(seed), customers)
                    found = _pairs(database, wait)
                    hits, others = hits + len(found & pairs), others + len(found - pairs - own)
                means.append(f"{hits / len(seeds):.1f}")
            yield [name, wait or "none", *means, others]


def false_alarms(logs: Logs, seeds: range) -> Rows:
    """Trials that gave a false row"""
    yield ["Log with no effect", "With a wait", "With none"]
    makers = {
        f"{name}, {control.__name__.replace('_', ' ')}": (control, partial(control, log))
        for name, log in logs.items()
        for control in controls.CONTROLS
    } or {f"generated: {name}": (None, s.generate) for name, s in controls.AWKWARD_SHOPS.items()}
    for name, (control, make) in makers.items():
        alarms = [0, 0]
        for seed in seeds:
            database = make(default_rng(seed))
            for column, wait in enumerate([_WAIT if database.clock else _WAIT_IN_ITEMSETS, None]):
                pairs = _pairs(database, wait)
                if control in (controls.delivery, controls.welcome_gift):  # The log's own stay.
                    pairs = {pair for pair in pairs if controls.ADDED in pair}
                alarms[column] += bool(pairs)
        yield [name, *alarms]


def speed(logs: Logs, seeds: range) -> Rows:
    """Median seconds, on a log that has been read"""
    yield ["Log", "Order effects", "Report", "Find 10,000 patterns", "Measure them"]
    tkus.report(tkus.read([[{1: 1, 2: 1}, {1: 1}]]))  # Loads the kernels.
    for name, log in logs.items():
        find = partial(tkus.mine, log, 10_000, max_length=3, min_support=20)
        tasks: list[Any] = [partial(find_order_effects, log), partial(tkus.report, log), find]
        tasks.append(partial(tkus.measures, log, find()))
        seconds = [[timeit.timeit(task, number=1) for task in tasks] for _ in seeds]
        yield [name, *np.median(seconds, axis=0).round(2)]


def _pairs(database: tkus.Database, wait: object) -> set[tuple[object, object]]:
    return {(effect.first, effect.then) for effect in find_order_effects(database, wait).effects}


def _log(text: str) -> tuple[str, tkus.Database]:
    parts = text.split(":")
    path = ":".join(part for part in parts if "=" not in part)
    options: dict[str, Any] = dict(part.split("=", 1) for part in parts if "=" in part)
    return Path(path).name, tkus.read(path, **options)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    tables = {"power": power, "false-alarms": false_alarms, "speed": speed}
    parser.add_argument("what", choices=tables)
    parser.add_argument("logs", nargs="*", metavar="LOG")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    given = parser.parse_args()
    try:
        logs = dict(map(_log, given.logs))
    except tkus.InputError as error:
        parser.exit(2, f"error: {error}\n")
    for name, log in logs.items():
        if given.what != "speed" and not (log.clock and log.clock.is_calendar):
            parser.exit(2, f"error: {name}: the controls need dates\n")
    if given.what != "false-alarms":
        logs = logs or {
            f"generated: {name}": controls.AWKWARD_SHOPS[name].generate(default_rng(0))
            for name in ("steady", "seasons", "launches")
        }
    table = tables[given.what]
    print(f"{table.__doc__}, in {given.trials} trials\n")
    for number, row in enumerate(table(logs, range(given.seed, given.seed + given.trials))):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
