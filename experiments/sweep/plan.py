"""Which runs a sweep makes, in which order, and which of them share a launcher's job."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from experiments.records.naming import namer
from experiments.records.provenance import library_hash
from experiments.records.schema import Case
from experiments.records.store import Store
from experiments.sweep.job import Job
from experiments.sweep.preparing import Dataset, copied, prepare
from experiments.sweep.progress import Progress

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Trial:
    """A run that is wanted. It may turn out to be recorded already."""

    job: Job = field(repr=False)
    dataset: Dataset
    """Before any copying."""
    case: Case
    repeat: int
    title: str = ""

    @property
    def cell(self) -> Hashable:
        return repr(self.case.data), self.case.query_text, self.case.k


def plan(jobs: list[Job], store: Store, scratch: Path, progress: Progress) -> list[Trial]:
    """Each repeat runs every algorithm in turn, so that a drifting machine affects all alike."""
    trials: dict[Hashable, Trial] = {}
    for group in _grouped(jobs, lambda job: repr(job.dataset)):
        queries = [job.query for job in group]
        if not (dataset := prepare(group[0].dataset, queries, store, scratch, progress)):
            continue
        progress.has_data = True
        for job in group:
            for k in job.compared:
                store.mark_compared(dataset.data, k)
            for trial in _trials(job, dataset):
                trials.setdefault((trial.case.key, trial.repeat, job.limits), trial)
    cells = _grouped(_titled(list(trials.values())), lambda trial: trial.cell)
    return [trial for cell in cells for trial in sorted(cell, key=lambda trial: trial.repeat)]


def batches(trials: list[Trial]) -> list[list[Trial]]:
    """Repeats that are to be compared stay together, and so on one machine."""
    return _grouped(trials, lambda trial: trial.cell if trial.job.repeats > 1 else id(trial.job))


def _trials(job: Job, dataset: Dataset) -> Iterable[Trial]:
    for copies, k in job.sizes:
        case = Case(
            data=copied(dataset.data, copies),
            algorithm=job.algorithm.name,
            config=job.algorithm.config,
            template=job.algorithm.template,
            k=k,
            query=job.query,
            mining_code=library_hash(),
        )
        yield from (Trial(job, dataset, case, repeat + 1) for repeat in range(job.repeats))


def _titled(trials: list[Trial]) -> Iterable[Trial]:
    named = namer(trial.case.data for trial in trials)
    for trial in trials:
        case = trial.case
        words = [named(case.data).title, case.algorithm, f"k={case.k}", case.query_text]
        words.append(f"#{trial.repeat}" if trial.job.repeats > 1 else "")
        yield replace(trial, title=" ".join(filter(None, words)))


def _grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())
