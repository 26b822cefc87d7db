"""The one place where a reading is chosen.

1. What the user names is used. A doubt about it is a warning.
2. A guess is made only where one reading clearly wins. Otherwise the user is asked.
3. A doubt never moves a role to another column. Only a disproof does, and the user is told.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from tkus.io.logs.deciding.terms import NEVER_GUESSED, Finding, Reading, Weight

Examine = Callable[[Reading], Sequence[Finding]]


@dataclass(frozen=True)
class Decision:
    chosen: Reading | None
    """None if the user must be asked."""
    leaders: list[Reading]
    """The likeliest readings that are not disproved."""
    findings: list[Finding]
    """About the leaders."""
    disproofs: list[Finding]
    """About the readings that would otherwise have led."""
    offers: list[Reading]
    """What the user could choose, from the likeliest."""


def decide(readings: Sequence[Reading], examine: Examine) -> Decision:
    """Examines readings from the likeliest, and stops early, since evidence can be costly."""
    ranked = sorted(readings, key=attrgetter("rank"))
    leaders: list[Reading] = []
    findings: list[Finding] = []
    disproofs: list[Finding] = []
    dropped: list[Reading] = []
    for rank, rivals in groupby(ranked, attrgetter("rank")):
        if leaders or rank == NEVER_GUESSED:
            break
        for rival in rivals:
            reading, found = _without_copies(rival, examine)
            against = [finding for finding in found if finding.weight is Weight.DISPROOF]
            if reading != rival:
                dropped.append(rival)
            if against and not reading.is_named:
                disproofs += against[:1]
                dropped.append(reading)
            elif reading not in leaders:
                leaders.append(reading)
                findings += found

    is_doubted = any(finding.weight is Weight.DOUBT for finding in findings)
    is_clear = len(leaders) == 1 and (leaders[0].is_named or not is_doubted)
    if not is_clear:  # What the cells disprove is not offered either.
        rest = [r for r in ranked if r.rank != NEVER_GUESSED and r not in (*leaders, *dropped)]
        dropped += [r for r in rest if any(f.weight is Weight.DISPROOF for f in examine(r))]
    remedies = [reading for finding in findings for reading in finding.instead]
    listed = [*remedies, *leaders, *ranked] if len(leaders) == 1 else [*leaders, *ranked]
    offers = [r for n, r in enumerate(listed) if r not in dropped and r not in listed[:n]]
    return Decision(leaders[0] if is_clear else None, leaders, findings, disproofs, offers)


def _without_copies(reading: Reading, examine: Examine) -> tuple[Reading, Sequence[Finding]]:
    found = examine(reading)
    for finding in found:
        if finding.weight is Weight.COPY:
            return _without_copies(finding.instead[0], examine)
    return reading, found
