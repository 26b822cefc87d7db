"""Reads text in which each line is a sequence and each word is a step."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from tkus.io.amounts import Amounts
from tkus.io.asking import Unclear
from tkus.io.cells.kinds import DATES, Kind, kind_of
from tkus.io.events import Events
from tkus.io.logs.headers import header_rank
from tkus.io.notes import doubt, tell
from tkus.io.options import Options

_LINES_TO_JUDGE = 50


def read_words(
    text: bytes, source: str, options: Options, has_prices: bool, refused: Sequence[str]
) -> Events:
    indices: dict[str, int] = defaultdict(count().__next__)
    lines, lengths, items, first_lines, comments = [], [], [], [], 0
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.decode().split()
        if words[:1] in (["#"], ["%"]):
            comments += 1
        elif words:
            lines.append(number)
            lengths.append(len(words))
            items += list(map(indices.__getitem__, words))
            first_lines += [words] * (len(lines) <= _LINES_TO_JUDGE)
    if _are_columns(first_lines, options):
        raise Unclear(
            f"{source}: this looks like a table, but no comma, semicolon, tab or bar separates "
            "its cells",
            [{"delimiter": " "}],
        )
    options.refuse(source, "a text of words", *refused)
    worth = "" if options.count or has_prices else " worth 1"
    skipped = f" Lines of comment skipped: {comments:,}." if comments else ""
    tell(f"With no columns, each line is a sequence, and each word a step{worth}.{skipped}")
    if max(lengths, default=0) == 1:
        doubt(f"{source}: every line has a single word, so no pattern can have two steps")
    sequences = np.repeat(np.arange(len(lines)), lengths)
    return Events(
        source=source,
        place=lambda index: f"{source}, line {lines[sequences[index]]}",
        sequences=sequences,
        sequence_ids=lines,
        itemsets=np.arange(len(items)),
        items=np.array(items, np.int64),
        labels=list(indices),
        amounts=Amounts.ones(len(items)),
    )


def _are_columns(lines: list[list[str]], options: Options) -> bool:
    """Whether a header comes first, or one place in the lines holds times or numbers."""
    if len(lines) < 2:
        return False
    is_even = len({len(words) for words in lines[1:]}) == 1
    is_header = len(set(lines[0])) == len(lines[0]) and all(
        map(set(lines[0]).isdisjoint, lines[1:])
    )
    kinds = {kind_of(cells) for cells in zip(*lines[1:], strict=False)}
    return bool(
        (is_header and header_rank(lines[0], options)[0] > 1 + (not is_even))
        or kinds & {*DATES, Kind.CLOCK}
        or (is_even and len(lines) > 3 and Kind.NUMBER in kinds)
    )
