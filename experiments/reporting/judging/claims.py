"""A verdict on each of the paper's claims, made for the subject against the baseline."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..pairing import NOT_TESTED, WITHHELD, Obstacle
from ..points import CANDIDATES, FAILURES, MEMORY, TIME, Point, grouped
from ..reproduction import paper_candidates
from ..study import Study
from ..typesetting import capitalised, counted, listed
from ..view import TKUS, VARIANTS
from ..x_axis import SEQUENCES
from .growth import FEWEST_SIZES, LINEAR_EXPONENTS, Scaling, fit_scaling
from .noise import Contrast, Standing, compare, is_beyond_chance

_ADVANTAGES = {
    CANDIDATES: ("has fewer candidates than", "fewer", "more"),
    TIME: ("is faster than", "faster", "slower"),
    MEMORY: ("uses less memory than", "less", "more"),
}
_WITHOUT_TDE = "tkus_no_tde"
_NEAR_THE_PAPER = 0.01


class Claim(NamedTuple):
    """A row of the table of claims. Wherever its verdict is shown, its cautions are too."""

    text: str
    verdict: str
    figures: list[str]
    cautions: list[str]

    @property
    def evidence(self) -> str:
        return ". ".join([*self.figures, *self.cautions])


class Hearing:
    """The cases that bear on one claim. LESS speaks for it, and MORE against it.

    `neither` is the verdict where no case does either.
    """

    def __init__(self, study: Study, neither: str = "no difference") -> None:
        self._study, self._neither = study, neither
        self._contrasts: list[Contrast] = []
        self._obstacles: Counter[Obstacle] = Counter()
        self.cases: list[Sequence[Point]] = []
        """The points of each. The first is the subject's."""
        self.used: list[Sequence[Point]] = []
        """The cases that gave a contrast."""
        self.is_partial = False
        """Set if the subject failed where its rival did not, so that it cannot hold throughout."""

    @staticmethod
    def of_pairs(study: Study, pairs: Iterable[tuple[Point, Point]], measure: str) -> "Hearing":
        """Compare the first of each pair with the second."""
        hearing = Hearing(study)
        for point, other in pairs:
            hearing.add(compare(point, other, measure), point, other)
            hearing.is_partial |= other.ok and not point.ok and point.status != "refused"
        return hearing

    def add(self, contrast: Contrast | Obstacle, *points: Point) -> None:
        self.cases.append(points)
        if isinstance(contrast, Obstacle):
            self._obstacles[contrast] += 1
        else:
            self._contrasts.append(contrast)
            self.used.append(points)

    def count(self, standing: Standing) -> int:
        return sum(contrast.standing == standing for contrast in self._contrasts)

    @property
    def doubts(self) -> list[str]:
        """Why the miners themselves get no verdict, whatever their runs show."""
        subjects = {points[0].algorithm for points in self.cases}
        names = dict.fromkeys(point.algorithm for points in self.cases for point in points)
        return [d for n in names for d in self._study.doubts(n, is_rival=n not in subjects)]

    @property
    def no_verdict(self) -> str | None:
        """`withheld` or `not tested`, if the cases support no verdict."""
        if self.doubts:
            return WITHHELD
        if self._contrasts:
            return None
        return WITHHELD if any(o.verdict == WITHHELD for o in self._obstacles) else NOT_TESTED

    def claim(self, text: str, figures: list[str], cautions: Iterable[str]) -> Claim:
        """`figures` come from the cases used, and are dropped if there is no verdict."""
        if self.no_verdict:
            return Claim(text, self.no_verdict, [], [*(self.doubts or self._limits()), *cautions])
        verdict = _qualified(self._by_contrasts(), self.used)
        return Claim(text, verdict, figures, [*self._limits(), *cautions])

    def _by_contrasts(self) -> str:
        if self.count(Standing.LESS) == len(self._contrasts) and not self.is_partial:
            return "holds"
        if is_beyond_chance(self._contrasts, Standing.LESS):
            return "holds in part"
        is_refuted = is_beyond_chance(self._contrasts, Standing.MORE)
        return "does not hold" if is_refuted else self._neither

    def _limits(self) -> Iterator[str]:
        has_differences = self.count(Standing.SAME) < len(self._contrasts)
        if has_differences and self._by_contrasts() == self._neither:
            yield "Among so many cases, chance can give such differences"
        for obstacle, count in self._obstacles.items():
            if self._contrasts:
                yield f"Left out: {count} more, because {obstacle.with_remedy}"
            else:
                yield capitalised(obstacle.with_remedy)
        yield from _flaws(self._study, self.cases, self.used)


