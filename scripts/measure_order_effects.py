"""Measure the power, the false alarms or the speed of order effects. Prints Markdown.

A LOG may go on with arguments of tkus.read, as in sales.xlsx:utility=Sales.
Except for speed, it needs dates. With no LOG, generated shops are used. The trials are seeded.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import tkus

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.benchmarks.order import false_alarm_table, power_table, speed_table
from experiments.benchmarks.order_controls import AWKWARD_SHOPS

_TABLES = {"power": power_table, "false-alarms": false_alarm_table, "speed": speed_table}


def _log(text: str) -> tuple[str, tkus.Database]:
    parts = text.split(":")
    path = ":".join(part for part in parts if "=" not in part)
    options: dict[str, Any] = dict(part.split("=", 1) for part in parts if "=" in part)
    return Path(path).name, tkus.read(path, **options)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=_TABLES)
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
            f"generated: {name}": AWKWARD_SHOPS[name].generate(np.random.default_rng(0))
            for name in ("steady", "seasons", "launches")
        }
    seeds = range(given.seed, given.seed + given.trials)
    print(_TABLES[given.what](logs, seeds).captioned_markdown())


if __name__ == "__main__":
    main()
