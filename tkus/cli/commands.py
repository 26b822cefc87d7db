"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import tkus
from tkus.cli.input_options import input_files, load, load_marked, load_quietly, reads_a_database
from tkus.cli.question_options import fit_question, parse_k, question_flags, take_question
from tkus.cli.terminal import check_targets, emit, say, tolerate_any_text, until_pipe_closes
from tkus.core.choices import CHARTS, FORMATS
from tkus.core.query import DEFINED, GAPS, OPTIONS

BAD_INPUT, STOPPED_EARLY, INTERRUPTED = 2, 3, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(tkus.__version__, prog_name="tkus")
def commands() -> None:
    """Find the ordered purchase or click patterns that are worth the most.

    FILE is an event log (CSV, TSV, Excel, Parquet, JSON Lines, SQLite or XES) or an SPMF file. It
    may be zipped or gzipped, and - is standard input.
    """


def writes_a_table(command: Callable[..., None]) -> Callable[..., None]:
    where, how = "Write here, not to standard output.", "The default follows -o, or is table."
    command = click.option("-o", "--output", metavar="FILE", help=where)(command)
    return click.option("--format", type=click.Choice([*FORMATS, "parquet"]), help=how)(command)


class Outlet:
    """Takes `--format`, `-o` and `--plot` from a command's options, and checks them at once."""

    def __init__(self, options: dict[str, Any]) -> None:
        from tkus.output.formats import format_for

        format, self.path = options.pop("format"), options.pop("output")
        self.plot, is_printed = options.pop("plot", None), self.path in (None, "-")
        check_targets([self.path, self.plot], input_files(options))
        self.format = format or format_for(self.path or "", default="table")
        self.is_on_screen = self.format == "table" and is_printed
        if self.format == "parquet" and is_printed:
            raise tkus.InputError("Parquet is not text, so it needs -o FILE")
        if self.plot:
            from tkus.output.charts import image_format

            image_format(self.plot)

    def write(self, content: str | bytes, summary: str = "") -> None:
        """A table on the screen holds its own summary, which is otherwise said as a message."""
        with until_pipe_closes():
            emit(content, self.path)
        if summary and not self.is_on_screen:
            say(summary)


@commands.command()
@click.option("-o", "--output", metavar="FILE", required=True, help="The HTML file to write.")
@reads_a_database
def report(output: str, **reading: Any) -> None:
    """Write one page that says what FILE shows. Start here.

    It says what is worth most, what comes before what, and which valuable patterns many sequences
    share. It takes returns off, chooses its own settings, and gives the command for each section.
    """
    from tkus.cli.reporting import make_report

    check_targets([output], input_files(reading))
    if Path(output).suffix.lower() not in ("", ".html", ".htm"):
        raise tkus.InputError(f"{output}: a report is a web page, so end its name with .html")
    emit(make_report(reading).html, output)
    if output != "-":
        say(f"Wrote {output}")


@commands.command()
@question_flags(DEFINED)
@click.option("--proven", is_flag=True, help="If stopped early, give the list that is exact.")
@click.option("--measures", is_flag=True, help="Add confidence, lifts, top share and median time.")
@click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="The default is every core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Search on this Dask cluster.")
@writes_a_table
@click.option("--plot", metavar="FILE", help="Also draw a chart, as .png, .pdf or .svg.")
@click.option("--chart", type=click.Choice(CHARTS), help="What --plot draws (bars).")
@reads_a_database
def mine(proven: bool, measures: bool, chart: Any, **options: Any) -> None:
    """Find the k patterns of highest utility in FILE, with any that tie.

    A step is what happened together, such as one basket. For short patterns that many share, try
    --distinct --min-steps 2 --max-length 3 --min-support 1%, or let tkus report choose.

    Exits with 3 if --timeout or Ctrl-C stopped the work, after giving the best so far.
    """
    from tkus.cli.notes import notes, proven_note
    from tkus.cli.searching import chosen_miner, finished_in_time, progress_display, warming_up
    from tkus.miners.mining import seconds_left
    from tkus.output.display import partial_notice
    from tkus.output.formats import render

    threads, scheduler = options.pop("threads"), options.pop("scheduler")
    question, out = take_question(options), Outlet(options)
    if measures and out.format == "spmf":
        raise tkus.InputError("SPMF's format has no room for --measures: use another")
    if chart and not out.plot:
        raise tkus.InputError("--chart needs --plot FILE, which says where to draw it")
    signed = "keep" in (options["negatives"], options["zeros"]) or options["empty_as_zero"]
    with chosen_miner(threads, scheduler) as miner:
        with warming_up(None if scheduler else miner, question, signed, measures or bool(out.plot)):
            database = load(**options)
            question = fit_question(question, database)
        with progress_display(question, len(database)) as progress:
            result = tkus.mine(database, miner=miner, progress=progress, **question)

    seconds = seconds_left(result, question.get("timeout"), result.seconds)
    whole = result.only_proven() if proven else result
    shown, columns = finished_in_time(database, whole, seconds, out.format, measures, threads)
    out.write(render(shown, out.format, columns))
    if out.plot:
        shown.plot(out.plot, kind=chart or "bars", database=database)
    for note in notes(shown, len(database)):
        say(note)
    if unmeasured := columns.get("top_share", []).count(None):  # Every ranked pattern has one.
        say(f"PARTIAL: there was no time to measure {unmeasured:,} of these patterns.")
    if proven and not result.complete and len(shown) == len(whole):
        say(proven_note(result))
    elif not shown.complete and not out.is_on_screen:
        say(partial_notice(shown))
    if unmeasured or not (result.complete and shown.complete):
        sys.exit(STOPPED_EARLY)


