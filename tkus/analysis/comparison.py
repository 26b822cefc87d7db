"""`tkus.compare`: the patterns that are more or less common in one group than in the rest.

The candidates are mined blind to the sides. Each is tested against every way to deal the sides out
again among sequences of like size, and Bonferroni's rule allows for their number.
docs/comparing.md has the method's limits, and what was measured.
"""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import lru_cache, partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.analysis.matching import MatchBatch, Matcher
from tkus.analysis.occurrences import Floats, Integers, owners, ranges
from tkus.core.arguments import require_database, to_query
from tkus.core.database import Database
from tkus.core.errors import InputError, warn
from tkus.core.gaps import copy_itemsets, places, span_ends
from tkus.core.notation import pattern_writer
from tkus.core.plain_text import counted
from tkus.core.query import Query
from tkus.core.result import Pattern
from tkus.core.values import Itemsets, Label
from tkus.miners.common.watch import GRACE_SECONDS, Watch
from tkus.miners.mining import enough_items, mine

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05
_CANDIDATES = {1: 20_000, 2: 50_000, 3: 10_000}
"""How many of the commonest patterns are tested, by length. The last stands for all longer ones."""
_LEAST_SUPPORT = 5
_WORTH_TESTING = 2.5  # In standard deviations. A pattern below that is taken not to differ.
_TILTS = np.outer([-1, 1], np.geomspace(0.001, 30, 60)).ravel()
_TINY = 1e-9
_FIGURES = "share_in", "share_out", "share_alike", "utility_in", "utility_out", "p_value"


class Sides(NamedTuple):
    database: Database
    is_in: NDArray[np.bool_]
    """For each of its sequences."""
    titles: tuple[str, str] = ("Group", "Rest")
    remark: str = ""
    """How the sides were made, if the user might not expect it."""
    uncut: Database | None = None
    """The same sequences in full, if those of the group were cut short."""

    @property
    def compares_by_size(self) -> bool:
        """Not where the question is what leads to an activity, which also sets a trace's length."""
        return not (self.uncut and self.uncut.origin and self.uncut.origin.is_process)


class Difference(NamedTuple):
    """One confirmed pattern. `tkus.compare` explains the fields that are among its `_FIGURES`."""

    pattern: Pattern
    share_in: float
    share_out: float
    share_alike: float
    utility_in: float
    utility_out: float
    z: float
    """The normal deviate that has the same p-value. It is negative if the group has fewer."""
    excess: float
    """How many more of the group hold the pattern than chance would give."""
    sharpness: float
    """That in standard deviations."""
    p_value: float


class Comparison(NamedTuple):
    differences: list[Difference]
    sides: Sides
    summary: str
    tested: int
    complete: bool

    def columns(self) -> dict[str, list[Any]]:
        itemsets = [row.pattern.itemsets for row in self.differences]
        columns: dict[str, list[Any]] = {"pattern": list(map(pattern_writer(), itemsets))}
        for name in _FIGURES:
            columns[name] = [getattr(row, name) for row in self.differences]
        if names := self.sides.database.names:
            columns["names"] = list(map(pattern_writer(names), itemsets))
        return columns

    def shares(self) -> dict[str, list[float]]:
        """Under their titles for people. Where sizes are not held equal, two would be the same."""
        (inside, outside), rows = self.sides.titles, self.differences
        shares = {inside: [row.share_in for row in rows], outside: [row.share_out for row in rows]}
        if self.sides.compares_by_size:
            shares[f"{outside}, like size"] = [row.share_alike for row in rows]
        return shares

    def facts(self) -> dict[str, Any]:
        return {
            "summary": self.summary,
            "sequences_in": int(self.sides.is_in.sum()),
            "sequences_out": int((~self.sides.is_in).sum()),
            "tested": self.tested,
            "complete": self.complete,
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.columns())
        frame = frame.astype({n: float if n in _FIGURES else str for n in frame})
        frame.attrs = dict(self.facts().items())
        return frame


