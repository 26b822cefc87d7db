"""Turns the findings on single cases into one verdict, and says what that verdict rests on."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ..pairing import NOT_TESTED, WITHHELD, Obstacle
from ..points import Point
from ..study import Study
from ..typesetting import counted
from .noise import Finding, Outcome, is_beyond_chance


class Tally:
    """The cases that bear on one claim. LESS speaks for it, and MORE against it.

    `neither` is the verdict where no case does either.
    """

    def __init__(self, study: Study, neither: str = "no difference") -> None:
        self._study, self._neither = study, neither
        self._findings: list[Finding] = []
        self._obstacles: Counter[Obstacle] = Counter()
        self.points: list[Point] = []
        self.used: list[Sequence[Point]] = []
        """The points of each case that gave a finding."""
        self.is_partial = False
        """Set if the subject failed where its rival did not, so that it cannot hold throughout."""

    def add(self, finding: Finding | Obstacle, *points: Point) -> None:
        self.points += points
        if isinstance(finding, Obstacle):
            self._obstacles[finding] += 1
        else:
            self._findings.append(finding)
            self.used.append(points)

    def count(self, outcome: Outcome) -> int:
        return sum(finding.outcome == outcome for finding in self._findings)

    @property
    def no_verdict(self) -> str | None:
        """`withheld` or `not tested`, if the cases support no verdict."""
        if any(point.algorithm in self._study.disqualified for point in self.points):
            return WITHHELD
        if self._findings:
            return None
        return WITHHELD if any(o.verdict == WITHHELD for o in self._obstacles) else NOT_TESTED

    @property
    def unverified(self) -> int:
        """How many of the cases used have a run that no exact answer confirms."""
        return sum(any(point.is_unverified for point in points) for points in self.used)

    def verdict(self) -> str:
        return self.no_verdict or self._by_findings() + " (unverified)" * bool(self.unverified)

    def _by_findings(self) -> str:
        if self.count(Outcome.LESS) == len(self._findings) and not self.is_partial:
            return "holds"
        if is_beyond_chance(self._findings, Outcome.LESS):
            return "holds in part"
        return "does not hold" if is_beyond_chance(self._findings, Outcome.MORE) else self._neither

    def evidence(self, figures: Iterable[str]) -> str:
        """The figures from the cases used, and then whatever limits them."""
        names = {point.algorithm for point in self.points}
        flaws = [*flaws_of(self._study, (p for p in self._study.recorded if p.algorithm in names))]
        if names & self._study.disqualified:
            return ". ".join([*flaws, "A miner that is wrong anywhere may owe its cost to that"])
        return ". ".join([*figures, *self._limits(), *flaws])

    def _limits(self) -> Iterator[str]:
        if self._by_findings() == self._neither and self.count(Outcome.SAME) < len(self._findings):
            yield "Among so many cases, chance can give such differences"
        for obstacle, count in self._obstacles.items():
            if self._findings:
                yield f"Left out: {count} more, because {obstacle.reason}"
            else:
                yield obstacle.reason[0].upper() + obstacle.reason[1:]
        if self.unverified:
            cases = counted(self.unverified, "case")
            yield f"In {cases}, a run is not verified against an exact answer"


def flaws_of(study: Study, points: Iterable[Point]) -> Iterator[str]:
    """A sentence for each algorithm among these that is wrong, disputed or failed conformance."""
    points = list(points)
    for (name, status), count in Counter((p.algorithm, p.status) for p in points if p.flaw).items():
        yield f"{study.title(name)} is {status} in {counted(count, 'case')}"
    for name in dict.fromkeys(point.algorithm for point in points):
        if name in study.conformance and not study.conformance[name].passed:
            yield f"{study.title(name)} failed its conformance check"
