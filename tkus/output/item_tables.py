"""The lists of `describe(top=N)` as cells, which the command and the report both show."""

from tkus.analysis.top_items import TopItems
from tkus.core.database import Database
from tkus.core.values import Label
from tkus.output.columns import titled
from tkus.output.display import even_decimals, formatted, rough_span

Columns = dict[str, list[str]]


def item_columns(items: TopItems, database: Database) -> tuple[Columns, Columns, Columns]:
    """The items that are worth most, that come together, and that come again."""

    def name(label: Label) -> str:
        return database.names.get(label, str(label))

    most, together, again, baselines = items
    total = float(database.total_utility)
    shares = [float(row.utility) / total if total > 0 else None for row in most]
    return (
        {
            "Item": [name(row.item) for row in most],
            "Total": even_decimals([row.utility for row in most]),
            "Share": formatted(shares, ".1%"),
            "Support": [f"{row.support:,}" for row in most],
            "Top share": formatted([row.top_share for row in most], ".1%"),
        },
        {
            "Item": [name(row.item) for row in together],
            "With": [name(row.other) for row in together],
            "Support": [f"{row.support:,}" for row in together],
            "Of the rarer": [f"{row.share:.0%}" for row in together],
            "Steps": [f"{row.itemsets:,}" for row in baselines],
            "By chance": [f"{row.by_chance:,.1f}" for row in baselines],
        },
        {
            "Item": [name(row.item) for row in again],
            "Support": [f"{row.support:,}" for row in again],
            "Of its holders": [f"{row.share:.0%}" for row in again],
            "Median first wait": [rough_span(row.median_wait) for row in again],
        },
    )


def items_text(items: TopItems, database: Database) -> str:
    titles = "Worth most", "Together in one step", "Again in a later step"
    lines = []
    for title, columns in zip(titles, item_columns(items, database), strict=True):
        table = titled(columns, 1 + ("With" in columns)) if columns["Item"] else ["None."]
        lines += ["", f"{title}:", *(f"  {line}" for line in table)]
    return "\n".join([*lines, ""])
