import io
import itertools

import pytest
from rich.console import Console

from mixopt.base import progress
from mixopt.cli import display


@pytest.mark.parametrize(
    ("done", "line"), [(25, "25%, about 60 s left"), (99.9, "100%"), (100 + 1e-9, "100%"), (130, "100%")]
)
def test_the_time_left_is_never_negative(done, line, monkeypatch, capsys):
    """The task began 20 s ago."""
    with monkeypatch.context() as patch, display.showing_progress(), progress.task("Work", 100) as task:
        began = display.time.monotonic()
        patch.setattr(display.time, "monotonic", itertools.repeat(began + 20).__next__)
        task.update(done)
    assert capsys.readouterr().err.splitlines()[-1] == f"Work: {line}"


def test_bars_lose_no_word_at_80_columns():
    title = "Compiling the kernel 'midpoint_adjoint' (first use only)"
    detail = "start 12 of 16 (oscillatory), iteration 100, cost -1.234567e-05"
    listener = display.Bars()
    screen = io.StringIO()
    with progress.listening(listener), progress.task(title, 10) as task:
        task.update(5, detail)
        Console(file=screen, width=80).print(listener.bars.get_renderable())
    assert set(f"{title} 50% {detail}".split()) <= set(screen.getvalue().split())


def test_a_log_does_not_repeat_the_title_of_the_work_before(capsys):
    with display.showing_progress():
        for title in ("Compiling", "Compiling", "Verifying", "Compiling"):
            with progress.task(title):
                pass
    assert capsys.readouterr().err.splitlines() == ["Compiling ...", "Verifying ...", "Compiling ..."]
