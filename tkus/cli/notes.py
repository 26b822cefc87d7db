"""What `tkus mine` says about a result, on standard error."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from tkus.core.plain_text import counted
from tkus.core.result import Pattern, Result

_FEW_SEQUENCES, _LONG = 2, 10
_SAMPLE = 200


def notes(result: Result, sequences: int) -> Iterator[str]:
    narrow = [pattern for pattern in result if pattern.support <= _FEW_SEQUENCES]
    if 2 * len(narrow) > len(result) and sequences > _FEW_SEQUENCES and not result.min_support:
        lone = all(pattern.support == 1 for pattern in narrow)
        length = narrow[0].length
        yield (
            f"note: {len(narrow):,} of these {len(result):,} patterns rest on "
            + ("one sequence" if lone else "one or two sequences")
            + (f", and the best of those has {length:,} items" if length > _LONG else "")
            + ". For patterns that many share, run tkus report, or add --min-support."
        )
    sample = result.patterns[:: len(result) // _SAMPLE + 1]
    if 2 * sum(map(_is_mostly_one_item, sample)) > len(sample) and result.max_length != 1:
        yield (
            "note: most of these patterns are one item, or its repeats. "
            "For patterns of different items, use --distinct and --min-steps 2."
        )
    if not result.complete:
        return
    if result.k and len(result) >= result.k and "min_utility" in result.question:
        yield f"note: the list stops at k={result.k:,}. -k all gives all that reach --min-utility."
    if result.k and len(result) > result.k:
        yield (
            f"note: {len(result):,} patterns for k={result.k:,}, because the last ones tie. "
            "--ties cut stops at k."
        )
    elif not result.patterns:
        yield "note: no pattern qualifies."
    elif result.k and len(result) < result.k:
        verb = "qualifies" if len(result) == 1 else "qualify"
        yield f"note: only {counted(len(result), 'pattern')} {verb}."


def proven_note(result: Result) -> str:
    """What to say when a search stopped early, and --proven wrote only its exact list."""
    if not result.exact_length:
        return "PARTIAL: the search stopped before it had proven any list, so this one is empty."
    return (
        "PARTIAL: the search stopped early. This list is exact for patterns of up to "
        f"{counted(result.exact_length, 'item')}, and longer ones may be worth more."
    )


def _is_mostly_one_item(pattern: Pattern) -> bool:
    counts = Counter(chain.from_iterable(pattern.itemsets))
    return 2 * max(counts.values()) > counts.total()
