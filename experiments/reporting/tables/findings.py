"""The tables that go into a paper."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from experiments.process.measurement import NOTES
from experiments.reporting.judging.claims import judge
from experiments.reporting.judging.fitting import fit_to_size
from experiments.reporting.judging.noise import Outcome, compare, is_replicated
from experiments.reporting.points import (
    CANDIDATES,
    FAILURES,
    MEASURES,
    MEMORY,
    TIME,
    Point,
    Topic,
    grouped,
)
from experiments.reporting.study import Study
from experiments.reporting.typesetting import Cell, Table

FEATURES = {
    "sequences": "Sequences",
    "distinct_items": "Items",
    "items_per_sequence": "Items / seq.",
    "longest_sequence": "Longest",
    "itemsets_per_sequence": "Itemsets / seq.",
    "items_per_itemset": "Items / itemset",
}
_TOPIC = ("Dataset", "Query")
_SPEEDS = {Outcome.LESS: "faster", Outcome.SAME: "no difference", Outcome.MORE: "slower"}
_Rows = list[list[Cell]]


def study_tables(study: Study) -> list[Table]:
    builders = (
        *(claims_table, _refutations, _speed_ups, _datasets),
        *(_ablation, _candidates, _efficiency, _scalability, _fits),
    )
    return [table.without_empty("Query") for build in builders if (table := build(study)).rows]


def claims_table(study: Study) -> Table:
    topics = ", ".join(dict.fromkeys(study.dataset_title(p.data.name) for p in study.in_scope))
    caption = f"Verdicts from the runs on {topics}."
    return Table("claims", caption, ["Claim", "Verdict", "Evidence"], judge(study))


def time_verdict(point: Point, baseline: Point) -> str | None:
    if not (outcome := compare(point, baseline, TIME)):
        return None
    return _SPEEDS[outcome] + ("" if is_replicated(point, baseline) else " (unreplicated)")


def speed_up(study: Study, point: Point) -> float | None:
    ratio = study.ratio(point, TIME)
    return 1 / ratio if ratio else None


def cell(point: Point | None, measure: str) -> Cell:
    if point is None:
        return None
    return point.spread(measure) if point.ok else FAILURES[point.status].cell


def _topic(study: Study, topic: Topic, copies: int = 1) -> list[Cell]:
    return [study.dataset_title(topic.dataset, copies), topic.query or None]


def _caption(study: Study, subject: str, points: Iterable[Point], timed: bool = True) -> str:
    """With what a reader needs to know who sees this table alone."""
    points = list(points)
    sentences = [subject]
    if timed and (counts := sorted({len(point.runs) for point in points if point.ok})):
        runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        unreplicated = "One run a cell, so times are unreplicated"
        sentences.append(f"Median (range) of {runs} runs" if counts[-1] > 1 else unreplicated)
    statuses = {point.status for point in points}
    sentences += [
        f"{failure.cell}: {failure.meaning}"
        for status, failure in FAILURES.items()
        if status in statuses
    ]
    return ". ".join([*sentences, *notes_on(study, points)]) + "."


def roles(study: Study) -> Iterator[str]:
    if study.subjects:
        baseline = f", and the baseline is {study.title(study.baseline)}"
        subjects = " and ".join(map(study.title, study.subjects))
        yield f"The subject is {subjects}" + baseline * (study.baseline in study.algorithms)


def notes_on(study: Study, points: Sequence[Point]) -> Iterator[str]:
    sentences = dict(NOTES)
    if not all(point.noted("older_memory") for point in points):
        sentences["older_memory"] = (
            "was recorded by an earlier tkus, whose memory can include the warm-up's peak and "
            "cannot be compared with the rest"
        )
    for name, own in grouped(points, lambda point: point.algorithm).items():
        for note, sentence in sentences.items():
            if noted := [point for point in own if point.noted(note)]:
                where = dict.fromkeys(
                    study.dataset_title(p.data.name, p.data.copies) for p in noted
                )
                scope = f"On {', '.join(where)}, " * (len(noted) < len(own))
                yield f"{scope}{study.plain_title(name)} {sentence}"


def _refutations(study: Study) -> Table:
    rows: _Rows = [
        [
            *_topic(study, point.topic, point.data.copies),
            *(point.k, study.title(point.algorithm), point.flaw.status, point.flaw.reason),
        ]
        for point in study.points
        if point.flaw
    ]
    caption = "Runs whose patterns are refuted or disputed. They give no figure and no verdict."
    return Table("wrong", caption, [*_TOPIC, "k", "Algorithm", "Finding", "Because"], rows)


def _speed_ups(study: Study) -> Table:
    pairs = [pair for subject in study.subjects for pair in study.against_baseline(subject)]
    is_one = len(study.subjects) == 1
    rows: _Rows = [
        [
            *_topic(study, point.topic, point.data.copies),
            *(point.k, None if is_one else study.title(point.algorithm)),
            *(cell(point, TIME), cell(other, TIME), speed_up(study, point)),
            *(time_verdict(point, other), study.sssr(point)),
        ]
        for point, other in pairs
    ]
    subject = study.title(study.subjects[0] if is_one else study.view.subject)
    baseline = study.title(study.baseline)
    columns = [*_TOPIC, "k", "Subject", f"{subject} (s)", f"{baseline} (s)", "Speed-up", "Verdict"]
    caption = (
        f"{subject}, the subject, against {baseline}, the baseline: time to load and mine, "
        "and the share of the baseline's candidates that the subject saves (SSSR)"
    )
    caption = _caption(study, caption, (point for pair in pairs for point in pair))
    return Table("speedup", caption, [*columns, "SSSR"], rows).without_empty("Subject")


def _datasets(study: Study) -> Table:
    rows: _Rows = []
    for record in study.datasets:
        values = [(record.features or {}).get(name) for name in FEATURES]
        cells = [round(Decimal(v), 2) if isinstance(v, float) else v for v in values]
        first = cells[0] if record.features else "not run"
        rows.append([study.dataset_title(record.name), first, *cells[1:]])
    caption = "Features of the datasets, computed from the files. Longest counts items."
    return Table("datasets", caption, ["Dataset", *FEATURES.values()], rows)


def _side_by_side(study: Study, names: list[str], topic: Topic, k: int, measure: str) -> list[Cell]:
    return [cell(study.find(topic, name, k), measure) for name in names]


def _ablation(study: Study) -> Table:
    cases = study.ablations()
    points = [point for points in cases.values() for point in points]
    names = study.algorithms_of(points)
    rows: _Rows = [
        [*_topic(study, topic), k, label, *_side_by_side(study, names, topic, k, measure)]
        for topic, k in cases
        for measure, label in MEASURES.items()
    ]
    columns = [*_TOPIC, "k", "Result", *(study.title(n).removeprefix("TKUS ") for n in names)]
    return Table("ablation", _caption(study, "TKUS without each strategy", points), columns, rows)


def _candidates(study: Study) -> Table:
    def rows_of(topic: Topic, points: list[Point]) -> Iterator[list[Cell]]:
        ks = sorted({point.k for point in points})
        yield ["k", *ks]
        for name in study.algorithms_of(points):
            yield [study.title(name), *(cell(study.find(topic, name, k), CANDIDATES) for k in ks)]
        for name in study.subjects:
            ours = (study.find(topic, name, k) for k in ks)
            rates = [study.sssr(point) if point else None for point in ours]
            if any(rate is not None for rate in rates):
                yield [f"SSSR of {study.title(name)}" if study.subjects[1:] else "SSSR", *rates]
        yield ["Final threshold", *(study.threshold(topic, k) for k in ks)]

    panels = study.against_k(every_topic=True)
    rows = [[*_topic(study, t), *row] for t, points in panels.items() for row in rows_of(t, points)]
    width = max(map(len, rows), default=3)
    caption = "Candidates, and the final threshold"
    if any(map(study.against_baseline, study.subjects)):
        subject = " or ".join(map(study.title, study.subjects))
        caption += f". SSSR is the share of {study.title(study.baseline)}'s that {subject} saves"
    return Table(
        "candidates",
        _caption(study, caption, (p for points in panels.values() for p in points), timed=False),
        [*_TOPIC, "Result", *(f"Test {number}" for number in range(1, width - 2))],
        [row + [None] * (width - len(row)) for row in rows],
    )


def _efficiency(study: Study) -> Table:
    panels = study.against_k(every_topic=True)
    names = study.algorithms_of(point for points in panels.values() for point in points)
    rows: _Rows = [
        [*_topic(study, topic), MEASURES[m], k, *_side_by_side(study, names, topic, k, m)]
        for topic, points in panels.items()
        for m in (TIME, MEMORY)
        for k in sorted({point.k for point in points})
    ]
    shown = (point for points in panels.values() for point in points)
    caption = ". ".join(["Time to load and mine, and memory growth", *roles(study)])
    caption = _caption(study, caption, shown)
    return Table("efficiency", caption, [*_TOPIC, "Result", "k", *map(study.title, names)], rows)


def _scalability(study: Study) -> Table:
    points = [point for points in study.against_size().values() for point in points]
    rows: _Rows = [
        [
            *_topic(study, point.topic),
            *(point.k, point.data.sequences, study.title(point.algorithm)),
            *(cell(point, TIME), cell(point, MEMORY)),
        ]
        for point in points
    ]
    columns = [*_TOPIC, "k", "Sequences", "Algorithm", MEASURES[TIME], MEASURES[MEMORY]]
    return Table("scalability", _caption(study, "Whole copies of a dataset", points), columns, rows)


def _fits(study: Study) -> Table:
    rows: _Rows = [
        [
            *(*_topic(study, topic), k, study.title(name), MEASURES[measure]),
            *(10_000 * fit.slope, fit.intercept, fit.r_squared),
        ]
        for (topic, k), points in study.against_size().items()
        for name in study.algorithms_of(points)
        for measure in (TIME, MEMORY)
        if (fit := fit_to_size([point for point in points if point.algorithm == name], measure))
    ]
    columns = [*_TOPIC, "k", "Algorithm", "Result", "Per 10,000 seq.", "Intercept", "R²"]
    caption = "Linear fits to the number of sequences, over the sizes that gave a result."
    return Table("scalability_fit", caption, columns, rows)
