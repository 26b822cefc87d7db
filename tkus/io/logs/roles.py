"""The columns that a log needs: those of its roles, and those that --where tests."""

from collections.abc import Sequence

from tkus.io.logs import headers
from tkus.io.logs.conditions import parse_condition
from tkus.io.options import Options


def choose_columns(
    header: Sequence[object], options: Options, source: str, has_prices: bool
) -> dict[str, int]:
    titles = ["" if title is None else str(title).strip() for title in header]
    tested = {f"where {w}": parse_condition(w, titles, source).column for w in options.where or ()}
    return headers.choose_columns(header, options, source, has_prices) | tested
