"""Reads SPMF utility files: `item[utility] item[utility] -1 item[utility] -1 -2 SUtility:n`."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.core.values import Label, to_utility
from tkus.io.amounts import Amounts, Place
from tkus.io.events import Events
from tkus.io.formats import spmf_tokens as spmf
from tkus.io.notes import doubt
from tkus.jit import records

_CAUSES = {
    spmf.MALFORMED: "malformed token {token}: expected item[utility], -1, -2 or SUtility:n",
    spmf.TOO_LARGE: "overflow: the number in {token} does not fit in 64 bits",
    spmf.TOO_PRECISE: f"{{token}} has more than {limits.MAX_DECIMALS} decimal places",
    spmf.AFTER_END: "malformed token {token} after the -2 that ends the sequence",
    spmf.NO_END: "the sequence does not end with -2. Is the file cut short?",
    spmf.LINE_TOO_LONG: f"the line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes",
}
_LABEL = re.compile(rb"[^\x00-\x20\[]+")
_SCALE = re.compile(rb"@DECIMALS=(\d{1,9})")
_TOKEN = re.compile(rb"[^ \t\r\n]{0,60}")
_WIDE_SPACES = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")


def read_spmf(text: bytes, source: str, holds_utilities: bool) -> Events:
    """Read UTF-8 text. The numbers in brackets are utilities, or else quantities."""
    if not text.isascii():
        text = _WIDE_SPACES.sub(" ", text.decode()).encode()
    tokens = _tokenize(text if text.endswith(b"\n") else text + b"\n", source)
    lines, ends = tokens.sequences.line, tokens.sequences.end
    sequences = np.repeat(np.arange(len(ends), dtype=np.uint32), np.diff(ends, prepend=0))

    def place(index: int) -> str:
        return f"{source}, line {lines[sequences[index]]}"

    items, labels = _labels(text, tokens, place)
    events = Events(
        source=source,
        place=place,
        sequences=sequences,
        sequence_ids=lines.tolist(),
        itemsets=tokens.itemsets,
        items=items,
        labels=labels,
        amounts=Amounts(tokens.digits, tokens.places),
        is_signed=b"@SIGNED" in text[: int(tokens.label_starts[:1].sum())],
    )
    if holds_utilities:
        _check_totals(events, tokens)
    # `tkus convert` writes money as whole numbers, and says how many of the digits are decimals.
    if scale := _SCALE.search(text, 0, int(tokens.label_starts[:1].sum())):
        if int(scale[1]) > limits.MAX_PRODUCT_DECIMALS:
            raise InputError(
                f"{source}: @DECIMALS is over the limit of {limits.MAX_PRODUCT_DECIMALS}"
            )
        tokens.places[:] += int(scale[1])
    return events


def _check_totals(events: Events, tokens: spmf.Tokens) -> None:
    """Warn of any `SUtility` that differs from its line's sum."""
    units, decimals = events.amounts.in_common_units(events.place)
    stated = tokens.sequences
    counts, sums = np.diff(stated.end, prepend=0), np.zeros(len(stated), np.int64)
    sums[counts > 0] = np.add.reduceat(units, (stated.end - counts)[counts > 0])
    whole, part = np.divmod(sums, 10 ** np.maximum(decimals - stated.places, 0))
    differs = (whole != stated.total) | (part != 0) | (stated.places > decimals)
    wrong = np.flatnonzero(stated.has_total & differs)
    if len(wrong):
        first = stated[wrong[0]]
        doubt(
            f"{events.source}, line {first.line}: SUtility is "
            f"{to_utility(int(first.total), int(first.places))}, but the items add up to "
            f"{to_utility(int(sums[wrong[0]]), decimals)}. The items count. "
            f"Lines like this: {len(wrong):,}"
        )


def _tokenize(text: bytes, source: str) -> spmf.Tokens:
    data = np.frombuffer(text, np.uint8)
    most = np.count_nonzero(data == ord("]"))
    line_ends = np.count_nonzero(data == ord("\n")) + (text.count(b"\r") if b"\r" in text else 0)
    most_lines = min(int(line_ends), len(text) // len("-2\n"))
    tokens = spmf.Tokens(
        items=np.empty(most, np.int64),
        label_starts=np.empty(most, np.uint32),
        digits=np.empty(most, np.int64),
        places=np.empty(most, np.int8),
        itemsets=np.empty(most, np.uint32),
        sequences=records(spmf.SEQUENCE, most_lines),
        cursor=records(spmf.CURSOR, 1),
    )
    status, cursor = spmf.tokenize(data, tokens), tokens.cursor[0]
    if status != spmf.OK:
        token = _text_at(_TOKEN, text, cursor.token)
        cause = _CAUSES[status].format(token=repr(token))
        if status == spmf.MALFORMED and re.search(r"\[\d+,\d", token):
            cause += ". Write numbers with a decimal point and without thousands separators"
        raise InputError(f"{source}, line {cursor.line}: {cause}")
    per_item = (array[: cursor.occurrences] for array in tokens[:-2])
    return spmf.Tokens._make([*per_item, tokens.sequences[: cursor.sequences], tokens.cursor])


def _labels(
    text: bytes, tokens: spmf.Tokens, place: Place
) -> tuple[NDArray[np.integer], Sequence[Label]]:
    """The items as indices into labels, which are ints if that keeps them all as typed."""
    items = tokens.items
    if items.min(initial=0) != spmf.NOT_A_NUMBER:
        largest = int(items.max(initial=0))
        if largest <= 4 * len(items):
            return items, range(largest + 1)
        numbers, items = np.unique(items, return_inverse=True)
        return items, numbers.tolist()

    indices: dict[str, int] = {}
    typed = (_text_at(_LABEL, text, start) for start in tokens.label_starts.tolist())
    items = np.array([indices.setdefault(label, len(indices)) for label in typed])
    labels = list(indices)
    for index, label in enumerate(labels):
        if label.isdigit() != labels[0].isdigit():
            raise InputError(
                f"{place(int(np.argmax(items == index)))}: malformed item {label!r} after "
                f"{labels[0]!r}: the items of a file are all whole numbers or all names"
            )
    return items, labels


def _text_at(pattern: re.Pattern[bytes], text: bytes, offset: int) -> str:
    match = pattern.match(text, offset)
    return match[0].decode(errors="replace") if match else ""
