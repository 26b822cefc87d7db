"""What the user chose to draw and to judge. None of it changes a run."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tkus import InputError
from tkus.core.errors import require_count

from ..records.schema import family_of

TKUS, PLAIN_TKUS, TKHUS_SPAN = "tkus", "tkus_plain", "tkhus_span"
VARIANTS = ("tkus_no_sur", "tkus_no_tde", "tkus_no_eui")
TITLES = {
    TKUS: "TKUS",
    "tkus_no_sur": "TKUS without SUR",
    "tkus_no_tde": "TKUS without TDE",
    "tkus_no_eui": "TKUS without EUI",
    TKHUS_SPAN: "TKHUS-Span",
    "tkhus_span_bfs": "TKHUS-Span, best-first",
    "tkhus_span_hybrid": "TKHUS-Span, hybrid",
    "tkus_plus": "TKUS+",
    "tus": "TUS",
    PLAIN_TKUS: "Plain TKUS",
}
DATASET_TITLES = {
    **{name: name.title() for name in ("bible", "leviathan", "sign", "yoochoose", "kosarak")},
    **{"syn80k": "Syn80K", "syn10k": "Syn10K", "demo": "Demo", "example": "Example"},
}
_NARROWEST, _WIDEST = 2, 40


@dataclass(frozen=True, kw_only=True)
class View:
    """The keys `subject`, `baseline` and `draw.*`. An empty choice is everything."""

    subject: str = TKUS
    baseline: str = TKHUS_SPAN
    algorithms: tuple[str, ...] = ()
    datasets: tuple[str, ...] = ()
    k: tuple[int | None, ...] = ()
    x: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    width: float | None = None
    sizes: frozenset[str] = frozenset()
    """The datasets that were swept with `draw.x=sequences`. They stay out of any other view."""
    remembered: frozenset[str] = frozenset()
    """The keys that an earlier command chose, and not this one."""

    def label(self, name: str, titles: Mapping[str, str]) -> str:
        """`tkus_plus(threads=2)` becomes `TKUS+ (threads=2)`, unless it has a label of its own."""
        if name in self.labels:
            return self.labels[name]
        family = family_of(name)
        title = self.labels.get(family) or titles.get(family)
        return f"{title} {name.removeprefix(family)}".rstrip() if title else name


def named(chosen: Iterable[str], present: Collection[str]) -> list[str]:
    """In the order chosen. A plain name also stands for that config with any changes."""
    found = (name for choice in chosen for name in present if choice in (name, family_of(name)))
    return list(dict.fromkeys(found))


def read_view(config: Mapping[str, Any]) -> View:
    """Check the keys of a composed config. Whether a name exists is known only from the records."""
    draw = config["draw"]
    if not isinstance(draw, Mapping):
        raise InputError("draw has keys of its own, such as draw.algorithms=[tkus,tkus_plus]")
    labels, width = draw.get("labels") or {}, draw.get("width")
    if not isinstance(labels, Mapping):
        raise InputError(f"draw.labels must be like {{mine:'My miner'}}, not {labels!r}")
    if width is not None and not (
        isinstance(width, int | float) and _NARROWEST <= width <= _WIDEST
    ):
        raise InputError(f"draw.width must be {_NARROWEST} to {_WIDEST} inches, not {width!r}")

    def listed(key: str) -> list[object]:
        value = draw.get(key)
        return value if isinstance(value, list) else [] if value is None else [value]

    return View(
        subject=_name("subject", config["subject"]),
        baseline=_name("baseline", config["baseline"]),
        algorithms=tuple(_name("draw.algorithms", name) for name in listed("algorithms")),
        datasets=tuple(_name("draw.datasets", name) for name in listed("datasets")),
        k=tuple(None if k == "all" else require_count("draw.k", k) for k in listed("k")),
        x=None if draw.get("x") is None else _name("draw.x", draw["x"]),
        labels={str(name): _name(f"draw.labels.{name}", text) for name, text in labels.items()},
        width=width,
    )


def _name(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
        raise InputError(f"{key} takes a name, not {value!r}")
    return str(value)
