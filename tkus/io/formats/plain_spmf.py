"""Reads SPMF sequence files, which have no utilities: `1 2 -1 3 -1 -2`, or just `1 2 3`."""

import re
from collections import defaultdict
from itertools import count

import numpy as np

from tkus.core.errors import InputError
from tkus.io.amounts import Amounts
from tkus.io.events import Events
from tkus.io.formats.spmf import as_labels
from tkus.io.notes import doubt, tell
from tkus.io.options import Options

_ITEMSET_END, _SEQUENCE_END = 0, 1
_NAME = re.compile(r"^[ \t]*@ITEM=([^=\s]+)=(.*\S)", re.MULTILINE)
_ENOUGH_LINES_TO_DOUBT = 10


def read_plain_spmf(text: bytes, source: str, options: Options, has_prices: bool) -> Events:
    decoded = text.decode().replace("\r\n", "\n").replace("\r", "\n")
    indices = defaultdict(count(2).__next__, {"-1": _ITEMSET_END, "-2": _SEQUENCE_END})
    lines, lengths, tokens = [], [], []
    for number, line in enumerate(decoded.split("\n"), start=1):
        if (words := line.split()) and words[0][0] not in "#%@":
            lines.append(number)
            lengths.append(len(words))
            tokens += list(map(indices.__getitem__, words))
    codes, ends = np.array(tokens, np.int64), np.cumsum(lengths) - 1
    by_token = np.repeat(np.arange(len(lines)), lengths)

    def refuse(token: np.integer, cause: str) -> InputError:
        return InputError(f"{source}, line {lines[by_token[token]]}: {cause}")

    for word, code in indices.items():
        if code > _SEQUENCE_END and re.search(r"^-\d|[\[\]]|^<\d+>$", word):
            cause = f"malformed token {word[:60]!r} in a file without utilities"
            raise refuse(np.argmax(codes == code), cause)
    if len(closers := np.flatnonzero(codes == _SEQUENCE_END)):
        if len(early := np.setdiff1d(closers, ends, assume_unique=True)):
            raise refuse(early[0], "there are tokens after the -2 that ends the sequence")
        if len(unclosed := ends[codes[ends] != _SEQUENCE_END]):
            raise refuse(unclosed[0], "the sequence does not end with -2. Is the file cut short?")

    is_item = codes > _SEQUENCE_END
    sequences, items = by_token[is_item], codes[is_item] - 2

    def place(index: int) -> str:
        return f"{source}, line {lines[sequences[index]]}"

    labels = as_labels(list(indices)[2:], items, place)
    if (codes == _ITEMSET_END).any():
        itemsets = (np.cumsum(~is_item) + by_token)[is_item]
    else:
        itemsets = np.arange(len(items))
        tell("No -1 marks the itemsets, so each line is a sequence and each item a step.")
        _doubt_other_layouts(source, np.array(labels, object)[items], sequences, lengths)
    if not (options.count or has_prices):
        tell("The file has no utilities, so each item is worth 1.")
    names = dict(_NAME.findall(decoded))
    return Events(
        source=source,
        place=place,
        sequences=sequences,
        sequence_ids=lines,
        itemsets=itemsets,
        items=items,
        labels=labels,
        amounts=Amounts.ones(len(items)),
        names={label: names[str(label)].strip() for label in labels if str(label) in names},
    )


def _doubt_other_layouts(
    source: str, labels: np.ndarray, sequences: np.ndarray, lengths: list[int]
) -> None:
    if len(lengths) < _ENOUGH_LINES_TO_DOUBT or max(lengths) < 2:
        return
    if min(lengths) == max(lengths):
        doubt(
            f"{source}: every line has {lengths[0]} numbers. If they are the columns of a log, "
            "add --no-header --delimiter ' '"
        )
    elif (labels[1:] > labels[:-1])[sequences[1:] == sequences[:-1]].all():
        doubt(f"{source}: every line is sorted, as baskets are. Their order may mean nothing")
