"""A verdict on each of the paper's claims, made for the subject against the baseline."""

import statistics
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from experiments.reporting.judging.fitting import fit_to_size
from experiments.reporting.judging.noise import Outcome, compare, is_replicated, stands_apart
from experiments.reporting.points import CANDIDATES, MEMORY, TIME, WRONG, Point, grouped
from experiments.reporting.study import Study
from experiments.reporting.view import TKUS, VARIANTS

_LINEAR_R_SQUARED = 0.98
_ADVANTAGES = {
    CANDIDATES: ("has fewer candidates than", "fewer", "more"),
    TIME: ("is faster than", "faster", "slower"),
    MEMORY: ("uses less memory than", "less", "more"),
}
_Tests = list[Outcome]
"""LESS speaks for a claim, and MORE against it."""


class Claim(NamedTuple):
    text: str
    verdict: str
    evidence: str


def judge(study: Study) -> list[Claim]:
    """Only claims on which some run bears."""
    claims = [_same_patterns(study)]
    for subject in study.subjects:
        claims += [_beats_baseline(study, subject, measure) for measure in _ADVANTAGES]
    if TKUS in study.subjects:
        claims += [_tde_matters_most(study, measure) for measure in (CANDIDATES, TIME)]
    for algorithm in [*study.subjects, study.baseline]:
        claims += [_grows_linearly(study, algorithm, measure) for measure in (TIME, MEMORY)]
    return [claim for claim in claims if claim]


def _verdict(
    tests: _Tests, points: list[Point], measure: str, neither: str = "no difference"
) -> str:
    """An algorithm that is wrong anywhere may owe its cost to that, so it wins nothing."""
    if any(point.status == WRONG for point in points):
        return "withheld"
    if not tests:
        return "not tested"
    if Outcome.LESS in tests:
        verdict = "holds" if set(tests) == {Outcome.LESS} else "holds in part"
    else:
        verdict = "does not hold" if Outcome.MORE in tests else neither
    return (
        verdict if measure == CANDIDATES or is_replicated(*points) else f"{verdict} (unreplicated)"
    )


def _wrong_ones(study: Study, points: list[Point]) -> Iterator[str]:
    for name, own in grouped((p for p in points if p.flaw), lambda p: p.algorithm).items():
        for status, count in Counter(point.status for point in own).items():
            yield f"{study.title(name)} is {status} in {_cases(count)}"


def _same_patterns(study: Study) -> Claim | None:
    tasks = grouped((p for p in study.points if p.ok or p.flaw), lambda p: p.task).values()
    shared = [task for task in tasks if len(task) > 1 or task[0].flaw]
    if not shared:
        return None
    agreeing = sum(all(point.ok for point in task) for task in shared)
    verdict = "holds" if agreeing == len(shared) else "does not hold"
    evidence = [
        f"They do in {agreeing} of {_cases(len(shared))}",
        *_wrong_ones(study, study.points),
    ]
    return Claim("All algorithms return the same patterns", verdict, ". ".join(evidence))


