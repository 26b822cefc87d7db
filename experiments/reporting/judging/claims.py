"""A verdict on each of the paper's claims, made for the subject against the baseline."""

import statistics
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from tkus.core.plain_text import counted

from ...records.current import grouped
from ..comparing import NOT_TESTED, WITHHELD, Contrast, Obstacle, Standing, beats_chance, compare
from ..points import CANDIDATES, MEMORY, TIME, Measure, Point, by_task
from ..reproduction import paper_candidates
from ..study import Pair, Study
from ..typesetting import FAILURES, capitalised, listed
from ..view import TKUS, VARIANTS
from ..x_axis import SEQUENCES
from .growth import FEWEST_SIZES, LINEAR_EXPONENTS, Scaling, fit_scaling

_ADVANTAGES = {
    CANDIDATES: ("has fewer candidates than", "fewer", "more"),
    TIME: ("is faster than", "faster", "slower"),
    MEMORY: ("uses less memory than", "less", "more"),
}
_WITHOUT_TDE = "tkus_no_tde"
_NEAR_THE_PAPER = 0.01
Cases = Collection[Sequence[Point]]
Outcomes = dict[tuple[Point, ...], Contrast | Obstacle]
"""By the points of a case, of which the first is the subject's."""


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

    `can_hold` is False if the subject failed where its rival did not.
    """

    def __init__(self, study: Study, cases: Outcomes, can_hold: bool = True) -> None:
        self._study, self._cases, self._can_hold = study, cases, can_hold
        self.used = {case: found for case, found in cases.items() if isinstance(found, Contrast)}
        self.counts = Counter(contrast.standing for contrast in self.used.values())
        self.obstacles = Counter(found for found in cases.values() if isinstance(found, Obstacle))
        subjects = {case[0].algorithm for case in cases}
        names = dict.fromkeys(point.algorithm for case in cases for point in case)
        self.doubts = [d for n in names for d in study.doubts(n, is_rival=n not in subjects)]
        """Why the miners themselves get no verdict, whatever their runs show."""
        is_withheld = self.doubts or any(o.verdict == WITHHELD for o in self.obstacles)
        otherwise = WITHHELD if is_withheld else NOT_TESTED
        self.no_verdict = None if self.used and not self.doubts else otherwise
        """`withheld` or `not tested`, if the cases support no verdict."""

    def claim(
        self, text: str, figures: list[str], cautions: Iterable[str], neither: str = "no difference"
    ) -> Claim:
        """`figures` come from the cases used. `neither` is the verdict where no case speaks."""
        contrasts, limits = [*self.used.values()], []
        if self.counts[Standing.LESS] == len(contrasts) and self._can_hold:
            verdict = "holds"
        elif beats_chance(contrasts, Standing.LESS):
            verdict = "holds in part"
        elif beats_chance(contrasts, Standing.MORE):
            verdict = "does not hold"
        else:
            verdict = neither
            if self.counts[Standing.SAME] < len(contrasts):
                limits.append("Among so many cases, chance can give such differences")
        for obstacle, count in self.obstacles.items():
            more = f"Left out: {count} more, because {obstacle.with_remedy}"
            limits.append(more if contrasts else capitalised(obstacle.with_remedy))
        limits += _flaws(self._study, self._cases, self.used)
        if self.no_verdict:
            return Claim(text, self.no_verdict, [], [*(self.doubts or limits), *cautions])
        return Claim(text, qualified(verdict, self.used), figures, [*limits, *cautions])


def hear_pairs(study: Study, pairs: list[Pair], measure: Measure) -> Hearing:
    """Compare the first of each pair with the second."""
    can_hold = all(point.status in ("ok", "refused") for point, other in pairs if other.ok)
    return Hearing(study, {pair: compare(*pair, measure) for pair in pairs}, can_hold)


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


def unverified(cases: Cases) -> int:
    return sum(any(point.is_unverified for point in case) for case in cases)


def qualified(verdict: str, used: Cases) -> str:
    return f"{verdict} (unverified)" if unverified(used) else verdict


def _flaws(study: Study, cases: Cases, used: Cases) -> Iterator[str]:
    """A sentence on each thing that speaks against the patterns of these cases."""
    if count := unverified(used):
        yield f"In {counted(count, 'case')}, a run is not verified against an exact answer"
    points = [point for case in cases for point in case]
    for (name, status), count in Counter((p.algorithm, p.status) for p in points if p.flaw).items():
        yield f"{study.title(name)} is {status} in {counted(count, 'case')}"
    for name in study.algorithms_of(points):
        if name in study.failed:
            yield f"{study.title(name)} failed its conformance check"


def _unlike_the_paper(study: Study, cases: Cases) -> Iterator[str]:
    """Where the counts are not the paper's, neither is the search that its claim is about."""
    for name, points in grouped((p for case in cases for p in case), lambda p: p.algorithm).items():
        shares = {}
        for point in points:
            ours, theirs = point.median(CANDIDATES), paper_candidates(point)
            if ours and isinstance(theirs, Decimal):
                shares[point] = ours / int(theirs)
        shares = {p: share for p, share in shares.items() if abs(share - 1) > _NEAR_THE_PAPER}
        title, where = study.title(name), [study.dataset_title(p.data.name) for p in shares]
        if name == _WITHOUT_TDE and shares:
            fewer = f"it has up to {1 / min(shares.values()):,.0f} times fewer candidates"
            yield f"Our {title} is not the paper's variant: on {listed(where)} {fewer}"
        elif name == _WITHOUT_TDE:
            yield f"Our {title} is not the paper's variant, which has far more candidates"
        elif shares:
            most = max(abs(share - 1) for share in shares.values())
            yield f"On {listed(where)}, {title}'s counts are up to {most:.0%} off the paper's"