def judge(study: Study) -> list[Claim]:
    """The claims on which some run bears."""
    claims = [_same_patterns(study)]
    for subject in study.subjects:
        for baseline in dict.fromkeys([study.parents.get(subject, study.baseline), study.baseline]):
            claims += [_beats(study, subject, baseline, measure) for measure in _ADVANTAGES]
    if TKUS in study.subjects:
        claims += [_tde_matters_most(study, measure) for measure in (CANDIDATES, TIME)]
    for algorithm in [*study.subjects, study.baseline]:
        claims += [_grows_linearly(study, algorithm, measure) for measure in (TIME, MEMORY)]
    return [claim for claim in claims if claim]


def left_out(count: int) -> Iterator[str]:
    """Any claim can be made to hold by picking its cases."""
    if count:
        yield f"This selection leaves out {counted(count, 'recorded case')}"


def unlike_code(study: Study, algorithms: Iterable[str]) -> Iterator[str]:
    """Says so if the costs of plain Python stand beside those of compiled code."""
    names = dict.fromkeys(algorithms)
    plain = [study.title(name) for name in names if name in study.plain]
    compiled = [study.title(name) for name in names if name in study.compiled]
    if plain and compiled:
        yield (
            f"This sets plain Python ({listed(plain)}) against compiled code ({listed(compiled)}), "
            "so a difference in time or memory says little about the algorithms"
        )


def _unverified(cases: Iterable[Sequence[Point]]) -> int:
    return sum(any(point.is_unverified for point in points) for points in cases)


def _qualified(verdict: str, used: Iterable[Sequence[Point]]) -> str:
    return f"{verdict} (unverified)" if _unverified(used) else verdict


def _flaws(
    study: Study, cases: Iterable[Sequence[Point]], used: Iterable[Sequence[Point]]
) -> Iterator[str]:
    """A sentence on each thing that speaks against the patterns of these cases."""
    if count := _unverified(used):
        yield f"In {counted(count, 'case')}, a run is not verified against an exact answer"
    points = [point for case in cases for point in case]
    for (name, status), count in Counter((p.algorithm, p.status) for p in points if p.flaw).items():
        yield f"{study.title(name)} is {status} in {counted(count, 'case')}"
    for name in study.algorithms_of(points):
        if name in study.failed:
            yield f"{study.title(name)} failed its conformance check"


def _unlike_the_paper(study: Study, cases: Iterable[Sequence[Point]]) -> Iterator[str]:
    """Where the counts are not the paper's, neither is the search that its claim is about."""
    for name, points in grouped((p for case in cases for p in case), lambda p: p.algorithm).items():
        counts = ((p, p.median(CANDIDATES), paper_candidates(p)) for p in points)
        shares = {
            point: ours / theirs
            for point, ours, theirs in counts
            if ours and isinstance(theirs, int) and abs(ours - theirs) > _NEAR_THE_PAPER * theirs
        }
        where = shares and listed(study.dataset_title(point.data.name) for point in shares)
        if name == _WITHOUT_TDE:
            fewer = f"{1 / min(shares.values(), default=1):,.0f} times fewer candidates"
            yield f"Our {study.title(name)} is not the paper's variant" + (
                f": on {where} it has up to {fewer}"
                if shares
                else ", which has far more candidates"
            )
        elif shares:
            most = max(abs(share - 1) for share in shares.values())
            yield f"On {where}, {study.title(name)}'s counts are up to {most:.0%} off the paper's"


