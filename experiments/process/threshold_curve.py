"""Keeps a miner's threshold against time, from its reports of progress."""

from decimal import Decimal

from tkus import Progress, Result
from tkus.core.values import Utility, utility_text

_MOST_POINTS = 200


class ThresholdCurve:
    """It runs within the timed search, so it keeps only changes, and a bounded number of them."""

    def __init__(self) -> None:
        self._points: list[tuple[float, Utility]] = []
        self._least_gap = 0.0

    def add(self, progress: Progress) -> None:
        if self._points:
            seconds, threshold = self._points[-1]
            if progress.threshold == threshold or progress.elapsed < seconds + self._least_gap:
                return
        self._points.append((progress.elapsed, progress.threshold))
        if len(self._points) >= _MOST_POINTS:
            self._points, self._least_gap = self._points[::2], progress.elapsed / _MOST_POINTS

    def ending_with(self, result: Result) -> list[tuple[float, str]]:
        """Empty if the miner reported nothing. Otherwise it ends on the final threshold."""
        points = list(self._points)
        if points and result.min_utility is not None:
            points.append((max(result.seconds, points[-1][0]), result.min_utility))
        return [(round(float(s), 6), utility_text(Decimal(str(value)))) for s, value in points]
