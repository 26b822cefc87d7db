"""A verdict on each of the paper's claims, made for the subject against the baseline."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..pairing import NOT_TESTED, WITHHELD, Obstacle
from ..points import CANDIDATES, FAILURES, MEMORY, TIME, Point, grouped
from ..study import Study
from ..typesetting import counted
from ..view import TKUS, VARIANTS
from .growth import FEWEST_SIZES
from .noise import Finding, Outcome, compare
from .scaling import Scaling, fit_scaling
from .verdicts import Tally, flaws_of

_ADVANTAGES = {
    CANDIDATES: ("has fewer candidates than", "fewer", "more"),
    TIME: ("is faster than", "faster", "slower"),
    MEMORY: ("uses less memory than", "less", "more"),
}


class Claim(NamedTuple):
    """A row of the table of claims."""

    text: str
    verdict: str
    evidence: str


def judge(study: Study) -> list[Claim]:
    """The claims on which some run bears."""
    claims = [_same_patterns(study)]
    for subject in study.subjects:
        claims += [_beats_baseline(study, subject, measure) for measure in _ADVANTAGES]
    if TKUS in study.subjects:
        claims += [_tde_matters_most(study, measure) for measure in (CANDIDATES, TIME)]
    for algorithm in [*study.subjects, study.baseline]:
        claims += [_grows_linearly(study, algorithm, measure) for measure in (TIME, MEMORY)]
    return [claim for claim in claims if claim]


def tally_pairs(study: Study, pairs: Sequence[tuple[Point, Point]], measure: str) -> Tally:
    """Compare the first of each pair with the second."""
    tally = Tally(study)
    for point, other in pairs:
        tally.add(compare(point, other, measure), point, other)
        tally.is_partial |= other.ok and not point.ok and point.status != "refused"
    return tally


def _same_patterns(study: Study) -> Claim | None:
    """A case counts only if all its algorithms gave an answer, or if an answer is flawed."""
    tasks = grouped(study.points, lambda point: point.task).values()
    shared = [task for task in tasks if len(task) > 1 or task[0].flaw]
    if not shared:
        return None
    agreeing = [task for task in shared if all(point.ok for point in task)]
    differing = [task for task in shared if any(point.flaw for point in task)]
    silent = [point for task in shared for point in task if not (point.ok or point.flaw)]
    unverified = sum(any(point.is_unverified for point in task) for task in agreeing)
    if differing:
        verdict = "does not hold"
    elif any(point.status == "error" for point in silent):
        verdict = WITHHELD  # The answer that a crash kept back may be the one that differs.
    else:
        verdict = "holds" + " (unverified)" * bool(unverified) if agreeing else NOT_TESTED

    used = len(agreeing) + len(differing)
    evidence = [f"They do in {len(agreeing)} of {counted(used, 'case')}"] * bool(used)
    evidence += flaws_of(study, study.points)
    evidence += [
        f"{study.title(name)} gave no answer to compare in {count} ({FAILURES[status].meaning})"
        for (name, status), count in Counter((p.algorithm, p.status) for p in silent).items()
    ]
    if unverified:
        evidence.append(f"In {unverified}, a run is not verified against an exact answer")
    return Claim("All algorithms return the same patterns", verdict, ". ".join(evidence))


def _beats_baseline(study: Study, subject: str, measure: str) -> Claim | None:
    if not (pairs := study.against_baseline(subject)):
        return None
    advantage, better, worse = _ADVANTAGES[measure]
    tally = tally_pairs(study, pairs, measure)
    words = {Outcome.LESS: better, Outcome.SAME: "no difference", Outcome.MORE: worse}
    counts = [f"{word} in {count}" for o, word in words.items() if (count := tally.count(o))]
    evidence = [f"Of {counted(len(tally.used), 'case')}: {', '.join(counts)}"] * bool(counts)
    ratios = [r for point, _ in tally.used if (r := study.ratio(point, measure)) is not None]
    if len(ratios) > 1:
        evidence.append(
            f"The ratio to the baseline has median {statistics.median(ratios):.2f}, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    elif ratios:
        evidence.append(f"The ratio to the baseline is {ratios[0]:.2f}")
    if measure == TIME:
        evidence += _caveats(tally.used)
    text = f"{study.title(subject)} {advantage} {study.title(study.baseline)}"
    return Claim(text, tally.verdict(), tally.evidence(evidence))


def _caveats(cases: list[Sequence[Point]]) -> Iterator[str]:
    """What, beside the algorithms, may explain a difference in time."""
    counts: Counter[str] = Counter()
    for points in cases:
        runs = [run for point in points for run in point.runs]
        counts["The threads differ"] += len({run.measured.threads for run in runs} - {None}) > 1
        counts["The machine was shared"] += any(run.measured.shared_machine for run in runs)
        counts["One side timed itself"] += len({p.noted("self_timed") for p in points}) > 1
    return (f"{caveat} in {counted(count, 'case')}" for caveat, count in counts.items() if count)


def _tde_matters_most(study: Study, measure: str) -> Claim | None:
    tally = Tally(study)
    for points in grouped(study.points, lambda point: point.task).values():
        variants = {p.algorithm: p for p in points if p.algorithm in VARIANTS}
        if len(variants) == len(VARIANTS):
            without_tde = variants.pop("tkus_no_tde")
            findings = [compare(other, without_tde, measure) for other in variants.values()]
            tally.add(min(findings, key=_support), without_tde, *variants.values())
    if not tally.points:
        return None
    evidence = (
        f"Dropping it costs the most in {tally.count(Outcome.LESS)} of "
        f"{counted(len(tally.used), 'case')}, and dropping another strategy does in "
        f"{tally.count(Outcome.MORE)}"
    )
    text = f"TDE matters most for {'time' if measure == TIME else 'candidates'}"
    return Claim(text, tally.verdict(), tally.evidence([evidence] * bool(tally.used)))


def _support(finding: Finding | Obstacle) -> tuple[int, float]:
    """How much it speaks for a claim. TDE has to beat both others, so the least decides."""
    if isinstance(finding, Obstacle):
        return 1, 0
    return {
        Outcome.MORE: (0, finding.p_value),
        Outcome.SAME: (2, 0),
        Outcome.LESS: (3, -finding.p_value),
    }[finding.outcome]


def _grows_linearly(study: Study, algorithm: str, measure: str) -> Claim | None:
    tally, evidence = Tally(study, neither="inconclusive"), []
    for task, points in study.against_size().items():
        line = [point for point in points if point.algorithm == algorithm]
        if len(line) < FEWEST_SIZES:
            continue
        scaling = fit_scaling(line, measure)
        if not scaling or scaling.obstacle:
            tally.add((scaling and scaling.obstacle) or Obstacle.NO_RESULT, *line)
            continue
        outcome, text = _shape(scaling, measure)
        if unfinished := sum(not point.ok for point in line):
            # The sizes without a result may be those at which the curve bends.
            outcome = Outcome.SAME if outcome == Outcome.LESS else outcome
            text += f". {unfinished} of the sizes gave no result"
        tally.add(Finding(outcome), *line)
        evidence.append(f"{study.task_title(task)}: {text}")
    if not tally.points:
        return None
    text = (
        f"The {'time' if measure == TIME else 'memory'} of {study.title(algorithm)} grows linearly"
    )
    return Claim(text, tally.verdict(), tally.evidence(evidence))


def _shape(scaling: Scaling, measure: str) -> tuple[Outcome, str]:
    """Whether the growth is linear, and the figures that show it."""
    first, last = scaling.points[0], scaling.points[-1]
    change = compare(first, last, measure)
    if not scaling.growth or isinstance(change, Obstacle) or change.outcome != Outcome.LESS:
        return Outcome.SAME, "it grows too little to show its shape"
    exponent, low, high = scaling.growth.exponent
    sizes = last.data.sequences / first.data.sequences
    costs = statistics.median(last.values(measure)) / statistics.median(first.values(measure))
    text = (
        f"after a fixed cost, the exponent is {exponent:.2f} (95% interval {low:.2f} to "
        f"{high:.2f}), and {sizes:.3g} times the data takes {costs:.1f} times as much"
    )
    if scaling.growth.is_linear is None:
        text += ". That fits both linear growth and another kind: add sizes or repeats"
    outcomes = {True: Outcome.LESS, None: Outcome.SAME, False: Outcome.MORE}
    return outcomes[scaling.growth.is_linear], text