def _beats_baseline(study: Study, subject: str, measure: str) -> Claim | None:
    if not (pairs := study.against_baseline(subject)):
        return None
    advantage, better, worse = _ADVANTAGES[measure]
    alike = [(a, b) for a, b in pairs if a.noted("older_memory") == b.noted("older_memory")]
    comparable = alike if measure == MEMORY else pairs
    tests = [outcome for pair in comparable if (outcome := compare(*pair, measure))]
    words = {Outcome.LESS: better, Outcome.SAME: "no difference", Outcome.MORE: worse}
    counts = [f"{word} in {count}" for o, word in words.items() if (count := tests.count(o))]
    if left_out := len(pairs) - len(tests):
        counts.append(f"not comparable in {left_out}")
    evidence = [f"Of {_cases(len(pairs))}: {', '.join(counts)}"]
    ratios = [r for point, _ in comparable if (r := study.ratio(point, measure)) is not None]
    if len(ratios) > 1:
        evidence.append(
            f"The ratio to the baseline has median {statistics.median(ratios):.2f}, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    elif ratios:
        evidence.append(f"The ratio to the baseline is {ratios[0]:.2f}")
    if measure == TIME:
        evidence += _caveats(pairs)
    flawed = [p for p in study.recorded if p.flaw and p.algorithm in (subject, study.baseline)]
    return Claim(
        f"{study.title(subject)} {advantage} {study.title(study.baseline)}",
        _verdict(tests, [*flawed, *(point for pair in pairs for point in pair)], measure),
        ". ".join([*evidence, *_wrong_ones(study, flawed)]),
    )


def _caveats(pairs: list[tuple[Point, Point]]) -> Iterator[str]:
    """What, beside the algorithms, may explain a difference in time."""
    counts: Counter[str] = Counter()
    for point, other in pairs:
        runs = [*point.runs, *other.runs]
        counts["The machines differ"] += any(run.machine != runs[0].machine for run in runs)
        counts["The threads differ"] += len({run.measured.threads for run in runs} - {None}) > 1
        counts["The machine was shared"] += any(run.measured.shared_machine for run in runs)
        counts["One side timed itself"] += point.noted("self_timed") != other.noted("self_timed")
    return (f"{caveat} in {_cases(count)}" for caveat, count in counts.items() if count)


def _tde_matters_most(study: Study, measure: str) -> Claim | None:
    tests: _Tests = []
    points: list[Point] = []
    for ablation in study.ablations().values():
        variants = {p.algorithm: p for p in ablation if p.algorithm in VARIANTS}
        if len(variants) < len(VARIANTS):
            continue
        points += variants.values()
        without_tde = variants.pop("tkus_no_tde")
        outcomes = {compare(other, without_tde, measure) for other in variants.values()}
        # The outcome against the costlier of the other two decides.
        if outcome := next(
            o for o in (Outcome.MORE, None, Outcome.SAME, Outcome.LESS) if o in outcomes
        ):
            tests.append(outcome)
    if not points:
        return None
    evidence = (
        f"Dropping it costs the most in {tests.count(Outcome.LESS)} of {_cases(len(tests))}, "
        f"and dropping another strategy does in {tests.count(Outcome.MORE)}"
    )
    cost = "time" if measure == TIME else "candidates"
    return Claim(f"TDE matters most for {cost}", _verdict(tests, points, measure), evidence)


def _grows_linearly(study: Study, algorithm: str, measure: str) -> Claim | None:
    tests, evidence = [], []
    points = [point for point in study.recorded if point.flaw and point.algorithm == algorithm]
    for (topic, k), sweep in study.against_size().items():
        line = [point for point in sweep if point.algorithm == algorithm]
        if not (fit := fit_to_size(line, measure)):
            continue
        points += line
        measured = [point for point in line if point.median(measure) is not None]
        first, last = measured[0], measured[-1]
        if compare(first, last, measure) == Outcome.SAME:  # A line through noise shows nothing.
            tests.append(Outcome.SAME)
        elif fit.r_squared >= _LINEAR_R_SQUARED:
            tests.append(Outcome.LESS)
        else:  # Noise alone can spoil a fit.
            bends = any(stands_apart(p, measure, fit.at(p.data.sequences)) for p in measured)
            tests.append(Outcome.MORE if bends else Outcome.SAME)
        text = f"{study.topic_title(topic)}, k={k:,}: R² is {fit.r_squared:.3f}"
        if start := first.median(measure):
            size, growth = last.data.copies / first.data.copies, (last.median(measure) or 0) / start
            text += f", and {size:g} times the data takes {growth:.1f} times as much"
        if unfinished := sum(not point.ok for point in line):
            tests.append(Outcome.SAME)
            text += f", but {unfinished} of the sizes gave no result"
        evidence.append(text)
    if not tests:
        return None
    cost = "time" if measure == TIME else "memory"
    return Claim(
        f"The {cost} of {study.title(algorithm)} grows linearly",
        _verdict(tests, points, measure, neither="inconclusive"),
        ". ".join([*evidence, *_wrong_ones(study, points)]),
    )


def _cases(count: int) -> str:
    return f"{count} case" if count == 1 else f"{count} cases"
