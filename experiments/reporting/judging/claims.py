"""A verdict on each of the paper's claims, computed from the runs on its own datasets."""

import math
import statistics

from experiments.reporting.fitting import fit_to_size
from experiments.reporting.paper import is_published
from experiments.reporting.points import BASELINE, TKUS, VARIANTS, Results, agree
from experiments.reporting.typesetting import Table

_LINEAR_R_SQUARED = 0.98


def claims_table(results: Results) -> Table:
    published = [run for point in results.points if is_published(point) for run in point.runs]
    results = Results(published, [])
    rows = [
        ["All variants return the same patterns", *_same_patterns(results)],
        ["TKUS has fewer candidates than TKHUS-Span", *_beats_baseline(results, "candidates")],
        ["TKUS is faster", *_beats_baseline(results, "runtime_s")],
        ["TKUS uses less memory", *_beats_baseline(results, "memory_growth_mb")],
        ["TDE matters most", *_tde_matters_most(results)],
        ["Time and memory grow linearly", *_grows_linearly(results)],
    ]
    return Table("claims", "The paper's claims.", ["Claim", "Verdict", "Evidence"], rows)


def _verdict(tests: list[bool], evidence: str) -> tuple[str, str]:
    if not tests:
        return "not tested", "no runs on the paper's data bear on it"
    verdict = "holds" if all(tests) else "holds in part" if any(tests) else "does not hold"
    return verdict, f"{sum(tests)} of {len(tests)} {evidence}"


def _same_patterns(results: Results) -> tuple[str, str]:
    groups = [group for group in results.finished_together() if len(group) > 1]
    return _verdict(list(map(agree, groups)), "cases have one digest across their algorithms")


def _beats_baseline(results: Results, measure: str) -> tuple[str, str]:
    """A run that passes a limit loses to one that finishes."""
    wins, ratios = [], []
    for point in results.points:
        baseline = results.beside(point, BASELINE)
        if point.algorithm != TKUS or not baseline or "error" in (point.status, baseline.status):
            continue
        ours, theirs = point.median(measure), baseline.median(measure)
        if ours is not None and theirs:
            wins.append(ours < theirs)
            ratios.append(ours / theirs)
        elif point.ok != baseline.ok and measure == "runtime_s":
            wins.append(point.ok)
    evidence = "cases"
    if ratios:
        evidence += (
            f". TKUS ÷ TKHUS-Span has median {statistics.median(ratios):.2f}, "
            f"from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    return _verdict(wins, evidence)


def _tde_matters_most(results: Results) -> tuple[str, str]:
    by_measure: dict[str, list[bool]] = {"candidates": [], "runtime_s": []}
    for points in results.ablations().values():
        variants = {p.algorithm: p for p in points if p.status != "error"}
        if not variants.keys() >= set(VARIANTS):
            continue
        for measure, tests in by_measure.items():
            costs = {name: variants[name].median(measure) or math.inf for name in VARIANTS}
            tests.append(costs.pop("tkus_no_tde") > max(costs.values()))
    most, slowest = by_measure.values()
    evidence = (
        f"comparisons. Without TDE, {sum(most)} of {len(most)} ablations have the most "
        f"candidates, and {sum(slowest)} the longest time"
    )
    return _verdict(most + slowest, evidence)


def _grows_linearly(results: Results) -> tuple[str, str]:
    fits = [
        fit
        for points in results.against_size().values()
        for measure in ("runtime_s", "memory_growth_mb")
        if (fit := fit_to_size([point for point in points if point.algorithm == TKUS], measure))
    ]
    values = ", ".join(f"{fit.r_squared:.3f}" for fit in fits)
    evidence = f"fits for TKUS have R² of {_LINEAR_R_SQUARED} or more ({values})"
    return _verdict([fit.r_squared >= _LINEAR_R_SQUARED for fit in fits], evidence)
