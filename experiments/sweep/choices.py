"""What to judge and to draw: the command's keys, on top of those that the folder remembers."""

from collections.abc import Callable, Collection
from dataclasses import replace

from tkus import InputError
from tkus.cli.terminal import say
from tkus.core.errors import require_count

from ..records.schema import SettingsRecord, family_of, value_text
from ..records.store import DamagedRecord, Store
from ..reporting.view import View
from .command_line import quoted
from .config import Values, defaults
from .job import as_list

_RIVALS, _LABELS = ("subject", "baseline"), "draw.labels"
_NARROWEST, _WIDEST = 2, 40


class Choices:
    """The keys `subject`, `baseline` and `draw.*`. To give a key its default is to forget it."""

    def __init__(self, store: Store, values: Values, was_given: Callable[[str], bool]) -> None:
        self._store, self._defaults, keys = store, chosen_keys(defaults()), chosen_keys(values)
        try:
            settings = store.settings()
        except DamagedRecord as error:
            say(f"skipped {error}")
            settings = SettingsRecord()
        try:
            read_view(self._defaults | settings.keys)
        except InputError as error:
            raise InputError(f"{store.settings_path}: {error}. Mend or delete it") from None
        self._stored, self._sizes = settings.keys, settings.sizes
        # `draw.datasets=null` asks for all of them.
        self._wants_all = was_given("draw.datasets") and keys.get("draw.datasets") is None
        # A config file of the user's chooses as the command line does.
        given = {k: v for k, v in keys.items() if was_given(k) or v != self._defaults.get(k)}
        self._inherited = {key: value for key, value in self._stored.items() if key not in given}
        if (labels := given.get(_LABELS)) and isinstance(labels, dict):
            merged = self._stored.get(_LABELS, {}) | labels
            given[_LABELS] = {name: text for name, text in merged.items() if text is not None}
        self._chosen = self._defaults | self._inherited | given

    def view(self) -> View:
        sizes = frozenset(() if self._wants_all else self._sizes)
        return replace(read_view(self._chosen), sizes=sizes, remembered=frozenset(self._inherited))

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


def chosen_keys(values: Values) -> Values:
    """By their whole names, as a results folder remembers them."""
    if not isinstance(values["draw"], dict):
        raise InputError("draw has keys of its own, such as draw.algorithms=[tkus,tkus_plus]")
    drawing = {f"draw.{key}": value for key, value in values["draw"].items()}
    return {key: values[key] for key in _RIVALS} | drawing


def read_view(keys: Values) -> View:
    """Whether a name exists is known only from the records."""
    labels, width, x = keys.get(_LABELS) or {}, keys.get("draw.width"), keys.get("draw.x")
    if not isinstance(labels, dict):
        raise InputError(f"draw.labels must be like {{mine:'My miner'}}, not {labels!r}")
    is_width = isinstance(width, int | float) and _NARROWEST <= width <= _WIDEST
    if width is not None and not is_width:
        raise InputError(f"draw.width must be {_NARROWEST} to {_WIDEST} inches, not {width!r}")
    lists = {key: as_list(value) for key, value in keys.items() if value is not None}
    ks = lists.get("draw.k", ())
    return View(
        subject=_name("subject", keys["subject"]),
        baseline=_name("baseline", keys["baseline"]),
        algorithms=tuple(_name("draw.algorithms", n) for n in lists.get("draw.algorithms", ())),
        datasets=tuple(_name("draw.datasets", name) for name in lists.get("draw.datasets", ())),
        k=tuple(None if k == "all" else require_count("draw.k", k) for k in ks),
        x=None if x is None else _name("draw.x", x),
        labels={str(name): _name(f"draw.labels.{name}", text) for name, text in labels.items()},
        width=width,
    )


def _name(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise InputError(f"{key} takes a name, not {value!r}")
    return str(value)
