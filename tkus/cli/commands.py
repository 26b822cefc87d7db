"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import io
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import tkus
from tkus.cli.input_options import load, reads_a_database
from tkus.cli.terminal import check_targets, emit, say
from tkus.core.choices import FORMATS
from tkus.core.limits import MAX_K

BAD_INPUT, STOPPED_EARLY, INTERRUPTED = 2, 3, 130
_COUNT = click.IntRange(min=1)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(tkus.__version__, prog_name="tkus")
def commands() -> None:
    """Find the ordered purchase or click patterns that are worth the most.

    FILE is an event log (CSV, TSV, xlsx or Parquet) or an SPMF utility file. It may be gzipped,
    and - is standard input.
    """


@commands.command()
@click.option("-k", type=click.IntRange(1, MAX_K), default=10, help="How many patterns (10).")
@click.option("--max-length", type=_COUNT, metavar="N", help="At most N items in a pattern.")
@click.option("--min-support", type=_COUNT, metavar="N", help="In at least N sequences.")
@click.option("--timeout", type=click.FloatRange(min=0), metavar="S", help="Stop after S seconds.")
@click.option("--threads", type=_COUNT, metavar="N", help="The default is every core.")
@click.option("--scheduler", metavar="ADDRESS", help="Search on this Dask cluster.")
@click.option("--format", type=click.Choice(FORMATS), help="The default follows -o, or is table.")
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
@click.option("--plot", metavar="FILE", help="Also draw a bar chart, as .png, .pdf or .svg.")
@reads_a_database
def mine(
    k: int,
    max_length: int | None,
    min_support: int | None,
    timeout: float | None,
    threads: int | None,
    scheduler: str | None,
    format: str | None,
    output: str | None,
    plot: str | None,
    **reading: Any,
) -> None:
    """Find the k patterns of highest utility in FILE, with any that tie.

    Exits with 3 if --timeout or Ctrl-C stopped the search, after giving the best so far.
    """
    from tkus.cli.searching import chosen_miner, notes, progress_display
    from tkus.output.formats import format_for, render

    check_targets([output, plot], [reading["file"], reading["utility_table"]])
    format = format or format_for(output or "", default="table")
    if plot:
        from tkus.output.chart import image_format

        image_format(plot)
    with chosen_miner(threads, scheduler) as miner, progress_display() as progress:
        database = load(**reading)
        result = tkus.mine(
            database,
            k,
            miner=miner,
            max_length=max_length,
            min_support=min_support,
            timeout=timeout,
            progress=progress,
        )
    with suppress(BrokenPipeError):
        emit(render(result, format), output)
    if plot:
        result.plot(plot)
    for note in notes(result, len(database)):
        # The table has said that it is partial.
        if not (note.startswith("PARTIAL") and format == "table" and output is None):
            say(note)
    sys.exit(0 if result.complete else STOPPED_EARLY)


@commands.command()
@reads_a_database
@click.argument("pattern")
@click.option("--format", type=click.Choice(["table", "csv"]), default="table")
def explain(pattern: str, format: str, **reading: Any) -> None:
    """Show the sequences that hold PATTERN, where it matches, and what each adds.

    Write PATTERN as '{a, b} -> {c}' or as 'a b -1 c -1'.
    """
    from tkus.output.explanations import explanation_csv, explanation_text

    explanation = tkus.explain(load(**reading), pattern)
    emit(explanation_csv(explanation) if format == "csv" else explanation_text(explanation))


@commands.command()
@reads_a_database
def describe(**reading: Any) -> None:
    """Show the statistics of FILE."""
    from tkus.output.columns import aligned

    rows = [
        [
            name.replace("_", " ").capitalize(),
            format(value, ",.2f" if isinstance(value, float) else ","),
        ]
        for name, value in tkus.describe(load(**reading)).items()
    ]
    emit(aligned(rows, [False, True]) + "\n")


@commands.command()
@reads_a_database
@click.option("-o", "--output", metavar="FILE", required=True, help="The SPMF file to write.")
@click.option("--labels", metavar="FILE", help="The table of labels (OUTPUT.labels.csv).")
def convert(output: str, labels: str | None, **reading: Any) -> None:
    """Write FILE as an SPMF utility file, and a CSV table of what its item numbers mean."""
    from tkus.core.files import atomic_writer
    from tkus.io.formats.spmf_writing import labels_csv, spmf_lines

    if "-" in (output, labels):
        raise tkus.InputError("convert writes two files, so it cannot write to standard output")
    labels = labels or f"{output}.labels.csv"
    check_targets([output, labels], [reading["file"], reading["utility_table"]])
    database = load(**reading)
    with atomic_writer(output) as file:
        file.writelines(spmf_lines(database))
        emit(labels_csv(database), labels)
    unit = (
        f" Its utilities are in units of {database.to_utility(1):f}." if database.decimals else ""
    )
    say(f"Wrote {output} and {labels}.{unit}")


@commands.command()
def sample() -> None:
    """Print a small generated shop log, to try the other commands on."""
    emit(Path(__file__).with_name("sample_shop.csv").read_text("utf-8"))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    warnings.simplefilter("always", tkus.DataWarning)
    try:
        with commands.make_context("tkus", sys.argv[1:]) as context:
            commands.invoke(context)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.exceptions.Exit as exit:
        sys.exit(exit.exit_code)
    except (tkus.InputError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        pass
    finally:
        _flush_quietly()


def _flush_quietly() -> None:
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
