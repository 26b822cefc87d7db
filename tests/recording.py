"""Makes run records without running anything, and draws from them."""

import csv
from dataclasses import replace

from experiments.process.measurement import Measurement, digest_of
from experiments.records.current import Current, grouped
from experiments.records.schema import Check, Data, Run, RunCase
from experiments.records.store import Store
from experiments.reporting import redrawing
from experiments.reporting.judging.claims import judge
from experiments.reporting.points import Point
from experiments.reporting.redrawing import study_tables
from experiments.reporting.study import Study
from experiments.reporting.view import View

SIGN = Data(name="sign", origin="published", sha256="0", sequences=730)
AGREES = Check(agrees=True, by="tkus_plus")
_TYPICAL = {
    "load_s": 0,
    "mine_s": 1.0,
    "peak_memory_mb": 200.0,
    "memory_growth_mb": 100.0,
    "candidates": 100,
    "min_utility": "50",
    "digest": "a",
    "threads": 1,
}


def run(
    algorithm,
    k=500,
    data=SIGN,
    repeat=1,
    status="ok",
    query=(),
    timeout=60,
    *,
    config=(),
    sweep="monday",
    host="ours",
    check=AGREES,
    **measured,
):
    """Runs of one `sweep` and `host` were measured together. `check=None` is unverified."""
    if "patterns" in measured:
        measured.setdefault("digest", digest_of(measured["patterns"]))
    return Run(
        case=RunCase(
            data=data,
            algorithm=algorithm,
            config=dict(config),
            k=k,
            mining_code="",
            query=dict(query),
        ),
        repeat=repeat,
        timeout=timeout,
        memory_limit_mb=1000,
        measured=Measurement(status=status, **(_TYPICAL if status == "ok" else {}) | measured),
        code={},
        machine={"host": host},
        batch=sweep and f"{sweep}{repeat}",
        check=check if status == "ok" else None,
    )


def repeats(algorithm, seconds, **others):
    return [run(algorithm, repeat=n, mine_s=s, **others) for n, s in enumerate(seconds, 1)]


def copies(count, data=SIGN):
    return replace(data, copies=count, sequences=count * data.sequences)


def study(*runs, wrong=(), compared=(), **view):
    """`wrong` has pairs of a run and its flaw."""
    flaws = {refuted.case.title: {refuted.repeat: flaw} for refuted, flaw in wrong}
    cases = grouped(runs, lambda record: record.case.title)
    points = [Point(own, flaws.get(key, {})) for key, own in cases.items()]
    return Study(points, View(**view), Current(), compared)


def claims(*runs, **view):
    return {claim.text: claim for claim in judge(study(*runs, **view))}


def verdicts(*runs, **view):
    return {text: claim.verdict for text, claim in claims(*runs, **view).items()}


def tables(*runs, **view):
    return {table.name: table for table in study_tables(study(*runs, **view))}


def publish(folder, *runs, **view):
    for record in runs:
        Store(folder).save(record)
    return redrawing.publish(folder, None, View(**view))


def read_csv(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))
