"""The trace of a search as a tree, in text and as a picture."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from tkus.analysis.search_trace import SearchTrace, TraceRow
from tkus.core.notation import pattern_text
from tkus.core.plain_text import Numeral, counted, csv_text, isolated, printable
from tkus.core.values import Itemsets, Utility, utility_text
from tkus.miners.published.plain import PlainTKUS
from tkus.output.columns import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_PRUNED_IN_A_RUN = 300, 3
_MOST_DRAWN_ROWS, _MOST_DRAWN_PRUNED = 70, 9
_DEEPEST_INDENT, _PATTERN_WIDTH, _LABEL_WIDTH = 12, 48, 16
# The picture is laid out in characters of a monospaced font across, and in rows down.
_POINTS, _CHARACTER_INCHES, _ROW_INCHES, _INDENT = 8, 8 * 0.602 / 72, 0.37, 3
_COLOURS = {"visited": "#cfe3f5", "TDE": "#fbd9a8", "EUI": "#e4e4e4"}
_Tree = dict[Itemsets, list[TraceRow]]
"""Each pattern's children. The root is the empty pattern."""


def trace_csv(trace: SearchTrace) -> str:
    rows = (
        [pattern_text(pattern), *(Numeral(utility_text(number)) for number in numbers), fate]
        for pattern, *numbers, fate in trace.rows
    )
    return csv_text([TraceRow._fields, *rows])


def tree_text(trace: SearchTrace) -> str:
    outline = _outline(_tree(trace), (), "", folds=len(trace.rows) > _MOST_LINES)
    top = _top_patterns(trace)
    cells = [["Pattern", "Fate", "Utility", *_bound_names(trace), "minutil"]]
    for text, row in islice(outline, _MOST_LINES):
        if row is None:
            cells.append([text, "", "", "", "", ""])
        else:
            numbers = map(_number, (row.utility, row.rsu, row.peu, row.threshold))
            cells.append([f"{text} *" if row.pattern in top else text, row.fate, *numbers])
    lines = [aligned(cells, [False, False, True, True, True, True]), "", summary(trace)]
    if top:
        lines.append("* marks the top k. minutil is the threshold at the time of the node's test.")
    if next(outline, None):
        lines.append(f"The tree is cut short after {_MOST_LINES} lines. -o FILE.csv gives more.")
    return "\n".join([*lines, ""])


def _tree(trace: SearchTrace) -> _Tree:
    tree: _Tree = defaultdict(list)
    path: list[Itemsets] = [()]
    for row in trace.rows:
        del path[sum(map(len, row.pattern)) :]
        tree[path[-1]].append(row)
        path.append(row.pattern)
    return tree


def _outline(
    tree: _Tree, parent: Itemsets, indent: str, folds: bool
) -> Iterator[tuple[str, TraceRow | None]]:
    """Each line's start, with its node. If it `folds`, a long run of pruned nodes is one line."""
    lines: list[TraceRow | str] = []
    for fate, group in groupby(tree[parent], lambda child: child.fate):
        run = list(group)
        is_folded = folds and fate != "visited" and len(run) > _MOST_PRUNED_IN_A_RUN
        lines += [run[0], f"and {len(run) - 1:,} more pruned by {fate}"] if is_folded else run
    indent = indent[-2 * _DEEPEST_INDENT :]
    for place, line in enumerate(lines, 1):
        own, below = ("└ ", "  ") if place == len(lines) else ("├ ", "│ ")
        if isinstance(line, str):
            yield indent + own + line, None
        else:
            yield indent + own + _pattern(line.pattern), line
            yield from _outline(tree, line.pattern, indent + below, folds)


def summary(trace: SearchTrace) -> str:
    fates, result = Counter(row.fate for row in trace.rows), trace.result
    counts = (
        f"{counted(fates['visited'], 'candidate')} visited, {fates['TDE']:,} pruned by TDE and "
        f"{fates['EUI']:,} by EUI."
    )
    start = f"minutil starts at {_number(result.initial_threshold or 0)}"
    if not result.complete:
        return f"The search is cut short, with {counts} {start}."
    return f"{counts} {start} and ends at {_number(result.min_utility or 0)}."


def _top_patterns(trace: SearchTrace) -> set[Itemsets]:
    return {pattern.itemsets for pattern in trace.result} if trace.result.complete else set()


def _bound_names(trace: SearchTrace) -> tuple[str, str]:
    """A bound that a subclass has replaced is not RSU or PEU any more."""
    miner = type(trace.miner)
    return (
        "RSU" if miner.width_bound is PlainTKUS.width_bound else "Width",
        "PEU" if miner.depth_bound is PlainTKUS.depth_bound else "Depth",
    )


def _number(utility: Utility) -> str:
    return utility_text(utility, grouped=True)


def _label(label: object) -> str:
    text = str(label)
    return printable(isolated(text if len(text) <= _LABEL_WIDTH else text[:_LABEL_WIDTH] + "…"))


def _pattern(itemsets: Itemsets) -> str:
    """A long one loses its start, which its ancestors show."""
    steps = ["{" + ", ".join(map(_label, step)) + "}" for step in itemsets[-_PATTERN_WIDTH:]]
    while len(steps) > 1 and len(" -> ".join(steps)) > _PATTERN_WIDTH:
        del steps[0]
    return " -> ".join(steps if len(steps) == len(itemsets) else ["…", *steps])


