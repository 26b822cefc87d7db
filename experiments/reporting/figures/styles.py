"""One look per algorithm in every figure. Markers, dashes and hatches carry it in greyscale."""

import zlib
from typing import Any, NamedTuple

RC: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A dataset may have dollar signs in its name.
}


class Style(NamedTuple):
    color: str
    marker: str
    dashes: Any
    hatch: str


# The Okabe-Ito colours, which stay apart for colour-blind readers.
_STYLES = {
    "tkus": Style("#0072B2", "o", "-", ""),
    "tkus_no_sur": Style("#56B4E9", "v", "--", "///"),
    "tkus_no_tde": Style("#E69F00", "D", "-.", "xxx"),
    "tkus_no_eui": Style("#CC79A7", "P", ":", "..."),
    "tkhus_span": Style("#D55E00", "s", "--", "\\\\\\"),
    "tkhus_span_bfs": Style("#882255", "<", "-.", "---"),
    "tkhus_span_hybrid": Style("#999933", ">", ":", "|||"),
    "tkus_plus": Style("#009E73", "^", "-.", "+++"),
}
_OTHER_COLORS = ("#000000", "#332288", "#666666", "#661100", "#AA4499")
_OTHER_MARKERS = "*hpdH8"
_OTHER_DASHES = ((0, (5, 1)), (0, (1, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (7, 3)))


def style_of(algorithm: str) -> Style:
    """Another algorithm's look follows from its name, so it is the same in every folder."""
    if algorithm in _STYLES:
        return _STYLES[algorithm]
    number = zlib.crc32(algorithm.encode())
    return Style(
        _OTHER_COLORS[number % len(_OTHER_COLORS)],
        _OTHER_MARKERS[number // 10 % len(_OTHER_MARKERS)],
        _OTHER_DASHES[number // 100 % len(_OTHER_DASHES)],
        "ooo",
    )
