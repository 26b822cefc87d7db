"""Which runs a sweep makes, in which order, and which of them share a launcher's job."""

import uuid
from collections.abc import Hashable
from dataclasses import asdict, astuple, dataclass, replace
from itertools import product
from pathlib import Path

from ..data.reloading import DataFile
from ..process.measurement import Measurement
from ..process.run_folder import RunLimits, RunRequest
from ..records.current import grouped, namer
from ..records.provenance import code_version, library_hash, machine
from ..records.schema import ComparedRecord, Run, RunCase, has_users_class, short_hash
from ..records.store import Store
from .job import Job
from .preparing import prepare
from .progress import SweepProgress


@dataclass
class Trial:
    """A run that is wanted. It may turn out to be recorded already."""

    job: Job
    file: DataFile
    """Before any copying."""
    case: RunCase
    repeat: int
    batch: str
    limits: RunLimits
    title: str = ""

    @property
    def round_name(self) -> str:
        """The same for the trials that differ only in their algorithm."""
        return f"{short_hash([asdict(self.case.data), self.case.query, self.case.k])}-{self.repeat}"

    def to_run(self, measured: Measurement) -> Run:
        return Run(
            case=self.case,
            repeat=self.repeat,
            batch=self.batch,
            timeout=self.limits.timeout,
            memory_limit_mb=self.limits.memory_limit_mb,
            measured=measured,
            code=code_version(),
            machine=machine(),
        )


Round = list[Trial]
"""One repeat of every algorithm on one question. Its runs are made one after the other."""


def mining_request(case: RunCase, file: DataFile, limits: RunLimits) -> RunRequest:
    """What a worker needs to run this case. The copies of the dataset are made if it has any."""
    file = file.copied(case.data)
    return RunRequest(
        algorithm=case.config,
        path=str(file.path.resolve()),
        read=file.read,
        k=case.k,
        arguments=case.query,
        traces_code=has_users_class(case.config),
        **asdict(limits),
    )


def plan(jobs: list[Job], store: Store, scratch: Path, progress: SweepProgress) -> list[Round]:
    """Each repeat goes through the whole sweep, so that a drifting machine affects all alike."""
    trials: dict[Hashable, Trial] = {}
    sweep = uuid.uuid4().hex
    by_data = grouped(jobs, lambda j: (repr(j.dataset), j.config.download, j.config.data_url))
    for group in by_data.values():
        if not (prepared := prepare(group, store, scratch, progress)):
            continue
        file, data = prepared
        progress.has_data = True
        for k in {k for job in group for k in job.compared}:
            mark = ComparedRecord(content_key=data.content_key, k=k)
            if not store.path_of(mark).exists():
                store.save(mark)
        # Where limits are swept, the run under the widest tells all that the others would.
        for job in sorted(group, key=lambda job: astuple(job.limits), reverse=True):
            for (copies, k), repeat in product(job.sizes, range(1, job.config.repeats + 1)):
                case = RunCase(
                    data=replace(data, copies=copies, sequences=copies * data.sequences),
                    algorithm=job.algorithm.name,
                    config=job.algorithm.config,
                    template=job.algorithm.template,
                    k=k,
                    query=job.query,
                    mining_code=library_hash(),
                )
                trial = Trial(job, file, case, repeat, short_hash([sweep, repeat])[:10], job.limits)
                trials.setdefault((case.key, repeat), trial)
    named = namer(trial.case.data for trial in trials.values())
    for trial in trials.values():
        number = f" #{trial.repeat}" if trial.job.config.repeats > 1 else ""
        trial.title = replace(trial.case, data=named(trial.case.data)).title + number
    rounds = grouped(trials.values(), lambda trial: trial.round_name)
    return sorted(rounds.values(), key=lambda trials: trials[0].repeat)


def launcher_jobs(rounds: list[Round]) -> list[list[Round]]:
    """A job runs on one machine, so it holds whole rounds, with their repeats and their copies."""

    def job_of(trials: Round) -> Hashable:
        k = trials[0].case.k if trials[0].job.config.repeats > 1 else 0
        return frozenset(id(trial.job) for trial in trials), k

    return list(grouped(rounds, job_of).values())