def compare(database: Database, group: Iterable[Any], **question: Any) -> "pd.DataFrame":
    """Find the patterns that are more or less common in a group of sequences than in the rest.

    `group` holds sequence ids, and `question` is that of `tkus.mine`. By default the commonest
    patterns of up to 3 items are tested. With `k` or `min_utility`, the most valuable are.

    There is a row for each confirmed pattern, the clearest first. If the sides differ only in how
    active they are, the chance of any row is at most 5%. A pattern that contains a listed one is
    left out, unless it has most of that one's difference and is clearly sharper.

    - `share_in` and `share_out` are the shares of each side's sequences that hold the pattern.
    - `share_alike` is what `share_out` would be if the rest were as active as the group.
    - `utility_in` and `utility_out` are the pattern's utility on each side, per sequence.
    - `p_value` is already adjusted for the number of patterns tested.

    The table's `attrs` hold a `summary` in words, which is also logged, the sides' sizes
    `sequences_in` and `sequences_out`, the number of patterns `tested`, and whether the work was
    `complete` before a timeout or Ctrl-C.

    >>> db = tkus.read(20 * [[{"tea": 3}, {"jam": 2}]] + 30 * [[{"tea": 3}, {"mug": 9}]])
    >>> tkus.compare(db, range(20))[["pattern", "share_in", "share_out", "utility_in"]]
      pattern  share_in  share_out  utility_in
    0   {jam}       1.0        0.0         2.0
    1   {mug}       0.0        1.0         0.0
    """
    require_database(database)
    found = compare_sides(by_ids(database, group), question)
    logging.getLogger("tkus.compare").warning("%s", found.summary)
    return found.to_frame()


def by_ids(database: Database, ids: Iterable[Any]) -> Sides:
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise InputError(f"group must be a collection of sequence ids, not {ids!r}")
    # Ids that were read from a CSV file are text, where pandas makes them numbers, or floats.
    wanted = {str(each).removesuffix(".0") for each in ids}
    known = [str(each).removesuffix(".0") for each in database.sequence_ids]
    is_in = np.array([each in wanted for each in known])
    if unknown := wanted.difference(known):
        absence = f"no sequence has {len(unknown):,} of the group's ids, such as {min(unknown)!r}"
        if not is_in.any():
            raise InputError(f"the group is empty: {absence}. One that exists is {known[0]!r}")
        warn(absence)
    return Sides(database, is_in)


def by_rows(database: Database, steps: Mapping[int, int], is_cut: bool) -> Sides:
    """`steps` maps each sequence of the group to its number of itemsets before the marked row."""
    is_in = np.isin(np.arange(len(database)), list(steps))
    if not is_cut or not is_in.any():
        return Sides(database, is_in)
    starts = database.sequence_starts.astype(np.int64)
    stops = starts[1:].copy()
    stops[list(steps)] = starts[list(steps)] + list(steps.values())
    kept = np.flatnonzero(stops > starts[:-1])
    if not is_in[kept].any():
        raise InputError("nothing leads to this group's item: it is always in the first step")
    remark = "Each sequence of the group is cut before its first such row."
    if left_out := len(database) - len(kept):
        remark += f" That leaves out {counted(left_out, 'sequence')} with nothing before it."
    ids, clock = [database.sequence_ids[index] for index in kept.tolist()], database.clock

    def up_to(stops: Integers) -> Database:
        itemsets = ranges(starts[kept], stops)[0]
        copy = copy_itemsets(database, itemsets, np.append(0, (stops - starts[kept]).cumsum()))
        times = clock and replace(clock, ticks=clock.ticks[itemsets])
        return replace(copy, sequence_ids=ids, clock=times)

    return Sides(up_to(stops[kept]), is_in[kept], remark=remark, uncut=up_to(starts[kept + 1]))


def by_time(database: Database, moment: str) -> Sides:
    is_before, starts = _is_before(database, moment), database.sequence_starts
    if is_before.all() or not is_before.any():
        side = "before" if is_before.all() else "at or after"
        raise InputError(f"--split-at: everything in this log happened {side} {moment}")
    titles = "After", "Before"
    if database.origin and database.origin.is_process:
        # The end of a trace would always differ from its start.
        remark = f"Each trace counts whole, by whether it started before {moment}."
        return Sides(database, ~is_before[starts[:-1]], titles, remark)
    cuts = starts[:-1] + np.add.reduceat(is_before, starts[:-1], dtype=np.uint32)
    parts = np.union1d(starts, cuts)
    source = owners(starts)[parts[:-1]]
    ids = [database.sequence_ids[index] for index in source.tolist()]
    split = replace(database, sequence_starts=parts, sequence_ids=ids)
    remark = f"A sequence that spans {moment} has a part on each side."
    return Sides(split, parts[:-1] >= cuts[source], titles, remark)