@commands.command()
@click.option("--max-wait", metavar="T", help="Count only steps at most T apart, such as 30d.")
@writes_a_table
@reads_a_database
def order_effects(**options: Any) -> None:
    """Find the pairs of items where one comes first more often than chance explains.

    Each sequence that holds both items casts one vote. Forward and Backward count the votes, and
    Expected is what Forward would be with no effect. The test allows for the calendar and for the
    stage of a sequence. With no effect, the chance of any row is at most 5%. Order is not cause.
    """
    from tkus.analysis.order.effects import find_order_effects
    from tkus.cli.searching import in_background, warm_up_order
    from tkus.output.findings import render_effects
    from tkus.output.formats import to_parquet

    max_wait, question, out = options["max_wait"], take_question(options), Outlet(options)
    with in_background(warm_up_order):
        database = load(**options)
    if database.clock:
        fit_question(question, database)
    if out.format == "parquet":
        return out.write(to_parquet(tkus.order_effects(database, max_wait)))
    found = find_order_effects(database, max_wait)
    out.write(render_effects(found, out.format), " ".join(found.summary()))


@commands.command()
@click.option(
    "--group",
    metavar="TEST",
    multiple=True,
    help="The sequences with a row that passes, written as for --where. May be repeated.",
)
@click.option("--split-at", metavar="DATE", help="Compare from DATE on with before.")
@click.option(
    "-k", type=parse_k, metavar="N|all", help="Test the k most valuable, not the commonest."
)
@question_flags(OPTIONS)
@writes_a_table
@click.option("--plot", metavar="FILE", help="Also draw a chart, as .png, .pdf or .svg.")
@reads_a_database
def compare(group: tuple[str, ...], split_at: str | None, **options: Any) -> None:
    """Find the patterns that are more or less common in one group of sequences than in the rest.

    If --group is about the item, its sequences are cut before their first such row, so that the
    answer is what led there. If the sides differ only in how active they are, the chance of any
    row is at most 5%.
    """
    from tkus.analysis.comparison import by_rows, by_time, compare_sides
    from tkus.cli.searching import warming_up
    from tkus.output.findings import render_comparison

    if bool(group) == (split_at is not None):
        raise tkus.InputError("give either --group, as in Country=Germany, or --split-at DATE")
    question, out = take_question(options), Outlet(options)
    with warming_up(tkus.TKUSPlus(), question, signed=False, matches=True):
        if split_at is None:
            sides = by_rows(*load_marked(group, **options))
        else:
            sides = by_time(load(**options), split_at)
    found = compare_sides(sides, fit_question(question, sides.uncut or sides.database))
    out.write(render_comparison(found, out.format), found.summary)
    if out.plot:
        from tkus.output.charts import draw_comparison

        draw_comparison(found, out.plot)
    if not found.complete:
        sys.exit(STOPPED_EARLY)


@commands.command()
@question_flags(GAPS)
@click.option("--result", metavar="FILE", help="Use the gaps of this result, saved as JSON.")
@click.option("--format", type=click.Choice(["table", "csv"]), default="table")
@reads_a_database
@click.argument("pattern")
def explain(pattern: str, result: str | None, format: str, **reading: Any) -> None:
    """Show the sequences that hold PATTERN, where it matches, and what each adds.

    Write PATTERN as '{a, b} -> {c}' or as 'a b -1 c -1'.
    """
    from tkus.output.display import explanation_csv, explanation_text, headline

    gaps = take_question(reading)
    mined = None if result is None else tkus.Result.load(result)
    database = load(**reading)
    explanation = tkus.explain(database, pattern, result=mined, **fit_question(gaps, database))
    emit(explanation_csv(explanation) if format == "csv" else explanation_text(explanation))
    if format == "csv" and not explanation.matches:
        say(headline(explanation))


