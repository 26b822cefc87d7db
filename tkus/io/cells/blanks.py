"""The words that programs write where a cell has no value."""

import re

# R, SQL, pandas and Excel. As an item, such a word is still a label.
GAP_WORDS = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None"]
)
# These mean nothing only where a number or a time belongs.
NO_NUMBER = GAP_WORDS | {"NaT", "-", "–", "\u2014", "0000-00-00", "0000-00-00 00:00:00"}

# Analytics tools and forms write these too. They count only as evidence that a column is empty.
_NO_VALUE = re.compile(r"(?i)\(?(?:not (?:set|available|applicable|provided)|unknown|none|\?)\)?")

UNCOMPUTED = "a formula with no stored value"
# A spreadsheet's failed formulas, which keep their spelling in CSV and vary with its language.
ERRORS = frozenset(
    [
        *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
        *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#ERROR!"),
        *("#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#N/D", "#N/B", "#VALEUR!", "#NOM?", "#WAARDE!"),
        *("#VALOR!", "#¡VALOR!", "#¡REF!", "#¡DIV/0!", "#VALORE!", "#RIF!", "#\u041d/\u0414"),
        UNCOMPUTED,
    ]
)


def is_blank(cell: object) -> bool:
    """Whether a cell is empty, or says in some way that it has no value."""
    if not isinstance(cell, str):
        return cell is None
    return cell in NO_NUMBER or cell in ERRORS or bool(_NO_VALUE.fullmatch(cell))
