"""The power and false alarms of order effects on logs whose truth is known, and their speed."""

import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

import tkus
from tkus.analysis.controls import shuffled
from tkus.analysis.measuring import measure
from tkus.analysis.order.effects import find_order_effects
from tkus.core.database import Database
from tkus.core.values import Label

from ..reporting.typesetting import Cell, Spread, Table
from .order_controls import AWKWARD_SHOPS, dealt, planted

_WAIT, _WAIT_IN_ITEMSETS = "30d", 2
_CUSTOMERS = (40, 20)
_Maker = Callable[[np.random.Generator], Database]


def power_table(logs: Mapping[str, Database], seeds: range) -> Table:
    rows: list[list[Cell]] = []
    for name, log in logs.items():
        for wait in _WAIT, None:
            own = _pairs(log, wait)
            row: list[Cell] = [name, wait or "none"]
            others = 0
            for customers in _CUSTOMERS:
                hits = 0
                for seed in seeds:
                    database, pairs = planted(log, np.random.default_rng(seed), customers)
                    found = _pairs(database, wait)
                    hits, others = hits + len(found & pairs), others + len(found - pairs - own)
                row.append(f"{hits / len(seeds):.1f}")
            rows.append([*row, others])
    columns = ["Log", "Wait", *(f"In {n} customers" for n in _CUSTOMERS), "Other new pairs, in all"]
    return Table("power", f"Found of 10 planted pairs, mean of {len(seeds)} trials", columns, rows)


def false_alarm_table(logs: Mapping[str, Database], seeds: range) -> Table:
    """On shuffled and dealt copies of these logs. With no log, on the generated shops."""
    makers: dict[str, _Maker] = {
        f"{name}, {control.__name__}": partial(control, log)
        for name, log in logs.items()
        for control in (shuffled, dealt)
    } or {f"generated: {name}": shop.generate for name, shop in AWKWARD_SHOPS.items()}
    rows: list[list[Cell]] = []
    for name, make in makers.items():
        with_wait = without = 0
        for seed in seeds:
            database = make(np.random.default_rng(seed))
            with_wait += bool(_pairs(database, _WAIT if database.clock else _WAIT_IN_ITEMSETS))
            without += bool(_pairs(database, None))
        rows.append([name, with_wait, without])
    columns = ["Log with no effect", "With a wait", "With none"]
    return Table("false_alarms", f"Trials of {len(seeds)} that gave any row", columns, rows)


def speed_table(logs: Mapping[str, Database], seeds: range) -> Table:
    """Each trial times the same four tasks in turn, on a log that has been read."""
    rows: list[list[Cell]] = []
    for name, log in logs.items():
        tkus.report(tkus.read([[{1: 1, 2: 1}, {1: 1}]]))  # Loads the kernels.
        find = partial(tkus.mine, log, 10_000, max_length=3, min_support=20)
        tasks: list[Callable[[], object]] = [
            partial(find_order_effects, log),
            partial(tkus.report, log),
            find,
        ]
        tasks.append(partial(measure, log, find()))
        seconds = np.array([[_seconds(task) for task in tasks] for _ in seeds]).T
        spreads = (Spread(*np.quantile(each, [0.5, 0, 1]).tolist()) for each in seconds)
        rows.append([name, *spreads, float(np.median(seconds[3] / seconds[2]))])
    columns = ["Order effects", "Report", "Find 10,000 patterns", "Measure them", "Measure / find"]
    return Table("speed", f"Seconds, median of {len(seeds)}", ["Log", *columns], rows)


def _seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def _pairs(database: Database, wait: object) -> set[tuple[Label, Label]]:
    return {(effect.first, effect.then) for effect in find_order_effects(database, wait).effects}
