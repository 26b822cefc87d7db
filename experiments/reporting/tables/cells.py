"""The cells and captions that the tables share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ...process.measurement import NODES, NOTES
from ..judging.claims import unlike_code
from ..judging.noise import Estimate, lowest
from ..pairing import Obstacle, comparable
from ..points import COUNTER, FAILURES, TIME, MiningTask, Point, Topic, grouped
from ..study import Study
from ..typesetting import Cell, Spread, Titled, Winner, listed

TOPIC = ("Dataset", "Query")
TASK = (*TOPIC, "k")
Rows = list[list[Cell]]


def cell(point: Point | None, measure: str) -> Cell:
    """The point's median and range, or why it has none."""
    if point is None:
        return None
    return point.spread(measure) if point.ok else FAILURES[point.status].cell


def rival_cells(study: Study, points: Sequence[Point | None], measure: str) -> list[Cell]:
    """A cell for each point, with the lowest marked. A miner without a verdict cannot win."""
    rivals = [point for point in points if point and point.algorithm not in study.inexact]
    # Nothing says whether less of a miner's own counter is better.
    best = [] if measure.startswith(COUNTER) else lowest(rivals, measure)
    best = [point for point in best if not any(study.doubts(point.algorithm))]
    cells = [cell(point, measure) for point in points]
    return [
        Winner(own) if isinstance(own, Spread) and point in best else own
        for point, own in zip(points, cells, strict=True)
    ]


def interval_cells(estimate: Estimate) -> list[Cell]:
    """The value with its interval for a reader, and then the interval's two ends for the CSV."""
    value, low, high = estimate
    ends = (value, value) if low is None or high is None else (low, high)
    return [Spread(value, *ends, places=4 if 0 < value < 0.1 else 2), low, high]


def dataset_cell(study: Study, name: str, copies: int = 1) -> Titled:
    plain = study.view.label(name, {})
    return Titled(f"{plain}-x{copies}" if copies > 1 else plain, study.dataset_title(name, copies))


def topic_cells(study: Study, topic: Topic, copies: int = 1) -> list[Cell]:
    return [dataset_cell(study, topic.dataset, copies), topic.query or None]


def task_cells(study: Study, task: MiningTask) -> list[Cell]:
    return [*topic_cells(study, task.topic, task.copies), task.k or "all"]


def caption(
    study: Study, subject: str, points: Iterable[Point], rows: Rows, timed: bool = True
) -> str:
    """The subject, followed by what a reader needs to know who sees this table alone."""
    points = list(points)
    sentences = [subject]
    if timed and (counts := sorted({len(point.runs) for point in points if point.ok})):
        runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        unreplicated = "Each time is that of a single run"
        sentences.append(f"Median (range) of {runs} runs" if counts[-1] > 1 else unreplicated)
    if any(isinstance(own, Winner) for row in rows for own in row):
        near = ", with any too close to lose" if timed else ""
        sentences.append(f"The lowest of a row is in bold{near}")
    statuses = {point.status for point in points}
    sentences += [
        f"{failure.cell}: {failure.meaning}"
        for status, failure in FAILURES.items()
        if status in statuses
    ]
    if timed:
        sentences += not_measured_together(study, points)
        sentences += unlike_code(study, study.algorithms_of(points))
    return ". ".join([*sentences, *notes_on(study, points)]) + "."


def why_no_verdict(outcomes: Iterable[object]) -> str:
    """For the end of a caption: a sentence on each kind of obstacle among these."""
    obstacles = dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, Obstacle))
    return "".join(f" There is no verdict where {obstacle.reason}." for obstacle in obstacles)


def roles(study: Study) -> Iterator[str]:
    """A sentence that names the subject and the baseline, if the subject ran."""
    if study.subjects:
        sentence = f"The subject is {listed(map(study.title, study.subjects))}"
        if study.baseline in study.algorithms:
            sentence += f", and the baseline is {study.title(study.baseline)}"
        yield sentence


def not_measured_together(study: Study, points: Sequence[Point]) -> Iterator[str]:
    """Says where costs stand side by side that cannot be compared."""
    tasks = grouped((point for point in points if point.ok), lambda point: point.task)
    apart = {
        study.dataset_title(task.topic.dataset): None
        for task, rivals in tasks.items()
        if len(rivals) > 1 and isinstance(comparable(rivals, TIME), Obstacle)
    }
    if apart:
        yield (
            f"On {', '.join(apart)}, not all runs were measured together on one machine, so their "
            "times and memory may differ by that alone"
        )


def notes_on(study: Study, points: Sequence[Point]) -> Iterator[str]:
    """A sentence for each thing that sets one algorithm's figures apart from the others'."""
    sentences = dict(NOTES)
    if not all(point.noted("older_memory") for point in points):
        sentences["older_memory"] = (
            "was recorded by an earlier tkus, whose memory can include the warm-up's peak and "
            "cannot be compared with the rest"
        )
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, own in grouped(points, lambda point: point.algorithm).items():
        remarks = {text: [p for p in own if p.noted(note)] for note, text in sentences.items()}
        remarks["gave patterns that are not verified against an exact answer"] = [
            p for p in own if p.is_unverified
        ]
        remarks["counted candidates in another way than the paper does"] = [
            point
            for point in own
            if (measured := point.runs[0].measured).candidates is not None
            and measured.candidate_kind != NODES
        ]
        for sentence, noted in remarks.items():
            if noted:
                where = listed(study.dataset_title(point.data.name) for point in noted)
                scope = f"On {where}, " if len(noted) < sum(point.ok for point in own) else ""
                names[scope, sentence].append(study.bare_title(name))
    for (scope, sentence), titles in names.items():
        who = f"{listed(titles)} each" if len(titles) > 1 else titles[0]
        yield f"{scope}{who} {sentence}"
