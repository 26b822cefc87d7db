"""`experiment=conformance`: checks each algorithm against brute force, in a process of its own."""

from dataclasses import asdict

from experiments.process.starting import Order, Outcome, carry_out
from experiments.sweep.grid import Grid
from experiments.sweep.job import read_algorithm, read_limits
from tkus import InputError
from tkus.cli.terminal import say
from tkus.core.errors import require_count
from tkus.core.plain_text import printable

_UNREAD = ("dataset", "k", "query", "repeats")


def all_conform(grid: Grid) -> bool:
    for key in filter(grid.was_given, _UNREAD):
        raise InputError(
            f"experiment=conformance does not read {key}: it makes its own databases and "
            "questions. Its keys are experiment.conformance.cases and experiment.conformance.seed"
        )
    orders = {}
    for combination in grid.combinations():
        algorithm = read_algorithm(combination)
        own = combination.values["experiment"]["conformance"]
        if type(seed := own["seed"]) is not int:
            raise InputError(f"experiment.conformance.seed must be a whole number, not {seed!r}")
        cases = require_count("experiment.conformance.cases", own["cases"])
        orders[algorithm.name, cases, seed] = Order(
            algorithm=algorithm.config,
            task="check",
            arguments={"cases": cases, "seed": seed},
            **asdict(read_limits(combination.values)),
        )
    passed = True
    for (name, cases, _), order in orders.items():
        say(f"Checking {name} against brute force on {cases:,} small databases")
        outcome = carry_out(order)
        passed &= outcome.answer["status"] == "ok" and not outcome.answer["failure"]
        print(*map(printable, _verdict(name, outcome).splitlines()), sep="\n", flush=True)
    return passed


def _verdict(name: str, outcome: Outcome) -> str:
    answer, order = outcome.answer, outcome.order
    if answer["status"] == "ok":
        if answer["failure"]:
            return f"{name} fails. This is the smallest case found.\n{answer['failure']}"
        options = f", with {', '.join(answer['options'])}" if answer["options"] else ""
        return f"{name} agrees with brute force on {order.arguments['cases']:,} cases{options}"
    cause = {
        "timeout": f"it did not answer within timeout={order.timeout:g} seconds",
        "out_of_memory": f"it passed memory_limit_mb={order.memory_limit_mb:g}",
    }.get(answer["status"]) or answer["error"]
    if case := outcome.seen.stage.get("case"):
        return f"{name} fails: {cause}\nThis case is not shrunk, since it ends the process.\n{case}"
    return f"{name} cannot be checked: {cause}\n{outcome.printed.decode(errors='replace')}"
