import pytest

from experiments.reporting import redrawing


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of the time of a redraw."""
    monkeypatch.setattr(redrawing, "draw_figures", lambda *_: [])
