"""The words that programs write where a cell has no value."""

# R, SQL, pandas and Excel. As an item, such a word is still a label.
GAP_WORDS = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None"]
)
# These mean nothing only where a number or a time belongs.
NO_NUMBER = GAP_WORDS | {"NaT", "-", "–", "\u2014", "0000-00-00", "0000-00-00 00:00:00"}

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

# Analytics tools and forms write these too. They are only evidence that a column is empty.
_NO_VALUE = ("not set", "not available", "not applicable", "not provided", "unknown", "none", "?")
_SPELLINGS = (str.lower, str.upper, str.title, str.capitalize, "({})".format)
BLANKS = NO_NUMBER | ERRORS | {None, *(spell(words) for words in _NO_VALUE for spell in _SPELLINGS)}
