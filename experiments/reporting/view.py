"""What the user chose to draw and to judge. None of it changes a run."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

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