@commands.command()
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="Also list the top N items: by their total, in one step together, and repeated.",
)
@reads_a_database
def describe(top: int | None, **reading: Any) -> None:
    """Show the size of FILE, two of its sequences, what was guessed and what was left out."""
    from tkus.core.database import sample_sequences
    from tkus.core.plain_text import printable
    from tkus.output.columns import aligned

    database = load_quietly(**reading)
    rows = []
    for name, value in tkus.describe(database).items():
        form = ",.2f" if isinstance(value, float) else ","
        rows.append([name.replace("_", " ").capitalize(), format(value, form)])
    emit(aligned(rows, [False, True]) + "\n")
    lists = {"How sequences start": sample_sequences(database)}
    for kind, title in ("read", "How it was read"), ("left out", "Left out"), ("doubt", "Warnings"):
        lists[title] = [note.text for note in database.notes if note.kind == kind]
    for title, texts in lists.items():
        if texts:
            emit(f"\n{title}:\n" + "".join(f"  {printable(text)}\n" for text in texts))
    if top:
        from tkus.analysis.statistics import top_items
        from tkus.output.findings import items_text

        emit(items_text(top_items(database, top), database))


@commands.command()
@reads_a_database
@click.option("-o", "--output", metavar="FILE", required=True, help="The SPMF file to write.")
@click.option("--labels", metavar="FILE", help="The table of labels (OUTPUT.labels.csv).")
def convert(output: str, labels: str | None, **reading: Any) -> None:
    """Write FILE as an SPMF utility file, and a CSV table of what its item numbers mean."""
    from tkus.core.files import atomic_writer
    from tkus.io.formats.spmf_writing import labels_csv, overflow_warning, spmf_lines

    if "-" in (output, labels):
        raise tkus.InputError("convert writes two files, so it cannot write to standard output")
    labels = labels or f"{output}.labels.csv"
    check_targets([output, labels], input_files(reading))
    database = load(**reading)
    with atomic_writer(output) as file:
        file.writelines(spmf_lines(database))
        emit(labels_csv(database), labels)
    unit = f" Its utilities are in units of {database.to_utility(1):f}."
    say(f"Wrote {output} and {labels}.{unit if database.decimals else ''}")
    if overflow := overflow_warning(database):
        say(f"warning: {output}: {overflow}")


@commands.command()
@click.option("-k", type=click.IntRange(min=1), default=10, help="How many patterns (10).")
@click.option("--miner", metavar="MODULE.CLASS", help="Trace this subclass of tkus.PlainTKUS.")
@click.option(
    "--without",
    type=click.Choice(["sur", "tde", "eui"], case_sensitive=False),
    multiple=True,
    help="Switch a strategy off. It may be repeated.",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Draw the tree as .png, .pdf or .svg, or write it as .txt, or its rows as .csv.",
)
@reads_a_database
def trace(
    k: int, miner: str | None, without: tuple[str, ...], output: str | None, **reading: Any
) -> None:
    """Show the tree that the paper's TKUS searches in FILE, and what prunes each node."""
    from tkus.analysis.search_trace import trace_search
    from tkus.output import search_tree

    check_targets([output], input_files(reading))
    suffix = Path(output or "").suffix.lower()
    is_picture = suffix not in ("", ".txt", ".csv")
    if output and is_picture:
        from tkus.output.charts import image_format, save_figure

        image_format(output)
    chosen = _named_miner(miner or "tkus.PlainTKUS")
    for strategy in without:
        setattr(chosen, strategy, False)
    traced = trace_search(load(**reading), k, chosen)
    if output and is_picture:
        save_figure(search_tree.draw_tree(traced), output)
    elif suffix == ".csv":
        emit(search_tree.trace_csv(traced), output)
    else:
        emit(search_tree.tree_text(traced), output)
    if output not in (None, "-"):
        say(f"Wrote {output}. {search_tree.summary(traced)}")


def _named_miner(name: str) -> "tkus.PlainTKUS":
    sys.path.insert(0, "")  # As for `python -m`, the module may be in the working folder.
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise tkus.InputError(
            f"--miner {name}: {error}. For the class Mine in mine.py, give mine.Mine"
        ) from None
    if not (isinstance(found, type) and issubclass(found, tkus.PlainTKUS)):
        raise tkus.InputError(f"--miner {name} is not a subclass of tkus.PlainTKUS")
    return found()


@commands.command()
def sample() -> None:
    """Print a small generated shop log, to try the other commands on."""
    emit(Path(__file__).with_name("sample_shop.csv").read_text("utf-8"))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    tolerate_any_text()
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    warnings.simplefilter("always", tkus.DataWarning)
    try:
        with until_pipe_closes(), commands.make_context("tkus", sys.argv[1:]) as context:
            commands.invoke(context)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.exceptions.Exit as exit:
        sys.exit(exit.exit_code)
    except (tkus.InputError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        for command in getattr(error, "__notes__", ()):
            say(command)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # Python would try again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
