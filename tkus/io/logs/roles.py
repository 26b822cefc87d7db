"""Decides which columns say whose row it is, when it happened, and what it is of."""

from dataclasses import dataclass, field

from tkus.io.asking import Answer, Unclear
from tkus.io.cells.kinds import Kind
from tkus.io.logs.headers import ROLES, best, columns_called, find_column, ranked
from tkus.io.logs.table import Table
from tkus.io.logs.time_columns import time_columns
from tkus.io.logs.vocabulary import letters, tier
from tkus.io.options import Options, flag

FILE_ORDER = "row"
"""As `--time`, the order of the rows."""

_MOST_SUGGESTIONS = 3


@dataclass
class Roles:
    """Columns by their indices. Where there is a question, its likeliest answer stands in."""

    table: Table
    columns: dict[str, list[int]] = field(default_factory=dict)
    guessed: list[str] = field(default_factory=list)
    questions: list[Unclear] = field(default_factory=list)

    @property
    def taken(self) -> set[int]:
        return {i for role, indices in self.columns.items() if role != "name" for i in indices}

    def free(self, *kinds: Kind) -> list[int]:
        """The columns of these kinds that have no role yet."""
        taken, table = self.taken, self.table
        titled = (i for i, title in enumerate(table.titles) if title and i not in taken)
        return [index for index in titled if table.kind(index) in kinds]

    def guess(self, role: str, *indices: int) -> None:
        self.columns[role] = list(indices)
        self.guessed.append(role)

    def ask(self, role: str, cause: str, choices: list[int]) -> None:
        answers: list[Answer] = [{role: self.table.name(i)} for i in choices[:_MOST_SUGGESTIONS]]
        self.questions.append(Unclear(f"{cause}: name it with {flag(role)}", answers))
        if choices:
            self.columns[role] = choices[:1]

    def choose(self, role: str, rivals: list[int]) -> None:
        if len(rivals) == 1:
            self.guess(role, *rivals)
        else:
            names = " or ".join(map(self.table.name, rivals))
            self.ask(role, f"the {role} column could be {names}", rivals)


def choose_roles(table: Table, options: Options) -> Roles:
    """Those given by flags, and then the sequence, time and item."""
    roles, titles = Roles(table), table.titles
    for role in (*ROLES, "name"):
        given = getattr(options, role)
        if role == "time" and given == [FILE_ORDER] and not columns_called(FILE_ORDER, titles):
            roles.columns[role] = []
        elif given is not None:
            names = given if role == "time" else [given]
            roles.columns[role] = [find_column(name, titles, role, table.source) for name in names]
    _guess_process(roles)
    if "time" not in roles.columns:
        _guess_time(roles)
    for role in ("sequence", "item"):
        if role not in roles.columns and (rivals := _label_columns(role, roles)):
            roles.choose(role, rivals)
    for role in ("sequence", "item"):
        if role not in roles.columns:
            roles.ask(role, f"no {role} column", _unnamed_labels(roles))
    return roles


def _guess_process(roles: Roles) -> None:
    """A log of cases and activities is about those, even if it names customers and products."""
    titles = roles.table.titles
    found = {"sequence": best("case", titles), "item": best("activity", titles)}
    has_money = any(tier(role, title) == 0 for role in ("utility", "price") for title in titles)
    if all(len(indices) == 1 for indices in found.values()) and not has_money:
        for role, (index,) in found.items():
            if role not in roles.columns and index not in roles.taken:
                roles.guess(role, index)


def _guess_time(roles: Roles) -> None:
    table, taken = roles.table, roles.taken
    free = [index for index, title in enumerate(table.titles) if title and index not in taken]
    choices, are_sure = time_columns(table, free, "sequence" in roles.columns)
    if (are_sure and len(choices) == 1) or (table.is_ordered and not are_sure):
        roles.guess("time", *(choices[0] if are_sure else ()))
        return
    names = [list(map(table.name, choice)) for choice in choices[:_MOST_SUGGESTIONS]]
    answers: list[Answer] = [{"time": name} for name in names]
    if are_sure:
        cause = (
            f"the time column could be {' or '.join(map(' + '.join, names))}: name it with --time"
        )
    else:
        cause = (
            f"no time column: name it with --time, where {FILE_ORDER} means the order of the rows"
        )
        answers.append({"time": FILE_ORDER})
    roles.questions.append(Unclear(cause, answers))
    roles.columns["time"] = choices[0] if choices else []


def _label_columns(role: str, roles: Roles) -> list[int]:
    table = roles.table
    groups = ranked(role, table.titles, roles.taken)
    filled = [[i for i in group if table.kind(i) is not Kind.EMPTY] for group in groups]
    # The first rows of an obvious column may well be empty.
    is_obvious = groups and (tier(role, table.titles[groups[0][0]]) or 0) <= 1
    rivals = groups[0] if is_obvious else next(filter(None, filled), groups[0] if groups else [])
    # Of Product and Product ID, the id is the surer.
    names = {index: letters(table.titles[index]) for index in rivals}
    return [i for i in rivals if not any(_extends(name, names[i]) for name in names.values())]


def _extends(name: str, stem: str) -> bool:
    return name != stem and name.startswith(stem)


def _unnamed_labels(roles: Roles) -> list[int]:
    """The columns that could hold ids: text, and then whole numbers."""
    table = roles.table
    return [
        index
        for index in [*roles.free(Kind.TEXT), *roles.free(Kind.NUMBER)]
        if not any(tier(role, table.titles[index]) is not None for role in ROLES[3:])
        and not (table.kind(index) is Kind.NUMBER and table.has_fractions(index))
    ]