def _is_before(database: Database, moment: str) -> NDArray[np.bool_]:
    """For each itemset. As in `--where`, a date without a zone goes by the clock as written."""
    if (clock := database.clock) is None:
        raise InputError("--split-at needs times, and this data has none")
    try:
        if not clock.is_calendar:
            return clock.ticks < math.ceil(Fraction(moment) * 10**clock.decimals)
        date = datetime.fromisoformat(moment.strip())
    except (ValueError, ZeroDivisionError):
        form = "a date such as 2025-06-01" if clock.is_calendar else "a number, as the times are"
        raise InputError(f"--split-at must be {form}, not {moment!r}") from None
    times = list(map(datetime.fromisoformat, database.times))
    if date.tzinfo and not times[0].tzinfo:
        raise InputError(f"--split-at {moment} has a time zone, but the log has none")
    return np.array([(time if date.tzinfo else time.replace(tzinfo=None)) < date for time in times])


def compare_sides(sides: Sides, question: Mapping[str, Any]) -> Comparison:
    if sides.is_in.all() or not sides.is_in.any():
        holds = "every" if sides.is_in.any() else "no"
        raise InputError(f"the group holds {holds} sequence, so there is nothing to compare")
    whole = sides.uncut or sides.database
    given = {name: value for name, value in question.items() if value is not None}
    query = to_query({name: given[name] for name in given.keys() - {"miner"}} | {"k": 1}, whole)
    strata, watch = _Strata(sides, query.gaps), Watch(whole, query)
    candidates, complete = _candidates(whole, given, query, watch)
    if not complete:
        watch = Watch(whole, Query(timeout=GRACE_SECONDS))
    # Each length has an equal part of the risk, so that the many pairs cost single items little.
    tests = Counter(map(_family, candidates))
    confirm = partial(_confirm, strata, tests, query.gaps, watch)
    confirmed, tested = confirm(sides.database, candidates)
    if sides.uncut:  # Cutting makes everything rarer, so what is rarer must be so in full too.
        rarer = {each: confirmed.pop(each) for each in list(confirmed) if confirmed[each].z < 0}
        for each, in_full in confirm(whole, list(rarer))[0].items():
            if in_full.z < 0:
                confirmed[each] = rarer[each]._replace(z=in_full.z, p_value=in_full.p_value)
    rows, complete = _shortest(confirmed.values()), complete and not watch.expired
    summary = _summary(sides, strata, len(rows), len(confirmed), tested)
    if not complete:
        summary += " PARTIAL: the work stopped early, so other patterns may differ too."
    return Comparison(rows, sides, summary, tested, complete)


def _family(itemsets: Itemsets) -> int:
    return min(sum(map(len, itemsets)), max(_CANDIDATES))


def _candidates(
    database: Database, question: dict[str, Any], query: Query, watch: Watch
) -> tuple[list[Itemsets], bool]:
    """The patterns to test, and whether every search finished. Half of a timeout is for testing."""
    longest = query.max_length or max(*_CANDIDATES, enough_items(query.given))
    asked: dict[str, Any] = {"min_support": _LEAST_SUPPORT, "ties": "cut"} | question
    if "k" in asked or "min_utility" in asked:
        searches = {longest: asked.pop("k", None)}
    else:
        database = replace(database, utilities=np.ones_like(database.utilities), decimals=0)
        shortest = enough_items(query.given)
        searches = {n: k for n, k in _CANDIDATES.items() if shortest <= n < longest}
        searches[longest] = _CANDIDATES[min(longest, max(_CANDIDATES))]
    found: list[Itemsets] = []
    for length, k in searches.items():
        if query.timeout is not None:
            asked["timeout"] = max(0, watch.time_left - query.timeout / 2)
        asked["max_length"] = length
        result = mine(database, k, **asked)
        found += [pattern.itemsets for pattern in result]
        if not result.complete:
            break
    return list(dict.fromkeys(found)), result.complete