def draw_tree(trace: SearchTrace) -> "Figure":
    """A row for each visited node, in the search's order, with its pruned children beside it."""
    from tkus.output.charts import new_figure

    visited = [row for row in trace.rows if row.fate == "visited"]
    figure = new_figure(1, 1)
    figure.set_layout_engine("none")
    sheet = _TreeSheet(figure.add_axes((0, 0, 1, 1)), trace)
    rows = [None, *visited][:_MOST_DRAWN_ROWS]
    for y, row in enumerate(rows):
        sheet.add_row(y, row)
    if is_cut := len(visited) >= _MOST_DRAWN_ROWS:
        sheet.write(0, len(rows), f"The picture is cut short after {len(rows) - 1} candidates.")
    top, bottom = sheet.add_legend(), len(rows) + (0.6 if is_cut else 0)
    sheet.axes.set(xlim=(-sheet.margin - 2, sheet.width + 2), ylim=(bottom, top))
    sheet.axes.set_axis_off()
    inches = (sheet.margin + sheet.width + 4) * _CHARACTER_INCHES, (bottom - top) * _ROW_INCHES
    figure.set_size_inches(*inches)
    return figure


class _TreeSheet:
    def __init__(self, axes: "Axes", trace: SearchTrace) -> None:
        self.axes, self._trace, self._top = axes, trace, _top_patterns(trace)
        self._width_name, self._depth_name = _bound_names(trace)
        self.margin = 4 + max(len("minutil"), len(_number(trace.rows[-1].threshold)))
        self.width, self._tree = 0.0, _tree(trace)
        self._threshold: Utility | None = None
        self._last_row_at = {0: 0}  # By depth.

    def add_row(self, y: int, row: TraceRow | None) -> None:
        if row is None:
            end = self._box(0, y, "visited", "the empty pattern", "")
            threshold = self._trace.result.initial_threshold or 0
        else:
            depth = sum(map(len, row.pattern))
            x, parent_y = _INDENT * min(depth, _DEEPEST_INDENT), self._last_row_at[depth - 1]
            stem, self._last_row_at[depth] = x - _INDENT + 1, y
            self.axes.plot([stem, stem, x], [parent_y, y, y], color="0.4", linewidth=0.8, zorder=0)
            end, threshold = self._node(x, y, row, _pattern(row.pattern)), row.threshold
        if threshold != self._threshold:
            self.write(-3, y, _number(threshold), ha="right", weight="bold", color="#a02020")
            self._threshold = threshold

        pruned = [each for each in self._tree[row.pattern if row else ()] if each.fate != "visited"]
        pruned.sort(key=lambda child: child.fate == "EUI")
        shown = pruned[:_MOST_DRAWN_PRUNED]
        if shown:
            self.axes.plot([end, end + 2], [y, y], color="0.4", linewidth=0.8, linestyle=":")
            end += 1.5
        for child in shown:
            *_, step = child.pattern
            extension = f"-> {{{_label(step[0])}}}" if len(step) == 1 else f"+ {_label(step[-1])}"
            end = self._node(end + 0.5, y, child, extension if row else _pattern(child.pattern))
        if len(shown) < len(pruned):
            self.write(end + 1, y, f"and {len(pruned) - len(shown):,} more")

    def add_legend(self) -> float:
        """Above the tree. Return the height at which the picture starts."""
        name, k = type(self._trace.miner).__name__, self._trace.k
        self.write(-self.margin, -6.6, f"The search of {name} at k={k:,}", size=13, weight="bold")
        self.write(-self.margin, -5.9, summary(self._trace))
        meanings = {
            "visited": "A candidate. The search goes down the page. u is its utility"
            + (", and ★ marks the top k." if self._top else "."),
            "TDE": f"Offered to the top k, but not extended: its {self._depth_name} bound is "
            "under minutil.",
            "EUI": f"Dropped before it is offered: its {self._width_name} bound is under minutil.",
        }
        for y, (fate, meaning) in zip((-4.9, -3.9, -2.9), meanings.items(), strict=True):
            self.write(self._box(-self.margin, y, fate, f"{fate:7}", "") + 1, y, meaning)
        extensions = "+ c adds c to the last itemset, and -> {c} adds a new itemset."
        self.write(-self.margin, -2, f"A node's pruned children are on its right: {extensions}")
        self.write(-3, -0.8, "minutil", ha="right", weight="bold", color="#a02020")
        return -7.2

    def write(self, x: float, y: float, text: str, size: int = _POINTS, **style: Any) -> None:
        self.axes.text(
            x, y, text, family="monospace", size=size, va="center", parse_math=False, **style
        )
        self.width = max(self.width, x + len(text) * size / _POINTS)

    def _node(self, x: float, y: float, row: TraceRow, name: str) -> float:
        if row.fate == "EUI":
            test = f"{self._width_name} {_number(row.rsu)} < {_number(row.threshold)}"
            return self._box(x, y, row.fate, name, test)
        sign = "<" if row.peu < row.threshold else "≥"
        test = f"{self._depth_name} {_number(row.peu)} {sign} {_number(row.threshold)}"
        star = " ★" if row.pattern in self._top else ""
        return self._box(x, y, row.fate, f"{name}  u {_number(row.utility)}{star}", test, star)

    def _box(self, x: float, y: float, fate: str, name: str, test: str, star: str = "") -> float:
        """Return where it ends."""
        from matplotlib.patches import Rectangle

        width = max(len(name), len(test)) + 1.5
        edge = "black" if star else "none"
        self.axes.add_patch(Rectangle((x, y - 0.43), width, 0.86, fc=_COLOURS[fate], ec=edge))
        self.write(x + 0.75, y - 0.19 if test else y, name, weight="bold" if star else "normal")
        self.write(x + 0.75, y + 0.21, test, color="0.3")
        return x + width
