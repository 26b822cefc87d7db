"""Measure the power or the false alarms of order effects. Prints Markdown.

A LOG needs dates, and may go on with arguments of tkus.read, as in sales.xlsx:utility=Sales.
With no LOG, generated shops are used. The trials are seeded, so the counts are the same each time.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import tkus

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.benchmarks.order import false_alarm_table, power_table
from experiments.benchmarks.order_controls import AWKWARD_SHOPS


def _log(text: str) -> tuple[str, tkus.Database]:
    parts = text.split(":")
    path = ":".join(part for part in parts if "=" not in part)
    options: dict[str, Any] = dict(part.split("=", 1) for part in parts if "=" in part)
    database = tkus.read(path, **options)
    if database.clock is None or not database.clock.is_calendar:
        raise tkus.InputError(f"{path}: the controls need dates")
    return Path(path).name, database


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["power", "false-alarms"])
    parser.add_argument("logs", nargs="*", metavar="LOG")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    given = parser.parse_args()
    try:
        logs = dict(map(_log, given.logs))
    except tkus.InputError as error:
        parser.exit(2, f"error: {error}\n")
    if given.what == "power":
        logs = logs or {
            f"generated: {name}": AWKWARD_SHOPS[name].generate(np.random.default_rng(0))
            for name in ("steady", "seasons", "launches")
        }
    measure = power_table if given.what == "power" else false_alarm_table
    print(measure(logs, range(given.seed, given.seed + given.trials)).captioned_markdown())


if __name__ == "__main__":
    main()
