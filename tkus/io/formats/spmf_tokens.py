"""The tokenizer of SPMF utility files."""

from typing import NamedTuple

import numpy as np

from tkus.core.limits import MAX_DECIMALS, MAX_LINE_BYTES
from tkus.jit import Array, Records, inlined, kernel, record, step

(
    OK,
    MALFORMED,
    TOO_LARGE,
    TOO_PRECISE,
    AFTER_END,
    NO_END,
    LINE_TOO_LONG,
) = range(7)
NOT_A_NUMBER = -1
"""The item of a label that is not a whole number as Python would print it."""

_LF, _CR, _SPACE, _HASH, _PERCENT, _AT, _MINUS, _PLUS, _POINT, _OPEN, _CLOSE, _COLON = (
    b"\n\r #%@-+.[]:"
)
_ZERO, _ONE, _TWO, _NINE = b"0129"
_TOTAL_TAG = tuple(b"sutility")
_LOWER_CASE = 0x20
_LARGEST = 2**63 - 1

CURSOR = record(
    offset=np.int64,
    token=np.int64,  # Where the current token starts.
    line=np.int64,
    occurrences=np.int64,
    sequences=np.int64,
    itemsets=np.int64,
    digits=np.int64,  # The number just read, as digits * 10 ** -places.
    places=np.int64,
)
SEQUENCE = record(line=np.int64, end=np.int64, total=np.int64, places=np.int64, has_total=np.bool_)


class Tokens(NamedTuple):
    """An element per `item[utility]`, and in `sequences` one per line of data."""

    items: Array
    label_starts: Array
    digits: Array
    places: Array
    itemsets: Array
    sequences: Records
    cursor: Records


@inlined
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or byte == 9 or byte == 11 or byte == 12


@inlined
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inlined
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@inlined
def _skip_blanks(text: Array, offset: int) -> int:
    while _is_blank(text[offset]):
        offset += 1
    return offset


@inlined
def _read_number(text: Array, offset: int, cursor: Records) -> int:
    offset = _skip_blanks(text, offset)
    negative = text[offset] == _MINUS
    offset += negative or text[offset] == _PLUS
    start, digits, places = offset, 0, 0
    while _is_digit(text[offset]):
        digit = int(text[offset]) - _ZERO
        if digits >= _LARGEST // 10 and digits > (_LARGEST - digit) // 10:
            return TOO_LARGE
        digits = 10 * digits + digit
        offset += 1
    if offset == start:
        return MALFORMED
    if text[offset] == _POINT and _is_digit(text[offset + 1]):
        point = offset
        offset += 1
        while _is_digit(text[offset]):
            digit = int(text[offset]) - _ZERO
            while digit != 0 and places < offset - point:  # Trailing zeros add no precision.
                if places == MAX_DECIMALS:
                    return TOO_PRECISE
                if digits >= _LARGEST // 10:
                    return TOO_LARGE
                digits, places = 10 * digits, places + 1
            digits += digit
            offset += 1
    cursor.offset, cursor.digits, cursor.places = offset, -digits if negative else digits, places
    return OK


@inlined
def _read_occurrence(text: Array, tokens: Tokens) -> int:
    cursor = tokens.cursor[0]
    start = offset = cursor.offset
    item = 0
    while text[offset] > _SPACE and text[offset] != _OPEN and text[offset] != _CLOSE:
        is_number = item != NOT_A_NUMBER and _is_digit(text[offset]) and offset - start < 18
        item = 10 * item + int(text[offset]) - _ZERO if is_number else NOT_A_NUMBER
        offset += 1
    if text[start] == _ZERO and offset - start > 1:
        item = NOT_A_NUMBER
    offset = _skip_blanks(text, offset)
    if offset == start or text[offset] != _OPEN:
        return MALFORMED
    status = _read_number(text, offset + 1, cursor)
    if status != OK:
        return status
    offset = _skip_blanks(text, cursor.offset)
    if text[offset] != _CLOSE:
        return MALFORMED
    cursor.offset = offset + 1

    index = cursor.occurrences
    tokens.items[index], tokens.label_starts[index] = item, start
    tokens.digits[index], tokens.places[index] = cursor.digits, cursor.places
    tokens.itemsets[index] = cursor.itemsets
    cursor.occurrences += 1
    return OK


@step
def _read_total(text: Array, cursor: Records, sequence: Records) -> int:
    """Read what follows the -2: nothing, or `SUtility:n`."""
    cursor.token = cursor.offset = offset = _skip_blanks(text, cursor.offset)
    if _ends_line(text[offset]):
        return OK
    for letter in _TOTAL_TAG:
        if text[offset] | _LOWER_CASE != letter:
            return AFTER_END
        offset += 1
    offset = _skip_blanks(text, offset)
    status = _read_number(text, offset + 1, cursor) if text[offset] == _COLON else MALFORMED
    if status != OK:
        return status
    sequence.total, sequence.places, sequence.has_total = cursor.digits, cursor.places, True
    cursor.token = cursor.offset = _skip_blanks(text, cursor.offset)
    return OK if _ends_line(text[cursor.offset]) else AFTER_END


@step
def _read_sequence(text: Array, tokens: Tokens) -> int:
    cursor = tokens.cursor[0]
    line_start = cursor.offset
    while True:
        cursor.token = cursor.offset = offset = _skip_blanks(text, cursor.offset)
        if offset - line_start > MAX_LINE_BYTES:
            return LINE_TOO_LONG
        if _ends_line(text[offset]):
            return NO_END
        if text[offset] != _MINUS:
            status = _read_occurrence(text, tokens)
            if status != OK:
                return status
            continue
        if not _ONE <= text[offset + 1] <= _TWO or text[offset + 2] > _SPACE:
            return MALFORMED
        cursor.offset += 2
        cursor.itemsets += 1
        if text[offset + 1] == _TWO:
            sequence = tokens.sequences[cursor.sequences]
            sequence.line, sequence.end = cursor.line, cursor.occurrences
            cursor.sequences += 1
            return _read_total(text, cursor, sequence)


@kernel
def tokenize(text: Array, tokens: Tokens) -> int:
    """Read text that ends in a line feed. On a fault, the cursor is left at the bad token."""
    cursor = tokens.cursor[0]
    while cursor.offset < len(text):
        cursor.line += 1
        cursor.offset = _skip_blanks(text, cursor.offset)
        first = text[cursor.offset]
        if not (_ends_line(first) or first in (_HASH, _PERCENT, _AT)):
            status = _read_sequence(text, tokens)
            if status != OK:
                return status
        while not _ends_line(text[cursor.offset]):
            cursor.offset += 1
        cursor.offset += 1 + (text[cursor.offset] == _CR and text[cursor.offset + 1] == _LF)
    return OK
