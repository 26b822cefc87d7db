"""Reads SPMF's sequence files. Each line is a sequence, in one of these forms:

1[5] 2[3] -1 3[4] -1 -2 SUtility:12    with utilities
1 2 -1 3 -1 -2                         plain
<0> 1 2 -1 <7> 3 -1 -2                 plain, with times
1 2 3   or   1,2,3                     plain, and each item is a step
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.clock import Clock
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.values import Label, to_utility
from tkus.io.amounts import Amounts, Place
from tkus.io.events import Events
from tkus.io.formats import spmf_tokens as spmf
from tkus.io.notes import doubt, tell
from tkus.jit import enlarged, lazy_zeros, new_records

WHOLE_NUMBER = r"0|[1-9][0-9]{0,17}"
"""Text that stays as typed when it becomes an int."""
_CAUSES = {
    spmf.MALFORMED: "malformed token {token}: expected item[utility], -1, -2 or SUtility:n",
    spmf.TOO_LARGE: "overflow: the number in {token} does not fit in 64 bits",
    spmf.TOO_PRECISE: f"{{token}} has more than {limits.MAX_DECIMALS} decimal places",
    spmf.AFTER_END: "malformed token {token} after the -2 that ends the sequence",
    spmf.NO_END: "the sequence does not end with -2. Is the file cut short?",
    spmf.LINE_TOO_LONG: f"the line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes",
}
_SHORTEST_OCCURRENCE = len("1[1]")
_USUAL_LINE_BYTES = 64
_SMALL_ITEMS = 2**16
_ENOUGH_LINES_TO_DOUBT = 10


def read_spmf(text: bytes, source: str, are_final: bool) -> Events | Database:
    """Read UTF-8 text. `are_final` says that the numbers in brackets are the utilities.

    Most files are a Database as they stand, with nothing to sort, add up or leave out.
    """
    if not text.isascii():
        text = re.sub("[\u00a0\u2000-\u200b\u202f\u3000]", " ", text.decode()).encode()
    tokens = _tokenize(text, source)
    cursor, preamble = tokens.cursor[0], text[: text.find(b"]")]
    decimals = _stated_decimals(preamble, source)
    sequence_starts = np.concatenate([np.zeros(1, np.uint32), tokens.sequences["itemsets"]])
    lengths = np.diff(tokens.itemset_starts[sequence_starts])
    is_tidy = not (cursor.is_untidy or cursor.has_odd_items)
    if are_final and is_tidy and 0 < lengths.max(initial=0) <= limits.MAX_SEQUENCE_ITEMS:
        ranked = _ranked_labels(tokens)
        return Database(
            items=tokens.items,
            utilities=tokens.digits,
            itemset_starts=tokens.itemset_starts,
            sequence_starts=sequence_starts,
            labels=tuple(ranked),
            names=_names(text, ranked),
            sequence_ids=tuple(tokens.sequences["line"].tolist()),
            decimals=decimals,
        )

    lines, sizes = tokens.sequences["line"], np.diff(tokens.itemset_starts)
    sequences = np.repeat(np.arange(len(lines), dtype=np.uint32), lengths)

    def place(index: int) -> str:
        return f"{source}, line {lines[sequences[index]]}"

    items, labels = _labels(text, tokens, place)
    if are_final:
        _check_totals(source, place, tokens, lengths.astype(np.int64))
    return Events(
        source=source,
        place=place,
        sequences=sequences,
        sequence_ids=lines.tolist(),
        itemsets=np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes),
        items=items,
        labels=labels,
        amounts=Amounts(tokens.digits, tokens.places + decimals),
        names=_names(text, labels),
        is_signed=b"@SIGNED" in preamble,
    )


def _as_labels(words: list[str], items: NDArray[np.integer], place: Place) -> Sequence[Label]:
    """The distinct words as ints, if that keeps them all as typed. `items` index them."""
    for index, word in enumerate(words):
        if word.isdigit() != words[0].isdigit():
            raise InputError(
                f"{place(int(np.argmax(items == index)))}: malformed item {word!r} after "
                f"{words[0]!r}: the items of a file are all whole numbers or all names"
            )
    are_numbers = all(map(re.compile(WHOLE_NUMBER).fullmatch, words))
    return list(map(int, words)) if are_numbers else words


def _stated_decimals(preamble: bytes, source: str) -> int:
    """`tkus convert` writes money as whole numbers, and says how many digits are decimals."""
    stated = b"@" in preamble and re.search(rb"@DECIMALS=(\d{1,9})", preamble)
    if stated and int(stated[1]) > limits.MAX_PRODUCT_DECIMALS:
        raise InputError(f"{source}: @DECIMALS is over the limit of {limits.MAX_PRODUCT_DECIMALS}")
    return int(stated[1]) if stated else 0


def _check_totals(
    source: str, place: Place, tokens: spmf.Tokens, lengths: NDArray[np.int64]
) -> None:
    """Warn of any `SUtility` that differs from its line's sum."""
    units, decimals = Amounts(tokens.digits, tokens.places).in_common_units(place)
    stated, sums = tokens.sequences, np.zeros(len(lengths), np.int64)
    sums[lengths > 0] = np.add.reduceat(units, (np.cumsum(lengths) - lengths)[lengths > 0])
    whole, part = np.divmod(sums, 10 ** np.maximum(decimals - stated["places"].astype(np.int64), 0))
    differs = (whole != stated["total"]) | (part != 0) | (stated["places"] > decimals)
    wrong = np.flatnonzero(stated["has_total"] & differs)
    if len(wrong):
        first = stated[int(wrong[0])]
        doubt(
            f"{source}, line {first.line}: SUtility is "
            f"{to_utility(int(first.total), int(first.places))}, but the items add up to "
            f"{to_utility(int(sums[wrong[0]]), decimals)}. The items count. "
            f"Lines like this: {len(wrong):,}"
        )


