"""The true utility of a pattern, from the data and under a run's query."""

import sys
import warnings
from collections.abc import Mapping
from decimal import Decimal

import tkus
from baselines.brute_force import qualifies
from tkus.core.arguments import to_query
from tkus.core.plain_text import printable
from tkus.core.query import GAPS
from tkus.core.values import utility_text

from ...data.reloading import load_database
from ...records.schema import Case, ScoresRecord, short_hash
from ...records.store import Skipped, Store

_NOTICEABLE_WORK = 500_000  # Patterns times sequences: some seconds.

Utilities = dict[str, Decimal | None]
"""By pattern. None for one that does not qualify."""


def question_of(case: Case) -> str:
    """Runs with the same question rank the same patterns, whatever their k."""
    return short_hash([case.data.content_key, case.data.copies, case.query])


class Recomputer:
    """Stores what it finds, so that a redraw needs neither the time nor the data again."""

    def __init__(self, store: Store, skipped: Skipped) -> None:
        self._store = store
        self._stored = {record.question: record.utilities for record in store.scores(skipped)}

    def utilities(
        self, cases: list[Case], patterns: Mapping[str, tkus.Pattern]
    ) -> tuple[Utilities, str | None]:
        """For cases with one question: all that is known, and why if that misses some patterns."""
        question, problem = question_of(cases[0]), None
        known = self._stored.setdefault(question, {})
        if missing := {key: pattern for key, pattern in patterns.items() if key not in known}:
            try:
                database = self._database(cases)
                query = to_query({**cases[0].query, "k": cases[0].k}, database)
            except tkus.InputError as error:
                problem = str(error)
            else:
                if len(missing) * len(database) >= _NOTICEABLE_WORK:
                    notice = f"Checking {len(missing):,} patterns against {cases[0].data.title}"
                    print(printable(notice), file=sys.stderr)
                known |= {key: _utility(database, query, p) for key, p in missing.items()}
                self._store.save_scores(ScoresRecord(question=question, utilities=known))
        return {key: None if u is None else Decimal(u) for key, u in known.items()}, problem

    def _database(self, cases: list[Case]) -> tkus.Database:
        """One content may have been found in several places, of which some are gone."""
        *others, last = {case.data.source.path: case.data for case in cases}.values()
        for data in others:
            try:
                return load_database(data, self._store.results_dir)
            except tkus.InputError:
                continue
        return load_database(last, self._store.results_dir)


def _utility(database: tkus.Database, query: tkus.Query, pattern: tkus.Pattern) -> str | None:
    try:
        with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
            gaps = {name: getattr(query, name) for name in GAPS}
            true = tkus.explain(database, pattern.itemsets, **gaps).pattern
    except tkus.InputError:  # It is no pattern of this data.
        return "0"
    if true.length != pattern.length:  # An itemset names an item twice.
        return "0"
    return utility_text(true.utility) if true.utility <= 0 or qualifies(true, query) else None
