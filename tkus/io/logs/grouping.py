"""Groups a log's events into itemsets by their times, and into sessions by their pauses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tkus.core.values import Label, label_order
from tkus.core.waits import require_fitting, to_wait, wait_text
from tkus.io.amounts import Rows, code_type
from tkus.io.cells.labels import of_one_type
from tkus.io.cells.times import Timeline
from tkus.io.events import Events
from tkus.io.notes import tell
from tkus.io.options import Options

_Codes = NDArray[np.integer]


def grouped(events: Events, timeline: Timeline, rows: Rows | slice, options: Options) -> Events:
    """Make an itemset of each sequence's events at one time. `rows` are theirs in the timeline."""
    unsorted = of_one_type(events.sequence_ids, events.sequences)
    # Sequences go in the order of their ids, so that the order of the rows changes nothing.
    order = sorted(range(len(unsorted)), key=list(map(label_order, unsorted)).__getitem__)
    ids: Sequence[Label] = [unsorted[index] for index in order]
    sequences: _Codes = np.argsort(order).astype(code_type(len(ids)))[events.sequences]
    if options.session_gap is not None:
        sequences, ids = _sessions(sequences, ids, timeline.exact, rows, options.session_gap)
    itemsets, _, ranks = _visits(sequences, timeline.ranks[rows])
    titles, clock = timeline.titles, timeline.clock
    return replace(
        events,
        sequences=sequences,
        sequence_ids=ids,
        itemsets=itemsets,
        times=np.array(titles, object)[ranks] if titles else (),
        clock=clock and replace(clock, ticks=clock.ticks[ranks]),
    )


def _visits(sequences: _Codes, ranks: _Codes) -> tuple[_Codes, _Codes, _Codes]:
    """Numbers each pair of a sequence and a time, in order. Then each pair's sequence and time."""
    moments = int(ranks.max()) + 1
    # The rows of one basket mostly stand together, so only the first of each run is sorted.
    changes = (sequences[1:] != sequences[:-1]) | (ranks[1:] != ranks[:-1])
    starts = np.flatnonzero(np.append(True, changes))
    keys = sequences[starts].astype(np.int64) * moments + ranks[starts]
    keys, by_run = np.unique(keys, return_inverse=True)
    visits = np.repeat(by_run.astype(np.int32), np.diff(starts, append=len(ranks)))
    return visits, keys // moments, keys % moments


def _sessions(
    sequences: _Codes, ids: Sequence[Label], timeline: Timeline, rows: Rows | slice, gap: object
) -> tuple[_Codes, list[str]]:
    """Each event's session, and the sessions' ids. `ann|2` is the second of ann's."""
    wait, clock = to_wait(gap, "--session-gap"), timeline.clock
    require_fitting(wait, clock, "--session-gap")
    assert clock is not None
    visits, owners, ranks = _visits(sequences, timeline.ranks[rows])
    is_first = np.append(True, owners[1:] != owners[:-1])
    starts = is_first | np.append(True, np.diff(clock.ticks[ranks]) > clock.to_ticks(wait))
    owners, numbers = owners[starts], np.arange(np.count_nonzero(starts))
    numbers -= np.maximum.accumulate(np.where(is_first[starts], numbers, 0)) - 1
    tell(
        f"Pauses longer than {wait_text(wait)} cut {np.count_nonzero(is_first):,} sequences into "
        f"{len(owners):,}."
    )
    names = [f"{ids[o]}|{n}" for o, n in zip(owners.tolist(), numbers.tolist(), strict=True)]
    return (np.cumsum(starts) - 1)[visits], names