def _tokenize(text: bytes, source: str) -> spmf.Tokens:
    # Room for the most that the text could hold, since only the pages written take memory.
    most = len(text) // _SHORTEST_OCCURRENCE + 1
    tokens = spmf.Tokens(
        items=np.empty(most, np.uint32),
        digits=np.empty(most, np.int64),
        places=lazy_zeros(np.int8, most),
        itemset_starts=np.empty(most + 1, np.uint32),
        ranks=lazy_zeros(np.uint32, most + _SMALL_ITEMS),
        sequences=new_records(spmf.Line, len(text) // _USUAL_LINE_BYTES + 1, zeroed=False),
        cursor=new_records(spmf.TextCursor, 1),
    )
    while (status := spmf.tokenize(np.frombuffer(text, np.uint8), tokens)) == spmf.FULL:
        tokens = tokens._replace(sequences=enlarged(tokens.sequences, len(tokens.sequences) + 1))
    cursor = tokens.cursor[0]
    if status != spmf.OK:
        token = _text_at(rb"[^ \t\r\n]{0,60}", text, cursor.offset)
        cause = _CAUSES[status].format(token=repr(token))
        if status == spmf.MALFORMED and re.search(r"\[\d+,\d", token):
            cause += ". Write numbers with a decimal point and without thousands separators"
        raise InputError(f"{source}, line {cursor.line}: {cause}")
    return tokens._replace(
        items=tokens.items[: cursor.occurrences],
        digits=tokens.digits[: cursor.occurrences],
        places=tokens.places[: cursor.occurrences],
        itemset_starts=tokens.itemset_starts[: cursor.itemsets + 1],
        sequences=tokens.sequences[: cursor.sequences],
    )


def _ranked_labels(tokens: spmf.Tokens) -> list[int]:
    return np.flatnonzero(tokens.ranks[: tokens.cursor[0].largest + 1] != 0).tolist()


def _labels(
    text: bytes, tokens: spmf.Tokens, place: Place
) -> tuple[NDArray[np.integer], Sequence[Label]]:
    """The items as indices into labels, and the labels."""
    if not tokens.cursor[0].has_odd_items:
        return tokens.items, _ranked_labels(tokens)
    if tokens.items.max() < spmf.NAMED:
        numbers, items = np.unique(tokens.items, return_inverse=True)
        return items, numbers.tolist()
    indices: dict[str, int] = {}
    typed = (
        str(item) if item < spmf.NAMED else _text_at(rb"[^\x00-\x20\[]+", text, item - spmf.NAMED)
        for item in tokens.items.tolist()
    )
    items = np.array([indices.setdefault(label, len(indices)) for label in typed])
    return items, _as_labels(list(indices), items, place)


def _text_at(pattern: bytes, text: bytes, offset: int) -> str:
    match = re.compile(pattern).match(text, offset)
    return match[0].decode(errors="replace") if match else ""


def _names(text: bytes, labels: Sequence[Label]) -> dict[Label, str]:
    """The display names that lines such as `@ITEM=1=tea` give."""
    if b"@" not in text:
        return {}
    names = dict(re.findall(r"(?<![^\r\n])[ \t]*@ITEM=([^=\s]+)=([^\r\n]*\S)", text.decode()))
    return {label: names[str(label)].strip() for label in labels if str(label) in names}


def word_events(text: bytes, source: str, is_comment: Callable[[str], bool]) -> Events:
    """Each line as a sequence, and each word as a step. `is_comment` judges a first word."""
    indices: dict[str, int] = defaultdict(count().__next__)
    lines, lengths = [], []
    items: list[int] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if (words := line.decode().split()) and not is_comment(words[0]):
            lines.append(number)
            lengths.append(len(words))
            items += map(indices.__getitem__, words)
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


def read_plain_spmf(text: bytes, source: str, has_commas: bool) -> Events:
    spaced = text.replace(b",", b" ") if has_commas else text
    tokens = word_events(spaced, source, lambda word: word[0] in "#%@")
    words = list(map(str, tokens.labels))

    def matching(pattern: str) -> NDArray[np.bool_]:
        return np.array(list(map(re.compile(pattern).fullmatch, words)), np.bool_)[tokens.items]

    def refuse(is_wrong: NDArray[np.bool_], cause: str) -> None:
        if is_wrong.any():
            first = int(is_wrong.argmax())
            token = repr(words[tokens.items[first]][:60])
            raise InputError(f"{tokens.place(first)}: {cause.format(token)}")

    is_mark, is_end, is_time = matching("-[12]"), matching("-2"), matching(r"<\d{1,18}>")
    is_item, is_last = ~(is_mark | is_time), np.diff(tokens.sequences, append=-1) != 0
    is_odd = matching(r"-\d.*|.*[\[\]].*|<-?\d[-\d.:]*>")
    refuse(is_odd & is_item, "malformed token {} in a file without utilities")
    if is_end.any():
        refuse(is_end & ~is_last, "there are tokens after the -2 that ends the sequence")
        refuse(is_last & ~is_end, "the sequence does not end with -2. Is the file cut short?")

    events = tokens.only(is_item)
    used = np.bincount(events.items, minlength=len(words)) > 0
    items = (np.cumsum(used) - 1)[events.items]
    labels = _as_labels([words[index] for index in np.flatnonzero(used)], items, events.place)
    events = replace(events, items=items, labels=labels, names=_names(text, labels), kept=None)
    if not (is_time | (is_mark & ~is_end)).any():
        tell("No -1 marks the itemsets, so each line is a sequence and each item a step.")
        _doubt_other_layouts(events)
        return events
    is_first = np.roll(is_mark | is_last, 1)  # Of the tokens of an itemset.
    if not is_time.any():
        return replace(events, itemsets=np.cumsum(is_first)[is_item])

    refuse(is_item & is_first, "the itemset of {} has no time, such as <0>, though others have")
    refuse(is_time & ~is_first, "the time {} does not stand first in its itemset")
    ticks = np.array([words[index][1:-1] for index in tokens.items[is_time].tolist()], np.int64)
    goes_back = is_time.copy()
    goes_back[is_time] = np.diff(ticks, prepend=0) < 0
    refuse(goes_back & ~np.roll(is_last, 1), "the time {} is earlier than the one before it")
    return replace(
        events,
        itemsets=np.cumsum(is_time)[is_item] - 1,
        times=list(map(str, ticks.tolist())),
        clock=Clock(ticks, decimals=0, is_calendar=False),
    )


def _doubt_other_layouts(events: Events) -> None:
    lengths = np.bincount(events.sequences)
    ranks = np.array(events.labels, object).argsort().argsort()[events.items]
    if len(lengths) < _ENOUGH_LINES_TO_DOUBT or lengths.max() < 2:
        return
    if lengths.min() == lengths.max():
        doubt(
            f"{events.source}: every line has {lengths[0]} numbers. If they are the columns of a "
            'log, add --no-header --delimiter " "'
        )
    elif (np.diff(ranks) > 0)[np.diff(events.sequences) == 0].all():
        doubt(
            f"{events.source}: every line is sorted, as baskets are. Their order may mean nothing"
        )
