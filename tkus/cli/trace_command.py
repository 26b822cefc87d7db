"""`tkus trace`. Like the other commands, it imports what it needs when it runs."""

import pkgutil
import sys
from pathlib import Path
from typing import Any

import click

import tkus
from tkus.cli.input_options import input_files, load, reads_a_database
from tkus.cli.terminal import check_targets, emit, say


@click.command()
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