def _same_patterns(study: Study) -> Claim | None:
    """A case counts only if all its algorithms gave an answer, or if an answer is flawed."""

    def shared(points: list[Point]) -> list[list[Point]]:
        tasks = grouped(points, lambda point: point.task).values()
        return [task for task in tasks if len(task) > 1 or task[0].flaw]

    if not (cases := shared(study.points)):
        return None
    agreeing = [case for case in cases if all(point.ok for point in case)]
    differing = [case for case in cases if any(point.flaw for point in case)]
    silent = [point for case in cases for point in case if not (point.ok or point.flaw)]
    untrusted = [n for n in study.algorithms_of(study.points) if n != study.baseline]
    unchecked = [d for name in untrusted if name in study.unchecked for d in study.doubts(name)]
    if differing:
        verdict = "does not hold"
    elif unchecked or study.failed.intersection(untrusted):
        verdict = WITHHELD
    elif any(point.status == "error" for point in silent):
        verdict = WITHHELD  # The answer that a crash kept back may be the one that differs.
    else:
        verdict = _qualified("holds", agreeing) if agreeing else NOT_TESTED

    used = len(agreeing) + len(differing)
    figures = [f"They do in {len(agreeing)} of {counted(used, 'case')}"] if used else []
    cautions = [
        f"{study.title(name)} gave no answer to compare in {count} ({FAILURES[status].meaning})"
        for (name, status), count in Counter((p.algorithm, p.status) for p in silent).items()
    ]
    cautions += [*_flaws(study, cases, agreeing), *unchecked]
    cautions += left_out(
        len({c[0].task for c in shared(study.of_this_kind)} - {c[0].task for c in cases})
    )
    return Claim("All algorithms return the same patterns", verdict, figures, cautions)


