"""Time TKUS+ against peers, our other miners and an older installation. Prints Markdown.

A CASE is FILE:K, and any other arguments of tkus.mine, as in FILE:500:max_gap=1 or FILE:100:closed.

A peer is a command line in which {input}, {output}, {k}, {max_length}, {threshold} (the final one)
and {total} (the database's utility) are filled in. If it prints a line "seconds: 1.23", that is its
time to load and mine. Otherwise its whole process counts. NAME@A,B=COMMAND runs it only on the
files A and B, which are named without their folder and extension. Run nothing else meanwhile.
"""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawTextHelpFormatter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `scripts`.

from scripts import benchmark_processes as processes
from scripts import benchmark_sweeps as sweeps
from scripts.benchmark_processes import BenchmarkCase, Captioned
from scripts.benchmark_sweeps import TKUS, number_text, on_dask, plus
from tkus import InputError


def _case(text: str) -> BenchmarkCase:
    match = re.fullmatch(r"(.+):(\d+)((?::[a-z_]+(?:=[\w.%]+)?)*)", text)
    if not match or not Path(match[1]).is_file():
        raise ArgumentTypeError(f"expected FILE:K with a file that exists, not {text!r}")
    question: dict[str, Any] = {"k": int(match[2])}
    for name, value in re.findall(r":(\w+)=?([^:]*)", match[3]):
        question[name] = int(value) if value.isdigit() else value or True
    return BenchmarkCase(Path(match[1]), question)


def _peer(text: str) -> tuple[str, list[str], str]:
    title, _, command = text.partition("=")
    name, _, files = title.partition("@")
    if not command:
        raise ArgumentTypeError(f"expected NAME=COMMAND, not {text!r}")
    return name, list(filter(None, files.split(","))), command


def _parser() -> ArgumentParser:
    parser = ArgumentParser(description=__doc__, formatter_class=RawTextHelpFormatter)
    add = parser.add_argument
    cases: dict[str, Any] = {"nargs": "+", "type": _case, "metavar": "CASE", "default": []}
    files: dict[str, Any] = {"nargs": "+", "type": Path, "metavar": "FILE", "default": []}
    lines: dict[str, Any] = {"nargs": "+", "metavar": "ARGS", "default": []}
    add("cases", nargs="*", type=_case, metavar="CASE", help="time these against the peers")
    add("--peer", action="append", type=_peer, default=[], metavar="NAME=COMMAND")
    add("--chart", type=Path, metavar="PNG", help="draw the times against the peers")
    add("--thread-gain", **cases, help="1 thread against --threads")
    add("--baseline", **cases, help="1 thread against TKHUS-Span")
    add("--sur", **cases, help="TKUS with and without SUR")
    add("--plain", **cases, help="the plain TKUS against the compiled one")
    add("--scaling", action="store_true", help="compare generated data with ten times as much")
    add("--reach", **files, help="find the largest k solved in time")
    add("--ladder", nargs="+", type=int, default=[10**n for n in range(7)], help="the k of --reach")
    add("--older", metavar="PYTHON", help="of an older installation, to compare with")
    add("--load-and-mine", **cases, help="time and peak memory")
    add("--first-use", **cases, help="time a process with an empty cache")
    add("--release", **cases, help="those two, and the whole process")
    add("--sweeps", **lines, help="of run.py: time it, also on first use")
    add("--commands", **lines, help="of tkus: one for --older, and then ours")
    add("--stalls", **cases, help="see what a timeout has proven")
    add("--reading", **files, help="time reading CSV and SPMF files")
    add("--where", metavar="TEST", help="a filter for the logs of --reading")
    add("--cluster", **cases, help="compare 1 and 2 local Dask workers")
    add("--min-support", type=int, help="a constraint for the search of --cluster")
    add("--threads", type=int, default=2)
    add("--repeats", "--rounds", type=int, default=3)
    add("--timeout", type=float, default=60, help="seconds for each run of a sweep (default: 60)")
    return parser


def _tables(given: Namespace) -> Iterator[Captioned]:
    support = {"min_support": given.min_support} if given.min_support else {}
    clustered = [BenchmarkCase(path, question | support) for path, question in given.cluster]
    for cases, first, second in (
        (given.thread_gain, plus(1, "1 thread"), plus(given.threads, f"{given.threads} threads")),
        (given.baseline, plus(1), ("TKHUS-Span", {"_target_": "baselines.TKHUSSpan"})),
        (given.sur, TKUS, ("TKUS without SUR", {"_target_": "tkus.TKUS", "sur": False})),
        (given.plain, ("Plain TKUS", {"_target_": "tkus.PlainTKUS"}), TKUS),
        (clustered, on_dask(1), on_dask(2)),
    ):
        if cases:
            yield sweeps.pair(given, cases, [first, second])
    if given.scaling:
        yield sweeps.scaling(given)
    if given.cases:
        yield from sweeps.against_peers(given)
    if given.reach:
        yield sweeps.reach(given)
    yield from processes.against_older(given)
    if given.commands:
        yield processes.whole_commands(given)
    if given.stalls:
        yield processes.stalls(given)
    yield from processes.reading(given)


def _markdown(table: pd.DataFrame) -> str:
    def text(value: Any) -> str:
        return number_text(value) if isinstance(value, float) else str(value).replace("|", r"\|")

    flat = table.reset_index().astype(object).fillna("")
    rows: list[Any] = [flat.columns, ["---" for _ in flat], *flat.to_numpy()]
    return "".join(f"| {' | '.join(map(text, row))} |\n" for row in rows)


def main() -> None:
    parser, caption = _parser(), None
    try:
        for caption, table in _tables(parser.parse_args()):
            print(f"{caption}:\n\n{_markdown(table)}", flush=True)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    if caption is None:
        parser.error("nothing to measure: give a CASE, or one of the options")


if __name__ == "__main__":
    main()