class _Strata:
    """The sequences in classes of like size, and the test of a pattern's holders against them."""

    def __init__(self, sides: Sides, gaps: Query) -> None:
        whole, self.is_in = sides.uncut or sides.database, sides.is_in
        starts = whole.sequence_starts.astype(np.int64)
        self.steps, self.items = np.diff(starts), np.diff(whole.itemset_starts[starts])
        sizes = [self.steps, self.items]
        if gaps.max_wait is not None or gaps.min_wait or gaps.max_span is not None:
            # How close together the steps are then decides how many matches there can be.
            where = places(whole, replace(gaps, max_span=None))
            followers = np.minimum(where.reach, span_ends(whole, gaps)) - where.earliest + 1
            sizes.append(1 + np.add.reduceat(np.maximum(followers, 0), starts[:-1]))
        # More sequences would show a smaller bias, so their classes are narrower.
        classes = np.floor(np.log(sizes) * len(whole) ** (1 / 3) / 2)
        self.of = np.zeros(len(whole), np.int64)
        if sides.compares_by_size:
            self.of = np.unique(classes, axis=1, return_inverse=True)[1].ravel()
        # A class that lies on one side tells nothing, so those of each side are kept as one.
        part = (np.bincount(self.of, self.is_in) / np.bincount(self.of))[self.of]
        self.of = np.unique(np.where(part % 1, self.of + 2, part), return_inverse=True)[1]
        self.size = np.bincount(self.of)
        self.inside = np.bincount(self.of[self.is_in], minlength=len(self.size))

    def test(self, holders: Integers, holders_in: Integers) -> tuple[Floats, Floats, Floats]:
        """The z, excess and sharpness of a `Difference`, given counts by pattern and class.

        This is Fisher's exact test in strata. A normal tail is far too thin for rare patterns, so
        the tail comes from the saddlepoint of the exact distribution.
        """
        size, part, seen = self.size, self.inside / self.size, holders_in.sum(axis=1)
        variance = (holders * (size - holders)) @ (part * (1 - part) / np.maximum(size - 1, 1))
        excess, z = seen - holders @ part, np.zeros(len(seen))
        sharpness = np.abs(excess) / np.sqrt(variance + _TINY)
        for row in np.flatnonzero((sharpness > _WORTH_TESTING) & (np.abs(excess) > 0.5)):
            held, sign = np.flatnonzero(holders[row]), np.sign(excess[row])
            classes = size[held].tolist(), self.inside[held].tolist(), holders[row, held].tolist()
            surprise = _TILTS * (seen[row] - sign / 2) - sum(map(_log_moments, *classes))
            z[row] = sign * math.sqrt(2 * max(surprise.max(), 0))
        return z, excess, sharpness

    def share_alike(self, holders: Integers, holders_in: Integers) -> Floats:
        """The share of the rest, with each class weighted as it is in the group."""
        outside = self.size - self.inside
        weights = np.where(outside, self.inside, 0)
        return (holders - holders_in) @ (weights / np.maximum(outside, 1)) / max(weights.sum(), 1)


@lru_cache(maxsize=2**15)
def _log_moments(size: int, inside: int, held: int) -> Floats:
    """log E exp(tX) for each tilt t, where X of a class's holders fall in the group by chance."""
    counts = np.arange(max(0, held + inside - size), min(inside, held) + 1)
    x = counts[:-1]
    ratios = (inside - x) * (held - x) / ((x + 1) * (size - inside - held + x + 1))
    logs = np.append(0, np.log(ratios).cumsum())
    return np.logaddexp.reduce(logs + np.outer(_TILTS, counts), axis=1) - np.logaddexp.reduce(logs)


