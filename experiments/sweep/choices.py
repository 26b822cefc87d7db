"""What to judge and to draw: the command's keys, on top of those that the folder remembers."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from tkus import InputError
from tkus.cli.terminal import say

from ..records.schema import SettingsRecord, family_of, value_text
from ..records.store import DamagedRecord, Store
from ..reporting.view import View, read_view
from .command_line import quoted
from .config import Values, defaults

_RIVALS, _LABELS = ("subject", "baseline"), "draw.labels"


class Choices:
    """The keys `subject`, `baseline` and `draw.*`. To give a key its default is to forget it."""

    def __init__(self, store: Store, values: Values, was_given: Callable[[str], bool]) -> None:
        if not isinstance(values["draw"], dict):
            read_view(values)  # It says what is wrong.
        self._store, self._defaults = store, _flat(defaults())
        settings = self._read()
        self._stored, self._sizes = settings.keys, settings.sizes
        # `draw.datasets=null` asks for all of them.
        self._wants_all = was_given("draw.datasets") and values["draw"].get("datasets") is None
        # A config file of the user's chooses as the command line does.
        given = {
            key: value
            for key, value in _flat(values).items()
            if was_given(key) or value != self._defaults.get(key)
        }
        self._inherited = {key: value for key, value in self._stored.items() if key not in given}
        if (labels := given.get(_LABELS)) and isinstance(labels, dict):
            merged = self._stored.get(_LABELS, {}) | labels
            given[_LABELS] = {name: text for name, text in merged.items() if text is not None}
        self._chosen = self._defaults | self._inherited | given

    def _read(self) -> SettingsRecord:
        try:
            stored = self._store.settings()
        except DamagedRecord as error:
            say(f"skipped {error}")
            return SettingsRecord()
        try:
            _view(self._defaults | stored.keys)
        except InputError as error:
            raise InputError(f"{self._store.settings_path}: {error}. Mend or delete it") from None
        return stored

    def view(self) -> View:
        sizes = frozenset(() if self._wants_all else self._sizes)
        return replace(_view(self._chosen), sizes=sizes, remembered=frozenset(self._inherited))

    def remembered_rivals(self, algorithms: Collection[str]) -> list[str]:
        """Overrides that have them swept by default, if their configs are among `algorithms`."""
        names = {key: str(self._inherited[key]) for key in _RIVALS if key in self._inherited}
        return [f"{key}={quoted(n)}" for key, n in names.items() if family_of(n) in algorithms]

    def reminder(self) -> str | None:
        inherited = [f"{key}={value_text(value)}" for key, value in self._inherited.items()]
        return f"{self._store.results_dir} remembers {' '.join(inherited)}" if inherited else None

    def remember(self, drawn: View) -> None:
        """`drawn` is the view as a sweep fitted it to its own cases."""
        asked, chosen = self.view(), dict(self._chosen)
        for key in ("datasets", "algorithms", "k", "x"):
            if (value := getattr(drawn, key)) != getattr(asked, key):
                chosen[f"draw.{key}"] = [*value] if value else None
        kept = {k: v for k, v in chosen.items() if v not in (None, self._defaults.get(k))}
        if (kept, sorted(drawn.sizes)) != (self._stored, self._sizes):
            self._store.save(SettingsRecord(keys=kept, sizes=sorted(drawn.sizes)))


def _view(chosen: dict[str, Any]) -> View:
    draw = {key.removeprefix("draw."): value for key, value in chosen.items()}
    return read_view({key: draw.pop(key) for key in _RIVALS} | {"draw": draw})


def _flat(values: Values) -> dict[str, Any]:
    drawing = {f"draw.{key}": value for key, value in values["draw"].items()}
    return {key: values[key] for key in _RIVALS} | drawing
