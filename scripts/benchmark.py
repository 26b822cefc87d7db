"""Time TKUS+ against peers, across threads, on more data and on first use. Prints Markdown.

A peer is a command line in which {input}, {output}, {k}, {threshold} (the final one) and {total}
(the database's utility) are filled in. If it prints a line "seconds: 1.23", that is its time to
load and mine. Otherwise its whole process counts. NAME@A,B=COMMAND runs it only on the files A and
B, which are named without their folder and extension. Run nothing else meanwhile.

For the peers and --stalls, FILE:K may go on with arguments of tkus.mine, as in FILE:500:max_gap=1
or FILE:100:closed.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.benchmarks.engine import Benchmark, Case
from experiments.benchmarks.peers import Peer, peer_tables, reach_table, time_against_peers
from experiments.benchmarks.reading import reading_tables
from experiments.benchmarks.release import Comparison
from experiments.benchmarks.sur import sur_table
from experiments.reporting.typesetting import Table
from tkus import InputError
from tkus.core.files import write_atomically


def _case(text: str) -> Case:
    match = re.fullmatch(r"(.+):(\d+)((?::[a-z_]+(?:=\d+)?)*)", text)
    if not match or not Path(match[1]).is_file():
        raise argparse.ArgumentTypeError(f"expected FILE:K with a file that exists, not {text!r}")
    options = re.findall(r":(\w+)=?(\d*)", match[3])
    question = {name: int(value) if value else True for name, value in options}
    return Case(Path(match[1]), int(match[2]), question)


def _peer(text: str) -> Peer:
    title, _, command = text.partition("=")
    name, _, files = title.partition("@")
    if not command:
        raise argparse.ArgumentTypeError(f"expected NAME=COMMAND, not {text!r}")
    return Peer(name, command, tuple(filter(None, files.split(","))))


def _tables(given: argparse.Namespace) -> Iterator[Table]:
    benchmark = Benchmark(threads=given.threads, rounds=given.rounds, timeout=given.timeout)
    older = given.older or sys.executable
    comparison = Comparison(older=older, threads=given.threads, rounds=given.rounds)
    if given.cases:
        timings = time_against_peers(benchmark, given.cases, given.peer)
        yield from peer_tables(benchmark, timings)
        if given.chart:
            from experiments.benchmarks.peer_chart import draw_peers

            write_atomically(given.chart, draw_peers(benchmark, timings))
    if given.thread_gain:
        yield benchmark.thread_gain(given.thread_gain)
    if given.scaling:
        yield benchmark.scaling()
    if given.first_use:
        yield comparison.first_use(given.first_use)
    if given.release:
        yield comparison.speed(given.release)
    if given.load_and_mine:
        yield comparison.load_and_mine(given.load_and_mine)
    if given.commands:
        yield comparison.commands(given.commands[0], given.commands[1:])
    if given.baseline:
        yield benchmark.against_the_baseline(given.baseline)
    if given.stalls:
        yield benchmark.stalls(given.stalls)
    if given.sur:
        yield sur_table([(case.path, case.k) for case in given.sur], given.rounds)
    if given.reading:
        yield from reading_tables(given.reading, given.older, given.where, given.rounds)
    if given.cluster:
        from experiments.benchmarks.cluster import cluster_tables

        yield from cluster_tables(given.cluster, given.min_support, given.rounds)
    if given.reach:
        yield reach_table(benchmark, given.reach, given.peer, given.ladder)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("cases", nargs="*", type=_case, metavar="FILE:K", help="time these against the peers")
    add("--peer", action="append", type=_peer, default=[], metavar="NAME=COMMAND")
    add("--chart", type=Path, metavar="PNG", help="draw the times against the peers")
    add("--thread-gain", nargs="+", type=_case, metavar="FILE:K", help="1 thread against --threads")
    add("--scaling", action="store_true", help="compare generated data with ten times as much")
    add("--first-use", type=_case, metavar="FILE:K", help="time a process with an empty cache")
    add("--release", nargs="+", type=_case, metavar="FILE:K", help="compare these with --older")
    add("--load-and-mine", nargs="+", type=_case, metavar="FILE:K", help="only that of --release")
    add("--commands", nargs="+", metavar="ARGS", help="of tkus: one for --older, and then ours")
    add("--baseline", nargs="+", type=_case, metavar="FILE:K", help="compare with TKHUS-Span")
    add("--stalls", nargs="+", type=_case, metavar="FILE:K", help="see what a timeout has proven")
    add("--sur", nargs="+", type=_case, metavar="FILE:K", help="time TKUS with and without SUR")
    add("--reading", nargs="+", type=Path, metavar="FILE", help="time reading CSV and SPMF files")
    add("--older", metavar="PYTHON", help="of an older install, to compare with")
    add("--where", metavar="TEST", help="a filter for the logs of --reading")
    add("--cluster", type=_case, metavar="FILE:K", help="compare 1 and 2 local Dask workers")
    add("--min-support", type=int, help="a constraint for the search of --cluster")
    add("--reach", nargs="+", type=Path, metavar="FILE", help="find the largest k solved in time")
    add("--ladder", nargs="+", type=int, default=[10**n for n in range(7)], help="the k of --reach")
    add("--threads", type=int, default=2)
    add("--rounds", type=int, default=3)
    add("--timeout", type=float, default=60, help="seconds for each run (default: 60)")
    try:
        tables = 0
        for table in _tables(parser.parse_args()):
            print(f"{table.caption}:\n\n{table.markdown()}", flush=True)
            tables += 1
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    if not tables:
        parser.error("nothing to measure: give FILE:K, or one of the options")


if __name__ == "__main__":
    main()