def _confirm(
    strata: _Strata,
    tests: Counter[int],
    gaps: Query,
    watch: Watch,
    database: Database,
    patterns: list[Itemsets],
) -> tuple[dict[Itemsets, Difference], int]:
    """The patterns that differ, and how many there was time to test.

    This adds up the table of `tkus.features` as it is made, since it may not fit in memory.
    """
    confirmed, tested = {}, []
    inside, classes = strata.is_in.sum(), len(strata.size)
    outside, unit = len(database) - inside, 10**database.decimals

    def add_up(batch: MatchBatch) -> None:
        count, support = len(batch.patterns), batch.totals["support"]
        sequence, row = batch.matches["sequence"], np.repeat(np.arange(count), support)
        is_in, cell = strata.is_in[sequence], row * classes + strata.of[sequence]
        holders, holders_in = (
            np.bincount(cells, minlength=count * classes).reshape(count, classes)
            for cells in (cell, cell[is_in])
        )
        support_in, utility = holders_in.sum(axis=1), batch.matches["utility"]
        z, excess, sharpness = strata.test(holders, holders_in)
        figures = (
            support_in / inside,
            (support - support_in) / outside,
            strata.share_alike(holders, holders_in),
            np.bincount(row[is_in], utility[is_in], count) / (inside * unit),
            np.bincount(row[~is_in], utility[~is_in], count) / (outside * unit),
        )
        for n in np.flatnonzero(z):
            itemsets, units = patterns[batch.patterns[n]], int(batch.totals["utility"][n])
            p_value = math.erfc(abs(z[n]) / math.sqrt(2)) * tests[_family(itemsets)] * len(tests)
            if p_value <= LEVEL:
                pattern = Pattern(itemsets, database.to_utility(units), int(support[n]))
                values = (float(column[n]) for column in (*figures, z, excess, sharpness))
                confirmed[itemsets] = Difference._make((pattern, *values, p_value))
        tested.append(count)

    with watch:
        Matcher(database, gaps, lambda: watch.expired).match(patterns, add_up)
    return confirmed, sum(tested)


def _shortest(confirmed: Iterable[Difference]) -> list[Difference]:
    """The patterns that no shorter one accounts for, the clearest first."""
    listed: dict[Label, list[Difference]] = defaultdict(list)  # By their first item.
    for row in sorted(confirmed, key=lambda row: row.pattern.length):
        steps = row.pattern.itemsets
        parts = (part for step in steps for item in step for part in listed[item])
        if all(_adds_to(row, part) for part in parts if _contains(steps, part.pattern.itemsets)):
            listed[steps[0][0]].append(row)
    kept = [row for rows in listed.values() for row in rows]
    return sorted(kept, key=lambda r: (r.p_value, -round(abs(r.z), 6), str(r.pattern.itemsets)))


def _adds_to(longer: Difference, part: Difference) -> bool:
    """Whether it goes the other way, or has most of the part's difference and is much sharper."""
    share = longer.excess / part.excess
    return share < 0 or (share > 0.5 and longer.sharpness > 1.1 * part.sharpness)


def _contains(pattern: Itemsets, part: Itemsets) -> bool:
    steps = iter(pattern)  # Each step of the part is looked for after the one before it.
    return all(any(set(wanted) <= set(step) for step in steps) for wanted in part)


def _summary(sides: Sides, strata: _Strata, listed: int, confirmed: int, tested: int) -> str:
    (inside, outside), is_in = sides.titles, sides.is_in
    says = [f"{inside}: {counted(is_in.sum(), 'sequence')}. {outside}: {(~is_in).sum():,}."]
    says += [sides.remark, _activity(strata) if sides.compares_by_size else ""]
    if not listed:
        says.append(f"No pattern differs by more than chance explains, of {tested:,} tested.")
    else:
        says.append(f"{confirmed:,} of the {tested:,} patterns tested differ beyond chance.")
        if confirmed > listed:
            says.append(f"Leaving out those that add little to a shorter one leaves {listed:,}.")
        says.append("A difference is not a cause.")
    return " ".join(filter(None, says))


def _activity(strata: _Strata) -> str:
    sizes, is_in = (strata.steps, strata.items), strata.is_in
    text = "Only sequences of like size are compared."
    if any(_differs(np.log(size), is_in) for size in sizes):
        steps, items = (f"{s[is_in].mean():,.1f} against {s[~is_in].mean():,.1f}" for s in sizes)
        text = (
            f"The sides differ in how active they are: the average number of steps is {steps}, "
            f"and of items {items}. {text}"
        )
    if (alone := strata.inside[strata.inside == strata.size].sum() / is_in.sum()) >= 0.2:
        text += f" {alone:.0%} of the first side have no like on the other, so they tell nothing."
    return text


def _differs(values: Floats, is_in: NDArray[np.bool_]) -> bool:
    """Whether the two sides' means differ. Two sizes are tried, so each has half of `LEVEL`."""
    error = values.std() * math.sqrt(1 / is_in.sum() + 1 / (~is_in).sum())
    gap = abs(values[is_in].mean() - values[~is_in].mean())
    return gap > NormalDist().inv_cdf(1 - LEVEL / 4) * error + _TINY