def _same_patterns(study: Study) -> Claim | None:
    """A case counts only if all its algorithms gave an answer, or if an answer is flawed."""
    judged, recorded = (
        {task: case for task, case in by_task(points).items() if len(case) > 1 or case[0].flaw}
        for points in (study.points, study.of_this_kind)
    )
    if not (cases := judged.values()):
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
        verdict = qualified("holds", agreeing) if agreeing else NOT_TESTED

    used = len(agreeing) + len(differing)
    figures = [f"They do in {len(agreeing)} of {counted(used, 'case')}"] if used else []
    cautions = [
        f"{study.title(name)} gave no answer to compare in {count} ({FAILURES[status].meaning})"
        for (name, status), count in Counter((p.algorithm, p.status) for p in silent).items()
    ]
    cautions += [*_flaws(study, cases, agreeing), *unchecked]
    cautions += left_out(len(recorded.keys() - judged.keys()))
    return Claim("All algorithms return the same patterns", verdict, figures, cautions)


def _beats(study: Study, subject: str, baseline: str, measure: Measure) -> Claim | None:
    if not (pairs := study.pairs(subject, baseline)):
        return None
    advantage, better, worse = _ADVANTAGES[measure]
    hearing = hear_pairs(study, pairs, measure)
    words = {Standing.LESS: better, Standing.SAME: "no difference", Standing.MORE: worse}
    counts = [f"{word} in {count}" for s, word in words.items() if (count := hearing.counts[s])]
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
        cautions += study.unlike_code([subject, baseline])
    if measure == TIME:
        cautions += _other_causes(hearing.used)
    text = f"{study.title(subject)} {advantage} {study.title(baseline)}"
    return hearing.claim(text, figures, cautions)


def _other_causes(cases: Cases) -> Iterator[str]:
    """What, beside the algorithms, may explain a difference in time."""
    counts: Counter[str] = Counter()
    for case in cases:
        runs = [run.measured for point in case for run in point.runs]
        threads = {run.threads for run in runs}
        counts["The threads differ"] += len(threads - {None}) > 1
        counts["A miner does not state its threads"] += None in threads
        counts["The machine was shared"] += any(run.shared_machine for run in runs)
        counts["One side timed itself"] += len({"self_timed" in p.notes for p in case}) > 1
    return (f"{cause} in {counted(count, 'case')}" for cause, count in counts.items() if count)


def _tde_matters_most(study: Study, measure: Measure) -> Claim | None:
    cases: Outcomes = {}
    for points in by_task(study.points).values():
        variants = {p.algorithm: p for p in points if p.algorithm in VARIANTS}
        if len(variants) == len(VARIANTS):
            without_tde = variants.pop(_WITHOUT_TDE)
            contrasts = [compare(other, without_tde, measure) for other in variants.values()]
            cases[without_tde, *variants.values()] = min(contrasts, key=_support)
    if not cases:
        return None
    hearing = Hearing(study, cases)
    figures = (
        f"Dropping it costs the most in {hearing.counts[Standing.LESS]} of "
        f"{counted(len(hearing.used), 'case')}, and dropping another strategy does in "
        f"{hearing.counts[Standing.MORE]}"
    )
    cautions = [*_unlike_the_paper(study, cases), *left_out(study.left_out(*VARIANTS))]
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


def _grows_linearly(study: Study, algorithm: str, measure: Measure) -> Claim | None:
    cases: Outcomes = {}
    figures = []
    for task, curves in study.against_size().items():
        if len(line := tuple(curves.lines.get(algorithm, {}).values())) < FEWEST_SIZES:
            continue
        scaling = fit_scaling(line, measure)
        if not scaling or scaling.obstacle:
            cases[line] = (scaling and scaling.obstacle) or Obstacle.NO_RESULT
            continue
        standing, text = _shape(scaling, measure)
        if unfinished := sum(not point.ok for point in line):
            # The sizes without a result may be those at which the curve bends.
            standing = Standing.SAME if standing == Standing.LESS else standing
            text += f". {unfinished} of the sizes gave no result"
        cases[line] = Contrast(standing)
        figures.append(f"{study.task_title(task)}: {text}")
    if not cases:
        return None
    hidden = [p for p in study.of_this_kind if p.algorithm == algorithm and p not in study.points]
    if study.axis.kind != SEQUENCES:
        hidden = [point for point in hidden if point.data.copies > 1]
    cost = "time" if measure == TIME else "memory"
    text = f"The {cost} of {study.title(algorithm)} grows linearly"
    return Hearing(study, cases).claim(text, figures, left_out(len(hidden)), "inconclusive")


def _shape(scaling: Scaling, measure: Measure) -> tuple[Standing, str]:
    """Whether the growth is linear, and the figures that show it."""
    change = compare(scaling.points[0], scaling.points[-1], measure)
    if not scaling.growth or isinstance(change, Obstacle) or change.standing != Standing.LESS:
        return Standing.SAME, "it grows too little to show its shape"
    exponent, low, high = scaling.growth.exponent
    first, *_, last = scaling.medians
    sizes, costs = last / first, scaling.medians[last] / scaling.medians[first]
    text = (
        f"{sizes:.3g} times the data takes {costs:.1f} times as much. After a fixed cost, the "
        f"exponent is {exponent:.2f} (95% interval {low:.2f} to {high:.2f}), where "
        f"{LINEAR_EXPONENTS[0]} to {LINEAR_EXPONENTS[1]} counts as linear"
    )
    if scaling.growth.is_linear is None:
        return Standing.SAME, f"{text}. More sizes or repeats would narrow the interval"
    return Standing.LESS if scaling.growth.is_linear else Standing.MORE, text
