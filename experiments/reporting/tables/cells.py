"""The cells and captions that the tables share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ...process.measurement import NODES, NOTES
from ...records.current import grouped
from ..comparing import Estimate, Obstacle, comparable, lowest
from ..points import TIME, Measure, MiningTask, Point, Topic, by_task
from ..study import Study
from ..typesetting import FAILURES, Cell, IfFilled, Rows, Spread, Titled, is_winner, listed

TOPIC = ("Dataset", IfFilled("Query"))
TASK = (*TOPIC, "k")
_OLDER_MEMORY = (
    "was recorded by an earlier tkus, whose memory can include the warm-up's peak and cannot be "
    "compared with the rest"
)
_UNVERIFIED = "gave patterns that are not verified against an exact answer"
_OTHER_COUNT = "counted candidates in another way than the paper does"


def cell(point: Point, measure: Measure) -> Cell:
    """The point's median and range, or why it has none."""
    return point.spread(measure) if point.ok else FAILURES[point.status].cell


def rival_cells(study: Study, points: Sequence[Point | None], measure: Measure) -> list[Cell]:
    """A cell for each point, with the lowest marked. A miner without a verdict cannot win."""
    cells = {point: cell(point, measure) for point in points if point}
    if measure.name:  # Nothing says whether less of a miner's own counter is better.
        for point in lowest([p for p in cells if p.algorithm not in study.inexact], measure):
            if (spread := point.spread(measure)) and not any(study.doubts(point.algorithm)):
                cells[point] = spread._replace(is_winner=True)
    return [cells[point] if point else None for point in points]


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


def point_cells(study: Study, point: Point) -> list[Cell]:
    return [*task_cells(study, point.task), study.title(point.algorithm)]


def caption(study: Study, text: str, points: list[Point], rows: Rows, timed: bool = True) -> str:
    """The text, followed by what a reader needs to know who sees this table alone."""
    sentences = [text]
    if timed and (counts := sorted({len(point.runs) for point in points if point.ok})):
        runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        unreplicated = "Each time is that of a single run"
        sentences.append(f"Median (range) of {runs} runs" if counts[-1] > 1 else unreplicated)
    if any(is_winner(own) for row in rows for own in row):
        near = ", with any too close to lose" if timed else ""
        sentences.append(f"The lowest of a row is in bold{near}")
    for status, failure in FAILURES.items():
        if any(point.status == status for point in points):
            sentences.append(f"{failure.cell}: {failure.meaning}")
    if timed:
        sentences += not_measured_together(study, points)
        sentences += study.unlike_code(study.algorithms_of(points))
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
    apart = {
        study.dataset_title(task.topic.dataset): None
        for task, rivals in by_task(point for point in points if point.ok).items()
        if len(rivals) > 1 and isinstance(comparable(rivals, TIME), Obstacle)
    }
    if apart:
        yield (
            f"On {', '.join(apart)}, not all runs were measured together on one machine, so their "
            "times and memory may differ by that alone"
        )


def notes_on(study: Study, points: Sequence[Point]) -> Iterator[str]:
    """A sentence for each thing that sets one algorithm's figures apart from the others'."""
    remarks = {text: [p for p in points if note in p.notes] for note, text in NOTES.items()}
    if not all("older_memory" in point.notes for point in points):
        remarks[_OLDER_MEMORY] = [point for point in points if "older_memory" in point.notes]
    remarks[_UNVERIFIED] = [point for point in points if point.is_unverified]
    counting = (point for point in points if point.runs[0].measured.candidates is not None)
    remarks[_OTHER_COUNT] = [p for p in counting if p.runs[0].measured.candidate_kind != NODES]
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, own in grouped(points, lambda point: point.algorithm).items():
        for sentence, concerned in remarks.items():
            if datasets := [study.dataset_title(p.data.name) for p in own if p in concerned]:
                scope = f"On {listed(datasets)}, " if len(datasets) < sum(p.ok for p in own) else ""
                names[scope, sentence].append(study.bare_title(name))
    for (scope, sentence), titles in names.items():
        who = f"{listed(titles)} each" if len(titles) > 1 else titles[0]
        yield f"{scope}{who} {sentence}"
