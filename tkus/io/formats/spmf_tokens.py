"""The tokenizer of SPMF utility files."""

from typing import Annotated, NamedTuple

import numpy as np

from tkus.core.limits import MAX_DECIMALS, MAX_LINE_BYTES
from tkus.jit import Array, Bool, Int64, Record, RecordArray, UInt32, inlined, kernel, step

OK, FULL, MALFORMED, TOO_LARGE, TOO_PRECISE, AFTER_END, NO_END, LINE_TOO_LONG = range(8)
NAMED = 2**31
"""A label that is not a small number, as Python would print it, is this plus its offset."""

_LF, _CR, _SPACE, _HASH, _PERCENT, _AT, _MINUS, _PLUS, _POINT, _OPEN, _CLOSE, _COLON = (
    b"\n\r #%@-+.[]:"
)
_ZERO, _ONE, _TWO, _NINE = b"0129"
_TOTAL_TAG = tuple(b"sutility")
_LOWER_CASE = 0x20
_LARGEST = 2**63 - 1
_LONGEST_ITEM = 9
_SHORT_DIGITS = 7
_PUNCTUATION = len("[] -1 ")
_SAFE_UTILITY = 2**32  # No file has room for enough of these to overflow.


class TextCursor(Record):
    offset: Int64
    line: Int64
    occurrences: Int64
    itemsets: Int64
    sequences: Int64
    largest: Int64  # Of the items.
    has_odd_items: Bool  # Names, or numbers past the end of `ranks`.
    is_untidy: Bool  # Something needs sorting, scaling, leaving out or a warning.


class Line(Record):
    """A line of data, which is one sequence."""

    total: Int64
    line: UInt32
    itemsets: UInt32  # In this and all earlier sequences.
    places: Annotated[int, np.int8]
    has_total: Bool


class Tokens(NamedTuple):
    """The first three have an element per `item[utility]`, and `sequences` one per line of data."""

    items: Array
    digits: Array
    places: Array
    itemset_starts: Array
    ranks: Array
    """For each number, 0 unless it is an item."""
    sequences: RecordArray[Line]
    cursor: RecordArray[TextCursor]


@inlined
def _byte(text: Array, offset: int) -> int:
    """The last line may lack its line feed."""
    return text[offset] if offset < len(text) else _LF


@inlined
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inlined
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@inlined
def _skip_blanks(text: Array, offset: int) -> int:
    byte = _byte(text, offset)
    while byte <= _SPACE and (byte == _SPACE or byte == 9 or byte == 11 or byte == 12):
        offset += 1
        byte = _byte(text, offset)
    return offset


@inlined
def _read_number(text: Array, offset: int) -> tuple[int, int, int, int]:
    """A status, the offset of what follows, and the number as digits * 10 ** -places."""
    sign, digits, places = 1, 0, 0
    if not _is_digit(_byte(text, offset)):
        offset = _skip_blanks(text, offset)
        sign = -1 if _byte(text, offset) == _MINUS else 1
        offset += sign < 0 or _byte(text, offset) == _PLUS
        if not _is_digit(_byte(text, offset)):
            return MALFORMED, offset, digits, places
    while _is_digit(_byte(text, offset)):
        digit = _byte(text, offset) - _ZERO
        if digits >= _LARGEST // 10 and digits > (_LARGEST - digit) // 10:
            return TOO_LARGE, offset, digits, places
        digits = 10 * digits + digit
        offset += 1
    if _byte(text, offset) == _POINT and _is_digit(_byte(text, offset + 1)):
        point = offset
        offset += 1
        while _is_digit(_byte(text, offset)):
            digit = _byte(text, offset) - _ZERO
            while digit != 0 and places < offset - point:  # Trailing zeros add no precision.
                if places == MAX_DECIMALS:
                    return TOO_PRECISE, offset, digits, places
                if digits >= _LARGEST // 10:
                    return TOO_LARGE, offset, digits, places
                digits, places = 10 * digits, places + 1
            digits += digit
            offset += 1
    return OK, _skip_blanks(text, offset), sign * digits, places


@inlined
def _read_item(text: Array, start: int) -> tuple[int, int]:
    """The offset of what follows, and the item."""
    offset, item = start, 0
    while _is_digit(_byte(text, offset)) and offset - start < _LONGEST_ITEM:
        item = 10 * item + _byte(text, offset) - _ZERO
        offset += 1
    if _byte(text, start) == _ZERO and offset - start > 1:
        item = NAMED + start
    while _byte(text, offset) > _SPACE and _byte(text, offset) not in (_OPEN, _CLOSE):
        item = NAMED + start
        offset += 1
    return _skip_blanks(text, offset), item


@inlined
def _short_number(text: Array, offset: int) -> tuple[int, int]:
    """The offset after at most _SHORT_DIGITS digits, and their value."""
    value = 0
    for length in range(_SHORT_DIGITS):
        if not _is_digit(text[offset + length]):
            return offset + length, value
        value = 10 * value + text[offset + length] - _ZERO
    return offset + _SHORT_DIGITS, value


