"""Which runs a sweep makes, in which order, and which of them share a launcher's job."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict, astuple, dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from ..process.measurement import Measurement
from ..records.current import namer
from ..records.provenance import code_version, library_hash, machine
from ..records.schema import ComparedRecord, Run, RunCase, short_hash
from ..records.store import Store
from .job import Job
from .preparing import Dataset, copied, prepare
from .progress import SweepProgress

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Trial:
    """A run that is wanted. It may turn out to be recorded already."""

    job: Job = field(repr=False)
    dataset: Dataset
    """Before any copying."""
    case: RunCase
    repeat: int
    batch: str
    title: str = ""

    @property
    def question(self) -> str:
        """The same for the trials that differ only in their algorithm and their repeat."""
        return short_hash([asdict(self.case.data), self.case.query, self.case.k])

    def to_run(self, measured: Measurement) -> Run:
        return Run(
            case=self.case,
            repeat=self.repeat,
            batch=self.batch,
            timeout=self.job.limits.timeout,
            memory_limit_mb=self.job.limits.memory_limit_mb,
            measured=measured,
            code=code_version(),
            machine=machine(),
        )


Round = list[Trial]
"""One repeat of every algorithm on one question. Its runs are made one after the other."""


def plan(jobs: list[Job], store: Store, scratch: Path, progress: SweepProgress) -> list[Round]:
    """Each repeat goes through the whole sweep, so that a drifting machine affects all alike."""
    trials: dict[Hashable, Trial] = {}
    sweep = uuid.uuid4().hex
    for group in _grouped(jobs, lambda job: repr(job.dataset)):
        queries = [job.query for job in group]
        if not (dataset := prepare(group[0].dataset, queries, store, scratch, progress)):
            continue
        progress.has_data = True
        # Where limits are swept, the run under the widest tells all that the others would.
        for job in sorted(group, key=lambda job: astuple(job.limits), reverse=True):
            for k in job.compared:
                store.save(ComparedRecord(content_key=dataset.data.content_key, k=k))
            for trial in _trials(job, dataset, sweep):
                trials.setdefault((trial.case.key, trial.repeat), trial)
    rounds = _grouped(_titled(list(trials.values())), lambda trial: (trial.question, trial.repeat))
    return sorted(rounds, key=lambda trials: trials[0].repeat)


def launcher_jobs(rounds: list[Round]) -> list[list[Round]]:
    """A job runs on one machine, so it holds whole rounds, with their repeats and their copies."""

    def job_of(trials: Round) -> Hashable:
        first = trials[0]
        return frozenset(id(t.job) for t in trials), first.case.k if first.job.repeats > 1 else 0

    return _grouped(rounds, job_of)


def _trials(job: Job, dataset: Dataset, sweep: str) -> Iterable[Trial]:
    for copies, k in job.sizes:
        case = RunCase(
            data=copied(dataset.data, copies),
            algorithm=job.algorithm.name,
            config=job.algorithm.config,
            template=job.algorithm.template,
            k=k,
            query=job.query,
            mining_code=library_hash(),
        )
        for repeat in range(1, job.repeats + 1):
            yield Trial(job, dataset, case, repeat, batch=short_hash([sweep, repeat])[:10])


def _titled(trials: list[Trial]) -> Iterable[Trial]:
    named = namer(trial.case.data for trial in trials)
    for trial in trials:
        title = replace(trial.case, data=named(trial.case.data)).title
        yield replace(trial, title=f"{title} #{trial.repeat}" if trial.job.repeats > 1 else title)


def _grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())