def _beats(study: Study, subject: str, baseline: str, measure: str) -> Claim | None:
    if not (pairs := study.pairs(subject, baseline)):
        return None
    advantage, better, worse = _ADVANTAGES[measure]
    hearing = Hearing.of_pairs(study, pairs, measure)
    words = {Standing.LESS: better, Standing.SAME: "no difference", Standing.MORE: worse}
    counts = [f"{word} in {count}" for d, word in words.items() if (count := hearing.count(d))]
    figures = [f"Of {counted(len(hearing.used), 'case')}: {', '.join(counts)}"]
    ratios = [r for p, _ in hearing.used if (r := study.ratio(p, measure, baseline)) is not None]
    if len(ratios) > 1:
        figures.append(
            f"The ratio to the baseline has median {statistics.median(ratios):.2f}, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    elif ratios:
        figures.append(f"The ratio to the baseline is {ratios[0]:.2f}")
    cautions = [*left_out(study.left_out(subject, baseline))]
    if subject == TKUS:
        cautions += _unlike_the_paper(study, hearing.used)
    if measure != CANDIDATES:
        cautions += unlike_code(study, [subject, baseline])
    if measure == TIME:
        cautions += _other_causes(hearing.used)
    text = f"{study.title(subject)} {advantage} {study.title(baseline)}"
    return hearing.claim(text, figures, cautions)


def _other_causes(cases: list[Sequence[Point]]) -> Iterator[str]:
    """What, beside the algorithms, may explain a difference in time."""
    counts: Counter[str] = Counter()
    for points in cases:
        threads = {run.measured.threads for point in points for run in point.runs}
        is_shared = any(run.measured.shared_machine for point in points for run in point.runs)
        counts["The threads differ"] += len(threads - {None}) > 1
        counts["A miner does not state its threads"] += None in threads
        counts["The machine was shared"] += is_shared
        counts["One side timed itself"] += len({p.noted("self_timed") for p in points}) > 1
    return (f"{cause} in {counted(count, 'case')}" for cause, count in counts.items() if count)


def _tde_matters_most(study: Study, measure: str) -> Claim | None:
    hearing = Hearing(study)
    for points in grouped(study.points, lambda point: point.task).values():
        variants = {p.algorithm: p for p in points if p.algorithm in VARIANTS}
        if len(variants) == len(VARIANTS):
            without_tde = variants.pop(_WITHOUT_TDE)
            contrasts = [compare(other, without_tde, measure) for other in variants.values()]
            hearing.add(min(contrasts, key=_support), without_tde, *variants.values())
    if not hearing.cases:
        return None
    figures = (
        f"Dropping it costs the most in {hearing.count(Standing.LESS)} of "
        f"{counted(len(hearing.used), 'case')}, and dropping another strategy does in "
        f"{hearing.count(Standing.MORE)}"
    )
    cautions = [*_unlike_the_paper(study, hearing.cases), *left_out(study.left_out(*VARIANTS))]
    text = f"TDE matters most for {'time' if measure == TIME else 'candidates'}"
    return hearing.claim(text, [figures], cautions)


def _support(contrast: Contrast | Obstacle) -> tuple[int, float]:
    """How much it speaks for a claim. TDE has to beat both others, so the least decides."""
    against, unknown, neutral, in_favour = range(4)
    if isinstance(contrast, Obstacle):
        return unknown, 0
    return {
        Standing.MORE: (against, contrast.p_value),
        Standing.SAME: (neutral, 0),
        Standing.LESS: (in_favour, -contrast.p_value),
    }[contrast.standing]


def _grows_linearly(study: Study, algorithm: str, measure: str) -> Claim | None:
    hearing, figures = Hearing(study, neither="inconclusive"), []
    for task, points in study.against_size().items():
        line = [point for point in points if point.algorithm == algorithm]
        if len(line) < FEWEST_SIZES:
            continue
        scaling = fit_scaling(line, measure)
        if not scaling or scaling.obstacle:
            hearing.add((scaling and scaling.obstacle) or Obstacle.NO_RESULT, *line)
            continue
        standing, text = _shape(scaling, measure)
        if unfinished := sum(not point.ok for point in line):
            # The sizes without a result may be those at which the curve bends.
            standing = Standing.SAME if standing == Standing.LESS else standing
            text += f". {unfinished} of the sizes gave no result"
        hearing.add(Contrast(standing), *line)
        figures.append(f"{study.task_title(task)}: {text}")
    if not hearing.cases:
        return None
    hidden = [p for p in study.of_this_kind if p.algorithm == algorithm and p not in study.points]
    if study.axis.kind != SEQUENCES:
        hidden = [point for point in hidden if point.data.copies > 1]
    cost = "time" if measure == TIME else "memory"
    text = f"The {cost} of {study.title(algorithm)} grows linearly"
    return hearing.claim(text, figures, left_out(len(hidden)))


def _shape(scaling: Scaling, measure: str) -> tuple[Standing, str]:
    """Whether the growth is linear, and the figures that show it."""
    first, last = scaling.points[0], scaling.points[-1]
    change = compare(first, last, measure)
    if not scaling.growth or isinstance(change, Obstacle) or change.standing != Standing.LESS:
        return Standing.SAME, "it grows too little to show its shape"
    exponent, low, high = scaling.growth.exponent
    sizes = last.data.sequences / first.data.sequences
    costs = statistics.median(last.values(measure)) / statistics.median(first.values(measure))
    text = (
        f"{sizes:.3g} times the data takes {costs:.1f} times as much. After a fixed cost, the "
        f"exponent is {exponent:.2f} (95% interval {low:.2f} to {high:.2f}), where "
        f"{LINEAR_EXPONENTS[0]} to {LINEAR_EXPONENTS[1]} counts as linear"
    )
    if scaling.growth.is_linear is None:
        return Standing.SAME, f"{text}. More sizes or repeats would narrow the interval"
    return Standing.LESS if scaling.growth.is_linear else Standing.MORE, text