@inlined
def _read_tidy_run(text: Array, tokens: Tokens, offset: int, previous: int) -> tuple[int, int, int]:
    """Take `12[34] ` and `-1 ` for as long as they are spelled just so. Most files are all that.

    Gives the offset reached, the open itemset's last item or -1, and the utility taken.
    """
    cursor = tokens.cursor[0]
    count, itemsets, largest, total = cursor.occurrences, cursor.itemsets, cursor.largest, 0
    end = len(text) - 2 * _SHORT_DIGITS - _PUNCTUATION
    while offset < end and _ONE <= text[offset] <= _NINE:
        opening, item = _short_number(text, offset)
        closing, utility = _short_number(text, opening + 1)
        if text[opening] != _OPEN or text[closing] != _CLOSE or text[closing + 1] != _SPACE:
            break
        if utility == 0 or not previous < item < len(tokens.ranks):
            break
        tokens.items[count], tokens.digits[count], tokens.ranks[item] = item, utility, 1
        offset, count, previous = closing + 2, count + 1, item
        largest, total = max(largest, item), total + utility
        if text[offset] == _MINUS and text[offset + 1] == _ONE and text[offset + 2] == _SPACE:
            offset, itemsets, previous = offset + 3, itemsets + 1, -1
            tokens.itemset_starts[itemsets] = count
    cursor.occurrences, cursor.itemsets, cursor.largest = count, itemsets, largest
    return offset, previous, total


@step
def _end_sequence(text: Array, tokens: Tokens, total: int) -> int:
    """Read what follows the -2: nothing, or `SUtility:n`. The items add up to `total`."""
    cursor = tokens.cursor[0]
    sequence = tokens.sequences[cursor.sequences]
    sequence.line, sequence.itemsets, sequence.places = cursor.line, cursor.itemsets, 0
    cursor.sequences += 1
    cursor.is_untidy |= total == 0
    cursor.offset = offset = _skip_blanks(text, cursor.offset)
    sequence.has_total = not _ends_line(_byte(text, offset))
    if not sequence.has_total:
        return OK
    for letter in _TOTAL_TAG:
        if _byte(text, offset) | _LOWER_CASE != letter:
            return AFTER_END
        offset += 1
    offset = _skip_blanks(text, offset)
    if _byte(text, offset) != _COLON:
        return MALFORMED
    status, offset, sequence.total, sequence.places = _read_number(text, offset + 1)
    if status != OK:
        return status
    cursor.is_untidy |= sequence.total != total or sequence.places > 0
    cursor.offset = offset
    return OK if _ends_line(_byte(text, offset)) else AFTER_END


@step
def _read_sequence(text: Array, tokens: Tokens) -> int:
    cursor = tokens.cursor[0]
    line_start = offset = cursor.offset
    previous, total = -1, 0
    while True:
        offset, previous, taken = _read_tidy_run(text, tokens, _skip_blanks(text, offset), previous)
        count, total = cursor.occurrences, total + taken
        cursor.offset = start = _skip_blanks(text, offset)
        if start - line_start > MAX_LINE_BYTES:
            return LINE_TOO_LONG
        if _byte(text, start) == _MINUS:
            marker, offset = _byte(text, start + 1), start + 2
            if not _ONE <= marker <= _TWO or _byte(text, offset) > _SPACE:
                return MALFORMED
            if previous >= 0:
                cursor.itemsets += 1
                tokens.itemset_starts[cursor.itemsets], previous = count, -1
            if marker == _TWO:
                cursor.offset = offset
                return _end_sequence(text, tokens, total)
            continue

        offset, item = _read_item(text, start)
        if offset == start or _byte(text, offset) != _OPEN:
            return NO_END if _ends_line(_byte(text, start)) else MALFORMED
        status, offset, digits, places = _read_number(text, offset + 1)
        if status != OK or _byte(text, offset) != _CLOSE:
            return MALFORMED if status == OK else status
        tokens.items[count], tokens.digits[count] = item, digits
        if places > 0 or item <= previous or not 0 < digits < _SAFE_UTILITY:
            tokens.places[count], cursor.is_untidy = places, True
        if item < len(tokens.ranks):
            tokens.ranks[item], cursor.largest = 1, max(cursor.largest, item)
        else:
            cursor.has_odd_items = True
        cursor.occurrences += 1
        offset, previous, total = offset + 1, item, total + digits


@inlined
def _rank_items(tokens: Tokens) -> None:
    """Replace each item by the number of smaller items."""
    seen = 0
    for item in range(tokens.cursor[0].largest + 1):
        if tokens.ranks[item]:
            seen += 1
            tokens.ranks[item] = seen
    for index in range(tokens.cursor[0].occurrences):
        tokens.items[index] = tokens.ranks[tokens.items[index]] - 1


@kernel
def tokenize(text: Array, tokens: Tokens) -> int:
    """On a fault, the cursor is at the bad token. On FULL, call again with more `sequences`."""
    cursor = tokens.cursor[0]
    tokens.itemset_starts[0] = 0
    while cursor.offset < len(text):
        if cursor.sequences == len(tokens.sequences):
            return FULL
        cursor.line += 1
        cursor.offset = _skip_blanks(text, cursor.offset)
        first = _byte(text, cursor.offset)
        if not (_ends_line(first) or first in (_HASH, _PERCENT, _AT)):
            status = _read_sequence(text, tokens)
            if status != OK:
                return status
        while not _ends_line(_byte(text, cursor.offset)):
            cursor.offset += 1
        is_pair = _byte(text, cursor.offset) == _CR and _byte(text, cursor.offset + 1) == _LF
        cursor.offset += 1 + is_pair
    if not cursor.has_odd_items:
        _rank_items(tokens)
    return OK
